"""The paper's claims, judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from gtbench.papers.claims import Claim, Ratio, Verdict, direction, fact, figure, gain, over, speed_up, times, untested
from gtbench.papers.gqt import published
from gtbench.papers.gqt.published import COUNTED, COUNTS, FOLDS, KG_SAMPLES, MOST_SAMPLES, RARE, SECONDS
from gtbench.papers.records import Record, Records, cost, pick
from gtbench.papers.tables import took


def bits(size: Record) -> float:
    return float(8 * size["gqt"] / size["samples"] / size["variants"])


def over_bcftools(records: Records, samples: int, task: str, tool: str = "gtbench") -> Ratio:
    jobs = records["jobs"]
    return speed_up(
        cost(jobs, task.partition(",")[0], "bcftools", samples=samples), cost(jobs, task, tool, samples=samples)
    )


def figure_4b(records: Records) -> list[Record]:
    """Of the real slice and its subsets, if it was there."""
    return pick(records["real_sizes"], cohort="kg2504") or records["sizes"]


def nearest(sizes: list[Record], samples: int) -> Record:
    return min(sizes, key=lambda size: abs(size["samples"] - samples))


def _only_near(samples: int, size: Record, claims: Iterator[Claim]) -> Iterator[Claim]:
    """These depend on the cohort's size."""
    for claim in claims:
        claim = replace(claim, statement=f"{claim.statement}, at {size['samples']:,} samples")
        alike = samples / 2 <= size["samples"] <= 2 * samples
        yield claim if alike else replace(claim, verdict=Verdict.UNTESTED, rule=f"it needs about {samples:,} samples")


def claims(records: Records) -> Iterator[Claim]:
    before, after = records["runs"]
    (length, count), (sorted_length, sorted_count) = published.RUNS.values()
    yield gain(
        "Sorting makes the mean run longer", sorted_length / length, over(after["mean_length"], before["mean_length"])
    )
    yield gain(
        "Sorting leaves a sample fewer runs", count / sorted_count, over(before["median_runs"], after["median_runs"])
    )
    yield direction("Sorting makes the index smaller", "smaller", over(before["index"], after["index"]))
    size = nearest(figure_4b(records), KG_SAMPLES)
    yield from _only_near(KG_SAMPLES, size, _sizes(size))
    size = nearest(records["sizes"], KG_SAMPLES)
    yield from _only_near(KG_SAMPLES, size, _queries(records, size["samples"]))
    yield from _trends(records)
    size = records["sizes"][-1]
    yield from _only_near(MOST_SAMPLES, size, _largest(records, size))
    yield untested("On ExAC it is faster than bcftools at rare variants", times(443.5), "ExAC's calls are restricted")


def _on_a_par(size: Record) -> Claim:
    cause = ""
    if size.get("offsets") and size["bcf"]:
        fixed = 2 * size["offsets"]  # an empty bitmap is a word too
        cause = (
            f"Every block costs each sample 32 bytes for its offset, checksum and four bitmaps, which is "
            f"{fixed / size['gqt']:.0%} of the file, and the rest is {times((size['gqt'] - fixed) / size['bcf'])} the "
            f"BCF. Blocks keep memory bounded here; the paper sorts and codes millions of variants as one."
        )
    return figure("Its size over that of a BCF of GT and INFO", 1, over(size["gqt"], size["bcf"]).value, cause=cause)


def _sizes(size: Record) -> Iterator[Claim]:
    yield figure("Bits per genotype", published.BITS, bits(size), no_effect=2)
    yield gain("It is smaller than PLINK's files", FOLDS["GQT"] / FOLDS["PLINK"], over(size["plink"], size["gqt"]))
    yield _on_a_par(size)


def _queries(records: Records, samples: int) -> Iterator[Claim]:
    for task in (COUNTS, RARE):
        theirs = SECONDS[task, "bcftools"] / SECONDS[task, "gtbench"]
        yield gain(f"It is faster than bcftools at {task}", theirs, over_bcftools(records, samples, task))
    jobs = records["jobs"]
    plink, ours = cost(jobs, COUNTS, "plink", samples=samples), cost(jobs, COUNTS, samples=samples)
    cause = (
        f"PLINK 1.9 takes {took(plink)} and GQT {took(ours)}, which includes writing VCF: "
        f"a query that only counts takes {took(cost(jobs, COUNTED, samples=samples))}."
    )
    theirs = SECONDS[COUNTS, "plink"] / SECONDS[COUNTS, "gtbench"]
    yield gain(f"It is faster than PLINK at {COUNTS}", theirs, speed_up(plink, ours), cause)


def _trends(records: Records) -> Iterator[Claim]:
    sizes = [size for size in figure_4b(records) if size["samples"] <= KG_SAMPLES]
    if len(sizes) > 1:
        spelt = ", ".join(f"{bits(size):.2f}" for size in sizes)
        falls = all(bits(larger) < bits(smaller) for smaller, larger in pairwise(sizes))
        statement = f"Bits per genotype fall from {sizes[0]['samples']:,} to {sizes[-1]['samples']:,} samples"
        yield fact(statement, "steadily", spelt, falls, "at every step")
    ends = [nearest(records["sizes"], samples)["samples"] for samples in (100, KG_SAMPLES)]
    if ends[0] < ends[1]:
        few, many = (over_bcftools(records, samples, RARE) for samples in ends)
        here = Ratio(obstacle=few.obstacle or many.obstacle)
        if few.value and many.value:
            here = replace(here, value=many.value / few.value, least=many.least / few.most, most=many.most / few.least)
        yield direction(f"Its lead at {RARE} grows from {ends[0]:,} to {ends[1]:,} samples", "grows", here)


def _largest(records: Records, size: Record) -> Iterator[Claim]:
    yield _on_a_par(size)
    jobs, samples = records["jobs"], size["samples"]
    cause = (
        f"The cohort has {size['variants']:,} variants, where the paper's had two million, so GQT's "
        f"{took(cost(jobs, RARE, samples=samples))} is mostly what each sample costs; only counting takes "
        f"{took(cost(jobs, COUNTED, samples=samples))}."
    )
    here = over_bcftools(records, samples, RARE)
    yield gain(f"It is faster than bcftools at {RARE}", published.RARE_GAIN_AT_MOST_SAMPLES, here, cause)
