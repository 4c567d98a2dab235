"""The paper's claims, judged."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from gtbench.papers.claims import Claim, direction, fact, gain_from, over, speed_up, times
from gtbench.papers.records import Record, Records, one, pick, values
from gtbench.papers.speedgene.published import HUNDREDS, LEAST_FACTOR, TEXT_BITS, formula
from gtbench.papers.tables import took

_FORMULA_ERROR, _MOSTLY_CONSTANT, _SLIGHTLY = 0.1, 0.25, 1.5


def factor(record: Record, key: str = "code_bits") -> float:
    return float(TEXT_BITS * record["subjects"] / record[key])


def predicted(record: Record) -> float:
    return float(TEXT_BITS * record["subjects"] / min(formula(record["subjects"], record["maf"])))


def claims(records: Records) -> Iterator[Claim]:
    yield from _by_frequency(records)
    yield _by_subjects(records["subjects"])
    for row in records["sizes"]:
        yield from _sizes(row)
    yield from _loads(records)


def _by_frequency(records: Records) -> Iterator[Claim]:
    sweep = records["frequencies"]
    error = max(abs(factor(row) / predicted(row) - 1) for row in sweep + records["subjects"])
    here, rule = f"off by {error:.1%} at most", f"under {_FORMULA_ERROR:.0%} everywhere"
    yield fact("Equations 1 to 3 give a SNP's size", "exactly", here, error < _FORMULA_ERROR, rule)
    least, most = min(map(factor, sweep)), max(map(factor, sweep))
    yield fact(
        "The codes' compression factor over LINKAGE text",
        "sixteen to a few hundred",
        f"{least:.1f} to {most:.0f}",
        least >= LEAST_FACTOR and most >= HUNDREDS,
        f"from {LEAST_FACTOR} to at least {HUNDREDS}",
    )
    order = values(sweep, "code")
    yield fact("The best code as the MAF rises", "2, 3, 1", str(order)[1:-1], order == [2, 3, 1], "the same order")
    worst = min(sweep, key=lambda row: factor(row, "stored_bits"))
    cause = (
        f"At a MAF of {worst['maf']:g} the best code is PLINK's own, at {worst['code_bits'] / 8:.0f} bytes a SNP, and "
        f"the byte that names it and the SNP's offset add {(worst['stored_bits'] - worst['code_bits']) / 8:.0f}."
    )
    here_ratio = over(factor(worst, "stored_bits"), LEAST_FACTOR)
    yield direction("It beats PLINK's two bits at every MAF", "always", here_ratio, cause)


def _by_subjects(records: list[Record]) -> Claim:
    ends = [(rows[0], rows[-1]) for rows in (pick(records, maf=maf) for maf in values(records, "maf"))]
    changes = [factor(last) / factor(first) - 1 for first, last in ends]
    first, last = ends[changes.index(min(changes))]
    bits = [(row["subjects"] - 1).bit_length() for row in (first, last)]
    return fact(
        f"The factor is about the same for {first['subjects']} and {last['subjects']:,} subjects",
        "mostly constant",
        f"{min(changes):+.0%} to {max(changes):+.0%}",
        max(map(abs, changes)) <= _MOSTLY_CONSTANT,
        f"within {_MOSTLY_CONSTANT:.0%} at every MAF",
        f"A subject's index grows from {bits[0]} to {bits[1]} bits. At a MAF of {first['maf']:g} the factor falls from "
        f"{factor(first):.1f} to {factor(last):.1f}, and the paper's own formulas give {predicted(first):.1f} and "
        f"{predicted(last):.1f}.",
    )


def _sizes(row: Record) -> Iterator[Claim]:
    name, over_bed = row["cohort"], over(row["bed"], row["speedgene"])
    cause = f"{row['rare']:.0%} of its SNPs have a MAF of 5% or less."
    if row["kind"] == "array":
        statement = f"{name}: on common SNPs it is only a little smaller than PLINK"
        is_so, rule = 1 < over_bed.most < _SLIGHTLY, f"{times(1.0)} to {times(_SLIGHTLY)}"
        yield fact(statement, "slightly", times(over_bed.value), is_so, rule, cause)
    else:
        yield direction(f"{name}: it is smaller than PLINK", "smaller", over_bed, cause)
    if row["gzip"]:
        yield direction(f"{name}: it is smaller than gzip", "smaller", over(row["gzip"], row["speedgene"]), cause)


def _loads(records: Records) -> Iterator[Claim]:
    name = (one(records["loads"], kind="user") or records["loads"][-1])["cohort"]
    load = {row["tool"]: row.get("time") for row in pick(records["loads"], cohort=name)}
    yield gain_from(f"{name}: it loads faster than PLINK 1.07", 2, speed_up(load.get("plink1.07"), load["speedgene"]))
    shares = pick(records["shares"], cohort=name)
    steps = [speed_up(larger["time"], smaller["time"]) for larger, smaller in pairwise(shares)]
    yield fact(
        f"{name}: a smaller share of the SNPs loads faster",
        "the more jobs, the faster",
        f"{took(shares[0]['time'])} for all, {took(shares[-1]['time'])} for 1/{shares[-1]['shares']}",
        all(step.value and step.value > 1 for step in steps),
        "each share is faster than the one before",
        f"The shares take {', '.join(took(row['time']) for row in shares)}; a block is the least that is read.",
        steps[0].obstacle,
    )
