"""The paper's claims, judged."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce

from gtbench.papers.claims import Claim, concession, direction, fact, figure, gain, over, speed_up, times
from gtbench.papers.hapzipper.published import FOLDS, FULL, MEGABYTES, MINUS, SPLIT_GAIN, TIMES, UNSPLIT
from gtbench.papers.records import Cost, Record, Records, in_turn, one, pick, values
from gtbench.papers.tables import GENERAL

_MATCHED = 1.05


def fold(record: Record) -> float:
    return float(record["input"] / record["size"])


def split_gain(layout: Record) -> float:
    """With the better of the two splits."""
    return float(layout["whole"] / min(layout["split_by_maf"], layout["split_by_ones"]))


def round_trips(rows: list[Record]) -> Cost:
    total = reduce(in_turn, (row[task] for row in rows for task in ("compress", "decompress")))
    assert total
    return dict(total)


def totals(rows: list[Record]) -> tuple[dict[str, int], dict[str, Cost]]:
    """Each method's bytes and cost over all populations."""
    groups = {method: pick(rows, method=method) for method in values(rows, "method")}
    sizes = {method: sum(row["size"] for row in group) for method, group in groups.items()}
    return sizes, {method: round_trips(group) for method, group in groups.items()}


def claims(records: Records) -> Iterator[Claim]:
    rows = records["populations"]
    size, time = totals(rows)
    for haplotypes, folds in FOLDS.items():
        for method in (FULL, MINUS):
            here = next(map(fold, pick(rows, haplotypes=haplotypes, method=method)), None)
            yield figure(f"{method}'s fold compression for {haplotypes} haplotypes", folds[method], here, no_effect=1)
    for method in (FULL, MINUS):
        for other in GENERAL:
            statement = f"{method} is smaller than {other}, over all populations"
            yield gain(statement, MEGABYTES[other] / MEGABYTES[method], over(size[other], size[method]))
    margin = min(
        min(one(rows, haplotypes=row["haplotypes"], method=other)["size"] for other in GENERAL) / row["size"]
        for row in pick(rows, method=FULL)
    )
    yield direction("HapZipper beats all three at every population size", "at every size", over(margin, 1))
    yield gain(
        "The reference makes the files smaller", MEGABYTES[MINUS] / MEGABYTES[FULL], over(size[MINUS], size[FULL])
    )
    yield _needless_reference(rows)
    cause = ""
    if layouts := records["layouts"]:
        gains = [split_gain(layout) for layout in layouts]
        cause = (
            f"Whatever the layout, it changes the matrix alone by {times(min(gains))} to {times(max(gains))}, as the "
            "table of layouts shows. It parts SNPs that are in LD, and Bv must be stored too."
        )
    here_ratio = over(size[MINUS + UNSPLIT], size[MINUS])
    yield gain("The MAF split makes HapZipperMinus smaller", SPLIT_GAIN, here_ratio, cause)
    statement = "gzip is faster than HapZipper to compress and decompress, but by no more"
    yield concession(statement, TIMES[FULL] / TIMES["gzip"], speed_up(time[FULL], time["gzip"]))
    for other in ("bzip2", "LZMA"):
        statement = f"HapZipper is faster than {other} to compress and decompress"
        yield gain(statement, TIMES[other] / TIMES[FULL], speed_up(time[other], time[FULL]))


def _needless_reference(rows: list[Record]) -> Claim:
    minus, full = pick(rows, method=MINUS), pick(rows, method=FULL)
    first, last = (minus[end]["size"] - full[end]["size"] for end in (0, -1))
    ratio, haplotypes = minus[-1]["size"] / full[-1]["size"], full[-1]["haplotypes"]
    return fact(
        "In the largest population HapZipperMinus matches HapZipper",
        "the same size",
        f"{times(ratio)} as large",
        ratio <= _MATCHED,
        f"at most {times(_MATCHED)}",
        f"The reference saves the sites, however many haplotypes there are: {first:,} bytes in the smallest population "
        f"and {last:,} in the largest.",
        f"it needs {max(FOLDS)} haplotypes" * (haplotypes < max(FOLDS)),
    )
