"""What the paper says."""

from typing import NamedTuple

from gtbench.papers.plink_sets import BED, GZIP, GZIP_IN_OLD_PLINK, IN_OLD_PLINK, SNPACK, SPEEDGENE, TEXT

TITLE = "SNPack, reproduced"
CITATION = "Sambo, Di Camillo, Toffolo and Cobelli, Compression and fast retrieval of SNP data, Bioinformatics, 2014"
DOI = "10.1093/bioinformatics/btu495"

TGC, FROM_TEXT = "TGC", f"{SPEEDGENE} from text"
PARTS = ("reference SNPs", "summarised SNPs", "overhead", ".bim and .fam")


class Dataset(NamedTuple):
    description: str
    table: int
    genotypes: int
    window_kb: int
    megabytes: dict[str, int]
    compress_seconds: dict[str, int]
    load_seconds: dict[str, int]
    memory: dict[str, str]
    saving: float
    """Of the five codes over SpeedGene's three."""
    chunk_cost: float
    chunk_snps: int
    """The mean in each of a chromosome's 32 chunks."""
    summarised: float
    shares: tuple[float, ...]
    """Of the bytes, for each of `PARTS`."""


DATASETS = {
    "WTCCC": Dataset(
        "WTCCC: 10,992 subjects, 490,294 SNPs",
        table=1,
        genotypes=10_992 * 490_294,
        window_kb=100,
        # Table 1 has 1,636 for the .bed set, but its calls take 1,347 MB, and Table 3 gives 16 for the .bim and .fam.
        megabytes={TEXT: 21_564, BED: 1_363, SPEEDGENE: 962, SNPACK: 589, GZIP: 546, TGC: 403 + 900},
        compress_seconds={FROM_TEXT: 11_800, SNPACK: 79, GZIP: 96},
        load_seconds={IN_OLD_PLINK: 172, SPEEDGENE: 116, SNPACK: 17, GZIP_IN_OLD_PLINK: 186, TGC: 226},
        memory={FROM_TEXT: "77", SNPACK: "123", GZIP: "under 1", TGC: "over 8,000"},
        saving=0.12,
        chunk_cost=0.0012,
        chunk_snps=490_294 // (22 * 32),
        summarised=0.4063,
        shares=(0.7645, 0.2053, 0.0033, 0.0269),
    ),
    "1000g": Dataset(
        "1000 Genomes phase 1: 1,092 subjects, 37,888,420 SNPs",
        table=2,
        genotypes=1_092 * 37_888_420,
        window_kb=50,
        megabytes={TEXT: 166_000, BED: 11_500, SPEEDGENE: 10_850, SNPACK: 4_923, GZIP: 1_150, TGC: 1_036 + 900},
        compress_seconds={FROM_TEXT: 14_268, SNPACK: 1_802, GZIP: 347, TGC: 7_493},
        load_seconds={IN_OLD_PLINK: 1_524, SNPACK: 158, GZIP_IN_OLD_PLINK: 1_674, TGC: 2_336},
        memory={FROM_TEXT: "4,100", SNPACK: "2,050", GZIP: "under 1", TGC: "2,400"},
        saving=0.40,
        chunk_cost=0.0002,
        chunk_snps=37_888_420 // (22 * 32),
        summarised=0.4492,
        shares=(0.5168, 0.2322, 0.0302, 0.2208),
    ),
}

CONTENTS = [
    ("Table 1", "in part", "on another array, as WTCCC's data is restricted; TGC is not run"),
    ("Table 2", "in part", "on simulated sequence, as the real slice is too short to time; TGC is not run"),
    ("Table 3", "reproduced", "on the array, the simulation and a real slice of 1000 Genomes"),
    ("Figure 1", "not redrawn", "a diagram of the codes, which the codec's tests check"),
    ("Figure 2", "reproduced", "without its Wilcoxon test"),
    ("Figure 3", "reproduced", "with the same five windows"),
    ("Figure 4", "in part", "blocks are coded in parallel here, so chunks have little to gain in time or memory"),
    ("Figure 5", "reproduced", "from the references that the codec wrote"),
]
