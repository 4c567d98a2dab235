"""Chanda, Elhaik and Bader: Figures 3 and 4, fold compression and run time by population size."""

from __future__ import annotations

from collections.abc import Iterator

from gtbench.application import run_here
from gtbench.harness import runner
from gtbench.papers import dbsnp
from gtbench.papers.claims import Claim, Record, Records, gain, near, one, pick, times
from gtbench.papers.lab import Lab
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, number
from gtbench.report.plots import Lines
from gtbench.simulation import Design

TITLE = "HapZipper (Chanda et al., Nucleic Acids Research 2012), reproduced"

_FULL, _MINUS, _GENERAL, _UNSPLIT = "HapZipper", "HapZipperMinus", ("gzip", "bzip2", "LZMA"), ", no MAF split"
_SAMPLES = (6, 13, 40, 85, 170)
# Fold compression by haplotypes, run time over gzip's, and MB for all 18 populations.
_PAPER_FOLDS = {
    12: {"gzip": 4, "bzip2": 5, "LZMA": 5, _FULL: 13, _MINUS: 6},
    340: {"gzip": 12, "bzip2": 18, "LZMA": 18, _FULL: 26, _MINUS: 26},
}
_PAPER_TIMES = {"gzip": 1, "bzip2": 9, "LZMA": 14, _FULL: 8, _MINUS: 7}
_PAPER_TOTALS = {"gzip": 687, "bzip2": 496, "LZMA": 548, _FULL: 302, _MINUS: 384}
_PAPER_REFERENCE = 165


def measure(lab: Lab) -> Records:
    original = "HapMap 3: populations of 12 to 340 haplotypes, 1,387,466 SNPs"
    design = Design(_SAMPLES[-1], 8000, spacing=2000)
    cohort = lab.users(one_contig=True) if lab.data else lab.stand_in("HapMap-like", original, design)
    lab.tell("making a synthetic dbSNP")
    table = lab.new_folder() / "sites.tsv"
    table.write_text("".join(dbsnp.lines(str(cohort.path), lab.settings.seed)))
    run_here(["make-reference", str(table), "-o", str(reference := table.with_name("dbsnp.ref"))])
    specs = {name: name.lower() for name in _GENERAL}
    specs |= {_FULL: f"hapzipper:reference={reference},split=on", _MINUS: "hapzipper:split=on"}
    unsplit = {name + _UNSPLIT: specs[name].replace("split=on", "split=off") for name in (_FULL, _MINUS)}
    records = []
    for population in lab.subsets(cohort, _SAMPLES, varying=False):
        text = lab.write(population, "population.chr1.phased")
        rows = lab.compare(text, specs, runner.ROUND_TRIP, 1) | lab.compare(text, unsplit, runner.ROUND_TRIP, 1, False)
        for method, row in rows.items():
            figures = {key: row[key] for key in ("input", "size", "compress", "decompress")}
            records.append({"haplotypes": 2 * population.samples, "method": method} | figures)
    return {"populations": records, "reference": [{"size": reference.stat().st_size}]}


def _fold(record: Record) -> float:
    return float(record["input"] / record["size"])


def _run_time(record: Record) -> float:
    return float(record["compress"]["median"] + record["decompress"]["median"])


def _totals(rows: list[Record]) -> tuple[dict[str, int], dict[str, float]]:
    """Each method's bytes and seconds over all populations."""
    groups = {method: pick(rows, method=method) for method in dict.fromkeys(row["method"] for row in rows)}
    sizes = {method: sum(row["size"] for row in group) for method, group in groups.items()}
    return sizes, {method: sum(map(_run_time, group)) for method, group in groups.items()}


