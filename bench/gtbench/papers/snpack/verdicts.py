"""The paper's claims, judged."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import numpy as np

from gtbench.papers import plink_sets
from gtbench.papers.claims import Claim, concession, fact, figure, gain, over, speed_up, times, untested
from gtbench.papers.plink_sets import BED, GZIP, GZIP_IN_OLD_PLINK, IN_NEW_PLINK, IN_OLD_PLINK, SNPACK, SPEEDGENE
from gtbench.papers.records import Record, Records, one, pick, within
from gtbench.papers.snpack.published import DATASETS, FROM_TEXT, Dataset
from gtbench.papers.tables import took

_LEAST_TRADE, _STEADY_FALL = 0.01, -0.8


def by_cohort(records: Records) -> Iterator[tuple[str, Dataset, Records]]:
    for name, like in dict.fromkeys((record["cohort"], record["like"]) for record in records["parts"]):
        yield name, DATASETS[like], within(records, cohort=name)


def set_sizes(sets: list[Record], method: str) -> list[int]:
    return [sum(row[f"code {code}"] for code in range(1, 6)) for row in pick(sets, format=method)]


def codes_gain(sets: list[Record]) -> float:
    return float(median(set_sizes(sets, SPEEDGENE)) / median(set_sizes(sets, SNPACK)))


def claims(records: Records) -> Iterator[Claim]:
    for name, paper, own in by_cohort(records):
        timed = [*_sizes(paper, own), *_times(paper, own), *_sweeps(paper, own)] if own["formats"] else []
        for claim in (*timed, *_codes(paper, own)):
            yield replace(claim, statement=f"{name}: {claim.statement}")
    yield untested("SNPack is faster than TGC, and takes less memory", "on both datasets", "TGC is not run")


def _sizes(paper: Dataset, own: Records) -> Iterator[Claim]:
    formats, text = plink_sets.formats(own), own["parts"][-1]["size"]
    for small, large in ((SNPACK, BED), (SNPACK, SPEEDGENE), (GZIP, SNPACK)):
        alone = over(formats[large].get("genotypes"), formats[small].get("genotypes")).value
        cause = (
            f"SNPack keeps the .bim and .fam as text, and they are {text / formats[SNPACK]['size']:.0%} of its bytes "
            f"here against {paper.shares[-1]:.0%} in the paper."
        ) + f" For the genotypes alone the figure is {times(alone)}." * bool(alone)
        theirs = paper.megabytes[large] / paper.megabytes[small]
        here = over(formats[large]["size"], formats[small]["size"])
        if small == SNPACK:
            yield gain(f"{small} is smaller than {large}", theirs, here, cause)
        else:
            yield concession(f"{small} is smaller than {large}, but by no more", theirs, here, cause)


def _times(paper: Dataset, own: Records) -> Iterator[Claim]:
    formats = plink_sets.formats(own)
    load, compress = ({name: row.get(task) for name, row in formats.items()} for task in ("load", "compress"))
    control = (
        f"SpeedGene and SNPack have one reader here, which takes {took(load[SPEEDGENE])} and {took(load[SNPACK])}; "
        f"the plain .bed takes {took(load[BED])}, and PLINK 1.9 {took(load[IN_NEW_PLINK])}. "
        "So the gain over PLINK 1.07 is the reader's more than the format's."
    )
    for other in (IN_OLD_PLINK, GZIP_IN_OLD_PLINK, SPEEDGENE):
        if other in paper.load_seconds:
            theirs, here = paper.load_seconds[other] / paper.load_seconds[SNPACK], speed_up(load[other], load[SNPACK])
            yield gain(f"SNPack loads faster than {other}", theirs, here, control * (other == SPEEDGENE))
    seconds, shape = paper.compress_seconds, one(own["shapes"])
    for other in (FROM_TEXT, GZIP):
        slow, fast = sorted((other, SNPACK), key=seconds.__getitem__, reverse=True)
        cause = ""
        if shape and (cost := compress.get(slow)):
            ours = 1e9 * cost["median"] / (shape["samples"] * shape["variants"])
            theirs = 1e9 * seconds[slow] / paper.genotypes
            cause = f"A genotype costs {slow} {ours:.1f} ns here, and cost it {theirs:,.0f} ns in the paper."
        rule, ending = (gain, "") if fast == SNPACK else (concession, ", but by no more")
        here = speed_up(compress.get(slow), compress.get(fast))
        yield rule(f"{fast} compresses faster than {slow}{ending}", seconds[slow] / seconds[fast], here, cause)


def _sweeps(paper: Dataset, own: Records) -> Iterator[Claim]:
    narrow, wide = (one(own["window_kb"], window_kb=kb) for kb in (20, 100))
    size, slower = wide["size"] / narrow["size"] - 1, speed_up(wide["compress"], narrow["compress"])
    extents = [row["snps"] for row in own["extents"]]
    yield fact(
        "a window of 100 kb, not 20, trades time for size",
        "smaller and slower",
        f"size {size:+.1%}, time {times(slower.value)}",
        size <= -_LEAST_TRADE and slower.least > 1,
        f"size falls by {_LEAST_TRADE:.0%}, and time rises beyond the noise",
        f"Compressing takes {took(narrow['compress'])} and {took(wide['compress'])}. A neighbourhood stops growing "
        f"where new SNPs do not help, and {sum(extents[:3]) / sum(extents):.0%} of the references span at most "
        f"{own['extents'][2]['up_to_kb']} kb.",
        slower.obstacle,
    )
    cost = one(own["chunks"], chunks=32)["size"] / one(own["chunks"], chunks=1)["size"] - 1
    bound, cause = f"under {paper.chunk_cost:.2%}", ""
    if shape := one(own["shapes"]):
        snps = shape["variants"] / (32 * shape["contigs"])
        cause = (
            f"A chunk has at most {snps:,.0f} SNPs here, and had about {paper.chunk_snps:,} in the paper, "
            "so more of them lie near a border."
        )
    yield fact("32 chunks cost little size", bound, f"{cost:.3%}", cost < paper.chunk_cost, bound, cause)
    trend = _rank_correlation(extents[1:])
    yield fact(
        "neighbourhoods get rarer as they widen",
        "in general",
        f"rank correlation {trend:.2f}",
        trend <= _STEADY_FALL,
        f"count against extent has {_STEADY_FALL} or less",
        f"From narrow to wide, the counts are {', '.join(f'{count:,}' for count in extents[1:])}.",
    )


def _rank_correlation(counts: list[int]) -> float:
    """With their order. Equal counts share a rank."""
    ranks = np.searchsorted(np.sort(counts), counts, "left") + np.searchsorted(np.sort(counts), counts, "right")
    return float(np.corrcoef(ranks, np.arange(len(counts)))[0, 1]) if np.ptp(ranks) else 0.0


def _codes(paper: Dataset, own: Records) -> Iterator[Claim]:
    cause = ""
    if own["recoded"]:
        shape = one(own["shapes"])
        of_bed = median(set_sizes(own["recoded"], SPEEDGENE)) / (min(1000, shape["variants"]) * shape["samples"] / 4)
        cause = (
            "The paper's file may have had many missing calls: its codes 4 and 5, which are for those, led, and its "
            f"SpeedGene took {paper.megabytes[SPEEDGENE] / paper.megabytes[BED]:.0%} of the .bed. If 0/0 is written as "
            f"missing here, SpeedGene takes {of_bed:.0%}, and the gain is {times(codes_gain(own['recoded']))}."
        )
    here = over(*(median(set_sizes(own["codes"], method)) for method in (SPEEDGENE, SNPACK)))
    yield gain("the five codes are smaller than SpeedGene's three", 1 / (1 - paper.saving), here, cause)
    single, summarised, _, text = own["parts"]
    share = summarised["snps"] / (single["snps"] + summarised["snps"])
    yield figure("the share of SNPs that are summarised", 100 * paper.summarised, 100 * share, "%", no_effect=0)
    whole = sum(part["size"] for part in own["parts"])
    theirs = paper.shares[1] / paper.summarised / (paper.shares[0] / (1 - paper.summarised))
    ours = summarised["size"] / max(1, summarised["snps"]) / (single["size"] / single["snps"])
    cause = (
        f"A summarised SNP takes {ours:.0%} of a reference's bytes here, against {theirs:.0%}, and the .bim and .fam "
        f"are {text['size'] / whole:.0%} of the whole, against {paper.shares[-1]:.0%}."
    )
    yield figure("their share of the bytes", 100 * paper.shares[1], 100 * summarised["size"] / whole, "%", cause=cause)
