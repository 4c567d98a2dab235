"""What the paper says."""

TITLE = "HapZipper, reproduced"
CITATION = (
    "Chanda, Elhaik and Bader, HapZipper: sharing HapMap populations just got easier, Nucleic Acids Research, 2012"
)
DOI = "10.1093/nar/gks709"

FULL, MINUS, UNSPLIT = "HapZipper", "HapZipperMinus", ", no MAF split"
FOLDS = {
    12: {"gzip": 4, "bzip2": 5, "LZMA": 5, FULL: 13, MINUS: 6},
    340: {"gzip": 12, "bzip2": 18, "LZMA": 18, FULL: 26, MINUS: 26},
}
"""Fold compression, by the population's haplotypes."""
TIMES = {"gzip": 1, "bzip2": 9, "LZMA": 14, FULL: 8, MINUS: 7}
"""To compress and decompress, over gzip's."""
MEGABYTES = {"gzip": 687, "bzip2": 496, "LZMA": 548, FULL: 302, MINUS: 384}
"""For all 18 populations."""
REFERENCE_MEGABYTES = 165
SPLIT_GAIN = 1.5
BITS_AT_340 = 8 * 36.2e6 / (340 * 1_387_466)
"""For each allele of JPT+CHB."""

CONTENTS = [
    ("Figure 1", "not redrawn", "a diagram of the method, which the codec's tests check"),
    ("Figure 2", "not redrawn", "the varints, which the codec's tests check"),
    ("Figure 3", "reproduced", "for five sizes of population; the paper's text gives only its two ends"),
    ("Figure 4", "reproduced", "on one chromosome's worth of SNPs"),
    ("Tables S1 and S3", "in part", "these were not at hand, so the totals in the paper's text are used"),
    ("Table S2", "not reproduced", "it needs dbSNP 129; its rates are built into the synthetic reference"),
    ("Table S4", "not reproduced", "it was not at hand; gtbench run compares the compressors' levels"),
]
