"""What the paper says."""

from typing import NamedTuple

TITLE = "GBC, reproduced"
CITATION = (
    "Zhang, Yuan, Peng, Tang, Li, Gui, Wang and Li, GBC: a parallel toolkit based on highly addressable byte-encoding "
    "blocks for extremely large-scale genotypes of species, Genome Biology, 2023"
)
DOI = "10.1186/s13059-023-02906-z"


class Task(NamedTuple):
    words: str
    gain: float
    """The paper's speed-up."""
    is_least: bool = False
    """The paper gives it as a lower bound."""
    most: float | None = None


ACCESS = {
    "sites": Task("reading 0.1% of the variants, at random", 10.0, is_least=True),
    "range": Task("reading a range of 1% of the variants", 2.07),
    "sample": Task("reading one sample", 20.0, is_least=True),
    "frequency": Task("filtering by allele frequency", 1.25),
}
MANAGEMENT = {
    "ld": Task("LD", 3.75),
    "concat": Task("concatenating", 2421.3),
    "split": Task("splitting by contig", 4157.6),
    "merge": Task("merging samples", 4.87),
    "sort": Task("sorting", 3.0, is_least=True, most=9.0),
}
GIGABYTES = {"GBC": 3.68, "GTShark": 2.51}
"""For 1000 Genomes and SG10K, unphased."""
OVER_GTSHARK, TO_BGZF, OVER_VCF_GZ, SUBSET_TO_GTB = (2.0, 5.0), 1.8, 5.78, 5.8
GROWTH = 3.87 / 0.80 / 5
"""Time for each genotype at 500,000 subjects, over that at 100,000."""
MOST_MEMORY = 4e9
BOUNDS = {"zstd": (1.0014, 7168), "lzma": (1.0167, 7680), "gzip": (1.0031, 7680)}
"""Alpha and beta of equation 6."""

CONTENTS = [
    ("Figures 1 and 2", "not redrawn", "diagrams of the file and the method, which tests check against GBC 1.2"),
    ("Figure 3a", "not reproduced", "UK Biobank's data is restricted; Figure 3c goes to 100,000 simulated subjects"),
    ("Figure 3b, Table S1", "in part", "on a slice of 1000 Genomes; BGT, PBWT, GTC and Genozip are not run"),
    ("Figure 3c", "in part", "beside bcftools, and to a fifth of the paper's 500,000 subjects"),
    ("Figure 3d, Table S2", "in part", "up to the threads that were given; the paper had eight"),
    ("Figures 3e to 3i, Table S3", "in part", "beside bcftools, with one size of each selection"),
    ("Figure 3j", "reproduced", "with the variants in a wholly random order"),
    ("Figure 3k, Table S4", "in part", "beside PLINK 1.9, on one thread"),
    ("Figure 3l", "not redrawn", "a diagram"),
    ("Figures 3m to 3o, Table S5", "reproduced", "on one thread; the paper merged on four"),
    ("Figure 3p", "reproduced", "on 100,000 subjects"),
    ("Figure 3q", "in part", "for one degree of disorder, the greatest"),
    ("Equations 1 to 5 and 8, Table S6", "reproduced", "they are the codec; the count of windows is swept"),
    ("Equations 6 and 7", "reproduced", "fitted again, to this machine's compressors"),
    ("Equations 9 to 11, Figure S1", "in part", "one prediction for each kind of output; the curves are not redrawn"),
    ("Figure S2", "not redrawn", "diagrams of sorting and merging"),
]
