"""What the paper says."""

from typing import NamedTuple

TITLE = "GQT, reproduced"
CITATION = (
    "Layer, Kindlon, Karczewski, the Exome Aggregation Consortium and Quinlan, Efficient compression and analysis of "
    "large genetic variation datasets, the preprint of their paper in Nature Methods, 2016"
)
DOI = "10.1038/nmeth.3654"

KG_SAMPLES, MOST_SAMPLES = 2504, 100_000
COUNTS, RARE, COUNTED = "allele counts", "rare variants", "rare variants, counted"
RUNS = {False: (10.7, 158_993.5), True: (23.2, 70_718.5)}
"""The mean run, and a sample's median number of runs, unsorted and sorted."""
FOLDS = {"BCF": 9.6, "PLINK": 24.1, "GQT": 92.7}
BITS = 0.54
SECONDS = {(COUNTS, "bcftools"): 1517.5, (COUNTS, "plink"): 156.3, (COUNTS, "gtbench"): 58.4}
SECONDS |= {(RARE, "bcftools"): 2360.5, (RARE, "gtbench"): 51.5}
"""For 1000 Genomes phase 3, like all of the above."""
RARE_GAIN_AT_MOST_SAMPLES = 218.1


class Column(NamedTuple):
    """One cohort of Table S1, and what stands in for it."""

    samples: int
    gigabytes: tuple[float, float, float]
    """Of BCF, PLINK and GQT."""
    counts: tuple[float, float, float]
    """Minutes in bcftools, PLINK and GQT."""
    rare: tuple[float, float]
    real: str = ""
    """A public cohort of about as many samples."""


TABLE_S1 = {
    "mice": Column(28, (14.94, 2.37, 2.97), (2.79, 0.41, 1.07), (4.44, 0.75), "blight18"),
    "flies": Column(205, (2.99, 0.47, 0.43), (0.43, 0.05, 0.04), (0.64, 0.03), "worm152"),
    "1000 Genomes": Column(2504, (138.41, 55.10, 14.33), (14.30, 2.61, 0.97), (39.34, 0.86), "kg2504"),
    "ExAC": Column(60_706, (2119.7, 142.29, 27.96), (544.3, 20.1, 1.5), (931.4, 2.1)),
}

CONTENTS = [
    ("Figures 1, 3, 4A and 6", "not redrawn", "diagrams of the index and its queries, which the codec's tests check"),
    ("Figure 2A", "reproduced", "on simulated calls, so that the report holds nobody's genotypes"),
    ("Figure 2B", "reproduced", "in the order that the codec wrote"),
    ("Figure 2C", "in part", "the samples are not labelled by ancestry"),
    ("Figure 4B", "reproduced", "on a slice of 1000 Genomes, with its INFO"),
    ("Figures 4C and 4D", "reproduced", "on a simulation, as the real slice is too short to time"),
    ("Figure 5", "in part", "up to 100,000 samples; the paper's point for a million is an extrapolation"),
    ("Figures S1 and S2", "not redrawn", "diagrams of bitmaps and of WAH"),
    ("Figure S3", "not reproduced", "it needs the CEPH pedigree's whole genomes"),
    (
        "Table S1",
        "in part",
        "sizes on other cohorts, and times on simulations; the paper's are tens of GB or more",
    ),
]