def claims(records: Records) -> Iterator[Claim]:
    rows = records["populations"]
    size, time = _totals(rows)
    for haplotypes, folds in _PAPER_FOLDS.items():
        for method in (_FULL, _MINUS):
            here = next(map(_fold, pick(rows, haplotypes=haplotypes, method=method)), None)
            yield near(f"{method}'s fold compression for {haplotypes} haplotypes", folds[method], here)
    for method in (_FULL, _MINUS):
        for other in _GENERAL:
            theirs = _PAPER_TOTALS[other] / _PAPER_TOTALS[method]
            yield gain(f"{method} is smaller than {other}, over all populations", theirs, size[other] / size[method])
    margin = min(
        min(one(rows, haplotypes=row["haplotypes"], method=other)["size"] for other in _GENERAL) / row["size"]
        for row in pick(rows, method=_FULL)
    )
    statement = "HapZipper beats all three at every population size"
    yield Claim(statement, "at every size", f"by {times(margin)} at least", margin > 1, f"over {times(1.0)}")
    theirs = _PAPER_TOTALS[_MINUS] / _PAPER_TOTALS[_FULL]
    yield gain("The reference makes the files smaller", theirs, size[_MINUS] / size[_FULL])
    minus, full = pick(rows, method=_MINUS), pick(rows, method=_FULL)
    first, last = (minus[end]["size"] / full[end]["size"] for end in (0, -1))
    gains = f"{times(first)} in the smallest, {times(last)} in the largest"
    holds = last < first if len(minus) > 1 else None
    yield Claim("The reference matters less as populations grow", "none in the largest", gains, holds, "its gain falls")
    yield gain("The MAF split makes HapZipperMinus smaller", 1.5, size[_MINUS + _UNSPLIT] / size[_MINUS])
    for other in _GENERAL:
        fast, slow = (other, _FULL) if other == "gzip" else (_FULL, other)
        statement = f"{fast} is faster than {slow}, to compress and decompress"
        yield gain(statement, _PAPER_TIMES[slow] / _PAPER_TIMES[fast], time[slow] / time[fast])


def exhibits(records: Records) -> Iterator[Part]:
    rows, reference = records["populations"], records["reference"][0]["size"]
    size, time = _totals(rows)
    populations = list(dict.fromkeys(row["haplotypes"] for row in rows))
    yield Heading("Figure 3: fold compression")
    yield Text(
        "Each population is a random subset of the cohort, as HapMap 3 phased text. The reference is synthetic: the "
        "cohort's own SNPs with the paper's rates of flipped strands (15.8%), other rs numbers (0.2%) and novel SNPs "
        "(0.2%), among ten times as many unrelated ones. Sizes leave it out."
    )
    table: list[list[Cell | str]] = [
        [
            method,
            *(number(_fold(row)) for row in pick(rows, method=method)),
            *(number(folds.get(method)) for folds in _PAPER_FOLDS.values()),
        ]
        for method in size
    ]
    yield Table(["haplotypes:", *map(str, populations), *(f"paper, {count}" for count in _PAPER_FOLDS)], table)
    folds = {method: [(row["haplotypes"], _fold(row)) for row in pick(rows, method=method)] for method in _PAPER_TIMES}
    theirs = {f"{method}, paper": [(count, fold[method]) for count, fold in _PAPER_FOLDS.items()] for method in folds}
    panel = Lines("", "haplotypes", "fold compression", folds, "x", dashed=theirs)
    caption = "Fold compression by population size. Dashes join the paper's two ends, where bzip2 and LZMA are level."
    yield Figure("fold", caption, [panel], height=4.4)

    yield Heading("Figure 4: run time")
    costs = {
        method: [(row["haplotypes"], _run_time(row)) for row in pick(rows, method=method)] for method in _PAPER_TIMES
    }
    panel = Lines("", "haplotypes", "", costs, "xy", "s")
    yield Figure("time", "Time to compress and decompress, on one thread.", [panel])

    yield Heading("All populations together")
    table = [
        [
            method,
            *(number(size[method]), number(_PAPER_TOTALS.get(method))),
            *(number(time[method]), number(time[method] / time["gzip"]), number(_PAPER_TIMES.get(method))),
        ]
        for method in size
    ]
    counted = number(size[_FULL] + reference), number(_PAPER_TOTALS[_FULL] + _PAPER_REFERENCE)
    table.append([f"{_FULL}, with its reference counted once", *counted, "", "", ""])
    yield Table(["method", "bytes", "paper MB", "seconds", "over gzip's time", "paper"], table)
    yield Text(f"The paper's one reference serves 18 populations, and this one {len(populations)}.")
