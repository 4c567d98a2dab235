"""What the paper says. The copy that this was built from has lost its numerals, so these are its words alone."""

import math

TITLE = "SpeedGene, reproduced"
CITATION = (
    "Qiao, Yip and Lange, Handling the data management needs of high-throughput sequencing data: SpeedGene, "
    "a compression algorithm for the efficient storage of genetic data, BMC Bioinformatics, 2012"
)
DOI = "10.1186/1471-2105-13-100"

TEXT_BITS = 32
"""LINKAGE text has two alleles and two spaces for each genotype."""
LEAST_FACTOR, HUNDREDS = 16, 200


def formula(subjects: int, frequency: float) -> tuple[float, float, float]:
    """Equations 1 to 3: each code's bits for a SNP in Hardy-Weinberg equilibrium, with no missing calls."""
    bits, homozygous = math.ceil(math.log2(subjects)), subjects * frequency**2
    heterozygous = 2 * subjects * frequency * (1 - frequency)
    return 2 * subjects, bits * (homozygous + heterozygous + 3), subjects + bits * (homozygous + 2)


CONTENTS = [
    ("Figure 1", "not redrawn", "an example of LINKAGE text, which gtbench reads and writes"),
    ("Figure 2", "reproduced", "the three codes against MAF"),
    ("Figure 3", "reproduced", "the factor against the sample count, at eight MAFs that are chosen here"),
    ("Table 1", "in part", "Wright's parameters are chosen here; DNAzip, which the paper only estimates, is left out"),
    ("Table 2", "in part", "on other cohorts, as Framingham's and COPDGene's data is restricted"),
    ("Table 3", "reproduced", "load times, whole and in shares"),
]
