"""The paper's tables and figures, with ours."""

from __future__ import annotations

from collections.abc import Iterator

from gtbench.papers.claims import over
from gtbench.papers.gqt import published
from gtbench.papers.gqt.published import COUNTED, COUNTS, FOLDS, KG_SAMPLES, RARE, SECONDS, TABLE_S1
from gtbench.papers.gqt.verdicts import bits, figure_4b, nearest, over_bcftools
from gtbench.papers.records import Record, Records, one, pick, values
from gtbench.papers.tables import Rows, Stated, beside_the_paper, timing
from gtbench.report.document import Figure, Heading, Part, Table, Text, number
from gtbench.report.plots import Lines, Picture

_ORDERS = {False: "unsorted", True: "sorted"}
_FILES = {"gqt": "GQT", "plink": "PLINK", "bcf": "BCF"}
_SHORTER = "The largest simulations have the fewest variants, so what GQT spends on each sample weighs more there."
# Each query's columns: a name, and the task's ending and the tool.
_RIVALS = {
    COUNTS: {"GQT": (COUNTS, "gtbench"), "control": (f"{COUNTS}, control", "gtbench"), "PLINK": (COUNTS, "plink")},
    RARE: {
        "GQT": (RARE, "gtbench"),
        "control": (f"{RARE}, control", "gtbench"),
        "GQT, counting": (COUNTED, "gtbench"),
        "control, counting": (f"{COUNTED}, control", "gtbench"),
    },
}


def headline(records: Records) -> Iterator[Part]:
    if not (formats := records["formats"]):
        return
    yield Heading(f"Figure 4B: {formats[0]['cohort']}")
    ours = {row["format"]: row for row in formats if "size" in row}
    yield beside_the_paper(ours, {name: Stated(fold) for name, fold in FOLDS.items()}, values(formats, "format"))
    yield Text(
        "On one thread. GQT is counted as in the paper: its index, and its variants' columns under LZ77, without "
        "phase. The lossless row is the whole archive, with gtbench's own coding of those columns. The paper's BCF "
        "had FORMAT keys besides GT; without them, as here, it was as small as GQT. The paper gives no time or memory "
        "to build or load. Its queries are below."
    )


def details(records: Records) -> Iterator[Part]:
    yield from _sorting(records)
    yield Heading("Figures 4B and 5A: size by cohort size")
    yield Text("As in the paper, a subset keeps only the variants that it carries.")
    real = pick(records["real_sizes"], cohort="kg2504")
    rows: Rows = [
        [
            size.get("cohort", "timed"),
            *(number(size[key]) for key in ("samples", "variants", "vcf", "bcf", "plink", "gqt", "lossless")),
            *map(number, (bits(size), published.BITS if size["samples"] == KG_SAMPLES else None)),
        ]
        for size in (*real, *records["sizes"])
    ]
    head = ["cohort", "samples", "variants", "VCF", "BCF", "PLINK", "GQT", "GQT, lossless", "GQT bits/GT", "paper"]
    yield Table(head, rows)
    panels = [_folds("kg2504", figure_4b(records))] * bool(real) + [_folds("the timed cohorts", records["sizes"])]
    yield Figure("cohort-size", f"Size by cohort size. {_SHORTER}", panels, len(panels), 3.2)
    yield from _queries(records)
    yield from _table_s1(records)


def _folds(title: str, sizes: list[Record]) -> Lines:
    folds = {
        name: [(size["samples"], size["vcf"] / size[key]) for size in sizes if size[key]]
        for key, name in _FILES.items()
    }
    return Lines(title, "samples", "times smaller than VCF", folds, "x")


