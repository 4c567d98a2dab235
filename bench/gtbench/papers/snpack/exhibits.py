"""The paper's tables and figures, with ours."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

import numpy as np

from gtbench.papers import plink_sets
from gtbench.papers.plink_sets import BED, GZIP_IN_OLD_PLINK, IN_NEW_PLINK, IN_OLD_PLINK, SNPACK, SPEEDGENE, TEXT
from gtbench.papers.records import Record, Records, pick
from gtbench.papers.snpack.published import FROM_TEXT, TGC, Dataset
from gtbench.papers.snpack.verdicts import by_cohort, set_sizes
from gtbench.papers.tables import Rows, Stated, beside_the_paper
from gtbench.report.document import Figure, Heading, Part, Table, Text, percent
from gtbench.report.plots import Bars, Lines

_ORDER = (
    TEXT,
    BED,
    IN_OLD_PLINK,
    IN_NEW_PLINK,
    SPEEDGENE,
    FROM_TEXT,
    SNPACK,
    *plink_sets.PACKED,
    GZIP_IN_OLD_PLINK,
    TGC,
)


def headline(records: Records) -> Iterator[Part]:
    for name, paper, own in by_cohort(records):
        if own["formats"]:
            yield Heading(f"Table {paper.table}: {name}, beside {paper.description}")
            formats = plink_sets.formats(own)
            formats[BED] = formats[BED] | {"compress": None}
            yield beside_the_paper(formats, _stated(paper), _ORDER)
    yield Text(
        "On one thread; the paper compressed on four. SpeedGene and SNPack are counted as in the paper: their "
        "genotypes, and the .bim and .fam as text. Their times include coding those too. The paper's PLINK is 1.07, "
        "and a load in PLINK is its --freq. Every other load is to int8 dosages within gtbench, so the plain PLINK "
        "binary row is the control for the reader. Table 1 gives 1,636 MB for PLINK binary, which cannot be: its calls "
        "take 1,347 MB, so 1,363 is used."
    )


def _stated(paper: Dataset) -> dict[str, Stated]:
    folds = {name: paper.megabytes[TEXT] / size for name, size in paper.megabytes.items()}
    compress, load = (
        {name: f"{seconds:,}" for name, seconds in given.items()}
        for given in (paper.compress_seconds, paper.load_seconds)
    )
    return {
        name: Stated(folds.get(name), compress.get(name, ""), load.get(name, ""), paper.memory.get(name, ""))
        for name in (*folds, *compress, *load)
    }


def details(records: Records) -> Iterator[Part]:
    cohorts = list(by_cohort(records))
    yield Heading("Table 3: reference and summarised SNPs")
    rows: Rows = []
    for name, paper, own in cohorts:
        snps, size = (sum(part[key] or 0 for part in own["parts"]) for key in ("snps", "size"))
        theirs = 1 - paper.summarised, paper.summarised, None, None
        for part, of_snps, of_size in zip(own["parts"], theirs, paper.shares, strict=True):
            share = None if part["snps"] is None else part["snps"] / snps
            rows.append([name, part["part"], *map(percent, (share, of_snps, part["size"] / size, of_size))])
    yield Table(["cohort", "part", "SNPs", "paper", "bytes", "paper"], rows)
    yield Heading("Figures")
    panels = [_codes(name, own["codes"]) for name, _, own in cohorts]
    panels += [_codes(f"{name}, with 0/0 as missing", own["recoded"]) for name, _, own in cohorts if own["recoded"]][
        -1:
    ]
    caption = (
        "Figure 2. Median bytes by code over random sets of up to 1,000 SNPs, with the totals' quartiles. "
        "Codes 4 and 5, which led in the paper's 1000g, show only where most calls are missing."
    )
    yield Figure("codes", caption, panels, min(2, len(panels)), 3.0)
    yield from _sweeps([(name, own) for name, _, own in cohorts if own["chunks"]])


def _codes(title: str, sets: list[Record]) -> Bars:
    methods = [SPEEDGENE, SNPACK]
    sizes = {
        f"code {code}": [median(row[f"code {code}"] for row in pick(sets, format=method)) for method in methods]
        for code in range(1, 6)
    }
    quartiles = [tuple(np.percentile(set_sizes(sets, method), [25, 75])) for method in methods]
    return Bars(title, "", methods, sizes, stacked=True, unit="B", whiskers=quartiles)


def _sweeps(cohorts: list[tuple[str, Records]]) -> Iterator[Figure]:
    windows, chunks, extents = list[Lines](), list[Lines](), list[Bars]()
    for name, own in cohorts:
        points = [(row["compress"]["median"], row["size"]) for row in own["window_kb"]]
        notes = [f"{row['window_kb']} kb" for row in own["window_kb"]]
        windows.append(Lines(name, "seconds to compress", "", {name: points}, unit="B", notes=notes))
        first = own["chunks"][0]["size"]
        for label, values in {
            "seconds to compress": [row["compress"]["median"] for row in own["chunks"]],
            "% larger than with one chunk": [100 * (row["size"] / first - 1) for row in own["chunks"]],
            "peak MB": [row["compress"]["peak_ram"] / 1e6 for row in own["chunks"]],
        }.items():
            series = {name: list(zip((row["chunks"] for row in own["chunks"]), values, strict=True))}
            chunks.append(Lines(name, "chunks", label, series, log="x"))
        groups, counts = [str(row["up_to_kb"]) for row in own["extents"]], [row["snps"] for row in own["extents"]]
        extents.append(Bars(name, "reference SNPs", groups, {name: counts}, "extent, up to so many kb", log=True))
    yield Figure("window", "Figure 3. The .pck's size against time, for each window.", windows, len(cohorts))
    yield Figure("chunks", "Figure 4. Time, size and memory by the number of chunks.", chunks, 3, 2.8)
    caption = "Figure 5. Neighbourhood extents. A reference SNP that summarises no other has an extent of 0."
    yield Figure("extents", caption, extents, len(cohorts))
