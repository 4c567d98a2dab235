"""The formats that the SNPack and SpeedGene papers both make from a .bed set."""

from __future__ import annotations

from pathlib import Path

from gtbench.harness import runner
from gtbench.papers.lab import Lab
from gtbench.papers.records import Named, Record, Records, in_turn, one
from gtbench.papers.tables import GENERAL

TEXT, BED, SPEEDGENE, SNPACK = "text", "PLINK binary", "SpeedGene", "SNPack"
GZIP = "gzipped PLINK binary"
PACKED = dict(zip((GZIP, "bzip2 of it", "LZMA of it"), GENERAL.values(), strict=True))
IN_OLD_PLINK, IN_NEW_PLINK, GZIP_IN_OLD_PLINK = (
    f"{BED} in PLINK 1.07",
    f"{BED} in PLINK 1.9",
    f"{GZIP} in PLINK 1.07",
)


def text_bytes(bed: Path) -> int:
    return sum(bed.with_suffix(suffix).stat().st_size for suffix in (".bim", ".fam"))


def measure(lab: Lab, bed: Path, codecs: dict[str, str]) -> Named:
    """On one thread. A codec's size is its genotypes', with the .bim and .fam as text."""
    specs = {BED: "bed", **codecs, **PACKED}
    for name, row in lab.compare(bed, specs, runner.WITH_LOAD, 1).items():
        size = row["bytes"]["genotypes"] + text_bytes(bed) if name in codecs else row["size"]
        sizes = {"size": size, "genotypes": row["bytes"]["genotypes"]}
        yield "formats", {"format": name} | sizes | {key: row[key] for key in runner.OPERATIONS}
    yield from (("plink", job) for job in lab.plink_loads(bed))


def formats(records: Records) -> dict[str, Record]:
    """One cohort's, by name, with PLINK's own loads."""
    found = {row["format"]: row for row in records["formats"]}
    old, new = (one(records["plink"], tool=tool).get("time") for tool in ("plink1.07", "plink"))
    unzipped = in_turn(found.get(GZIP, {}).get("decompress"), old)
    loads = {IN_OLD_PLINK: old, IN_NEW_PLINK: new, GZIP_IN_OLD_PLINK: unzipped}
    return found | {name: {"load": cost} if cost else {} for name, cost in loads.items()}