def _queries(records: Records) -> Iterator[Part]:
    yield Heading("Figures 4C, 4D, 5B and 5C: two queries by cohort size")
    yield Text(
        "Over the last tenth of the samples, on one thread: every variant's ALT count, against bcftools stats and "
        "PLINK's --freq; and the variants that at most 1% of them carry, against bcftools view -C. GQT writes VCF, or "
        "only counts, and its count is checked against the plain dosages. The control is the same gtbench query on "
        "plain two-bit calls, with no index: what it gains over bcftools comes from gtbench's reader."
    )
    panels, cohorts = [], values(records["jobs"], "samples")
    for task, rivals in _RIVALS.items():
        gains = {name: [over_bcftools(records, count, *job).value for count in cohorts] for name, job in rivals.items()}
        rows: Rows = []
        for count, *line in zip(cohorts, *gains.values(), strict=True):
            jobs = (one(records["jobs"], samples=count, task=task, tool=tool) for tool in ("bcftools", "gtbench"))
            paper = SECONDS[task, "bcftools"] / SECONDS[task, "gtbench"] if count == KG_SAMPLES else None
            rows.append([number(count), *map(timing, jobs), *map(number, line), number(paper)])
        yield Heading(task.capitalize(), 3)
        yield Table(["samples", "bcftools s", "GQT s", *(f"speed-up, {name}" for name in rivals), "paper, GQT"], rows)
        curves = {
            name: [(count, gain) for count, gain in zip(cohorts, line, strict=True) if gain]
            for name, line in gains.items()
        }
        panels.append(Lines(task, "samples", "times faster than bcftools", curves, "xy"))
    yield Figure("queries", f"The two queries' speed-ups, by cohort size. {_SHORTER}", panels, 2, 3.4)


def _table_s1(records: Records) -> Iterator[Part]:
    yield Heading("Table S1: four cohorts")
    yield Text(
        "Each figure is how many times smaller or faster GQT is. Times are on the timed cohort nearest in samples. "
        "So are sizes, unless a real file is named: that has all its FORMAT keys, which BCF alone keeps."
    )
    rows: Rows = []
    for name, paper in TABLE_S1.items():
        timed = nearest(records["sizes"], paper.samples)
        size = [timed, *pick(records["real_sizes"], cohort=paper.real)][-1]
        jobs = (COUNTS, "gtbench"), (COUNTS, "plink"), (RARE, "gtbench")
        counts, plink, rare = (over_bcftools(records, timed["samples"], *job).value for job in jobs)
        ours = [
            over(size["bcf"], size["gqt"]).value,
            size["plink"] / size["gqt"],
            counts,
            over(counts, plink).value,
            rare,
        ]
        theirs = [figure / group[-1] for group in (paper.gigabytes, paper.counts, paper.rare) for figure in group[:-1]]
        rows.append([f"{name}, {paper.samples:,} samples", *map(number, theirs)])
        rows.append(
            [f"here, {timed['samples']:,}" + f"; sizes of {paper.real}" * (size is not timed), *map(number, ours)]
        )
    head = ["size, BCF", "size, PLINK", "counts, bcftools", "counts, PLINK", "rare variants, bcftools"]
    yield Table(["cohort", *head], rows)


def _sorting(records: Records) -> Iterator[Part]:
    first = records["runs"][0]
    yield Heading("Figure 2: runs before and after sorting")
    if picture := records["picture"]:
        panels = [
            Picture(name, "variants", "samples", [row["states"] for row in pick(picture, sorted=ordered)])
            for ordered, name in _ORDERS.items()
        ]
        caption = (
            f"Figure 2A. Some samples of {picture[0]['cohort']}, at the first variants that they carry. "
            "White is homozygous for REF, blue heterozygous, and orange homozygous for ALT."
        )
        yield Figure("sorting", caption, panels, 1, 2.2)
    yield Text(
        f"{first['samples']:,} samples and {first['variants']:,} variants, in file order and in the codec's. "
        "The paper had all of chromosome 20, so its samples have far more runs."
    )
    rows: Rows = []
    for row in records["runs"]:
        length, count = published.RUNS[row["sorted"]]
        figures = row["mean_length"], length, row["median_runs"], count, row["index"]
        rows.append([_ORDERS[row["sorted"]], *map(number, figures)])
    yield Table(["variants", "mean run", "paper", "median runs a sample", "paper", "index bytes"], rows)
    lengths, counts = (
        {
            name: [(row["from"], row[key]) for row in pick(records[experiment], sorted=ordered)]
            for ordered, name in _ORDERS.items()
        }
        for experiment, key in (("run_lengths", "runs"), ("run_counts", "samples"))
    )
    lengths = {name: [point for point in points if point[1]] for name, points in lengths.items()}
    curves = [Lines("", "run length, up to twice this", "runs", lengths, "xy"), Lines("", "runs", "samples", counts)]
    yield Figure("runs", "Figures 2B and 2C. The lengths of runs, and the number of runs that samples have.", curves, 2)
