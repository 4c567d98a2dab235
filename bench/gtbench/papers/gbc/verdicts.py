"""The paper's claims, judged."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gtbench.papers.claims import (
    Claim,
    concession,
    direction,
    fact,
    figure,
    gain,
    gain_from,
    over,
    speed_up,
    times,
    untested,
)
from gtbench.papers.gbc import equations, published
from gtbench.papers.records import Cost, Record, Records, cost, in_turn, one, pick, values
from gtbench.papers.tables import took
from gtbench.report.document import duration, megabytes, rounded_size

_LINEAR, _SIMILAR_TIME, _SIMILAR_SIZE = 1.25, 1.5, 1.25
_SEVERAL, _THREADS_FOR_SEVERAL = 3, 4
OUTPUTS = {"text": "VCF text", "decompress": "BGZF"}


def rival(task: str) -> str:
    return "plink" if task == "ld" else "bcftools"


def at_like_levels(jobs: list[Record]) -> Cost | None:
    """From a GTB to BGZF, with the deflate and the level of bcftools."""
    return in_turn(cost(jobs, "text"), cost(jobs, "deflate", "bgzip"))


def claims(records: Records) -> Iterator[Claim]:
    for group in (_formats, _by_samples, _compressors, _threads, _jobs):
        yield from group(records)
    yield untested("It is smaller than GTC, and compresses far faster", "10%, and 1,000 times", "GTC is not run")


def _formats(records: Records) -> Iterator[Claim]:
    ours, shark = (one(records["formats"], format=name) for name in ("GBC", "GTShark"))
    theirs = published.GIGABYTES["GBC"] / published.GIGABYTES["GTShark"]
    size = {row["format"]: row["size"] for row in records["unphased"]}
    cause = (
        "The figure depends on GBC's compressor, which is zstd at its default level here. Under LZMA it is "
        f"{times(over(size.get('GBC with LZMA'), size.get('GTShark')).value)}."
    )
    statement = "GTShark is smaller for unphased calls, but by no more"
    yield concession(statement, theirs, over(size.get("GBC"), size.get("GTShark")), cause)
    least, most = published.OVER_GTSHARK
    yield gain_from(
        "It compresses faster than GTShark", least, speed_up(shark.get("compress"), ours.get("compress")), most
    )
    for row in pick(records["amdo"], amdo=True):
        without = one(records["amdo"], cohort=row["cohort"], amdo=False)["size"]
        sizes = [window["size"] for window in pick(records["windows"], cohort=row["cohort"])] or [row["size"]]
        cause = f"With the best count of windows the gain is {times(without / min(sizes))}."
        yield direction(f"{row['cohort']}: AMDO makes the file smaller", "smaller", over(without, row["size"]), cause)
    gtb, text = (one(records["loads"], file=name).get("time") for name in ("all.gtb", "all.vcf.gz"))
    yield gain("Reading a whole GTB is faster than a .vcf.gz", published.OVER_VCF_GZ, speed_up(text, gtb))


def _by_samples(records: Records) -> Iterator[Claim]:
    counts = values(records["samples"], "samples")
    jobs, at = pick(records["samples"], samples=counts[-1]), f"at {counts[-1]:,} samples"
    theirs, ours = (one(jobs, task="compress", tool=tool) for tool in ("bcftools", "gtbench"))
    yield direction(f"It is smaller than BCF {at}", "smaller", over(theirs.get("size"), ours["size"]))
    yield direction(
        f"It compresses faster than bcftools {at}", "the fastest", speed_up(theirs.get("time"), ours["time"])
    )
    slow, fast = cost(jobs, "decompress", "bcftools"), at_like_levels(jobs)
    cause = f"GBC's own part takes {took(cost(jobs, 'text'))}; deflating takes {took(cost(jobs, 'deflate', 'bgzip'))}."
    yield gain(f"It decompresses to BGZF faster than bcftools {at}", published.TO_BGZF, speed_up(slow, fast), cause)
    peak = ours["time"]["peak_ram"]
    limit = f"under {rounded_size(published.MOST_MEMORY)}"
    reason = "the paper's limit is for millions of subjects"
    yield untested("It compresses any cohort in bounded memory", limit, reason, f"{megabytes(peak).text} MB {at}")
    if len(counts) > 1:
        before = cost(pick(records["samples"], samples=counts[-2]), "compress")
        slower, more = speed_up(ours["time"], before), counts[-1] / counts[-2]
        assert slower.value
        yield fact(
            f"Compression is linear in the samples: time per genotype {at}, over that at {counts[-2]:,}",
            times(published.GROWTH),
            times(slower.value / more),
            slower.value / more <= _LINEAR,
            f"at most {times(_LINEAR)}",
            f"It takes {took(before)} and then {took(ours['time'])}, for {more:.3g} times the samples.",
            slower.obstacle,
        )
    everyone = pick(records["subsets"], subjects=counts[-1])
    to_text, to_gtb = cost(everyone, "BGZF"), cost(everyone, "archive")
    cause = (
        f"Writing BGZF takes {took(to_text)} with gtbench's quick deflate, and a GTB {took(to_gtb)}. "
        f"At the usual level, deflating alone takes {took(cost(jobs, 'deflate', 'bgzip'))}."
    )
    statement = "Subjects are extracted faster to a GTB than to BGZF"
    yield gain(statement, published.SUBSET_TO_GTB, speed_up(to_text, to_gtb), cause)


def _compressors(records: Records) -> Iterator[Claim]:
    if levels := records["levels"]:
        zstd = one(levels, compressor="zstd", level=3)
        lzma, gzip = (one(levels, compressor=name, level=6) for name in ("lzma", "gzip"))
        for name, other in (("LZMA", lzma), ("gzip", gzip)):
            here = speed_up(other["compress"], zstd["compress"])
            yield direction(f"zstd compresses faster than {name}, each at its default level", "the fastest", here)
        larger, best = zstd["size"] / min(lzma["size"], gzip["size"]), pick(levels, compressor="zstd")[-1]
        yield fact(
            "zstd's file is about as small as the smaller of theirs",
            "a similar ratio",
            f"{times(larger)} as large",
            larger <= _SIMILAR_SIZE,
            f"at most {times(_SIMILAR_SIZE)}",
            f"It is the level: at {best['level']}, zstd's file is {times(best['size'] / lzma['size'])} as large as "
            f"LZMA's, and takes {took(best['compress'])} against {took(lzma['compress'])}.",
        )
    for name in values(records["bounds"], "compressor"):
        alpha, beta = published.BOUNDS[name]
        rows = pick(records["bounds"], compressor=name)
        worst = min(rows, key=lambda row: equations.bound(row["bytes"], alpha, beta) - row["compressed"])
        spare = equations.bound(worst["bytes"], alpha, beta) - worst["compressed"]
        yield fact(
            f"Equation 6 leaves room for random bytes under {name}",
            f"alpha {alpha}, beta {beta:,}",
            f"{spare:.1f} bytes to spare at least",
            spare >= 0,
            "at every size",
            f"{worst['bytes']:,} random bytes become {worst['compressed']:,}, which is {-spare:.1f} over the bound. "
            "The bound was fitted to the paper's own random bytes, with no margin.",
        )


class Prediction(NamedTuple):
    """Equations 9 and 11 for one kind of output. A task is a block."""

    tasks: int
    threads: int
    output: float
    process: float
    alone: Cost
    together: Cost

    @property
    def speed_up(self) -> float:
        return equations.efficiency(self.tasks, self.threads, self.output, self.process)


def predictions(records: Records) -> Iterator[tuple[str, Prediction]]:
    for task, words in OUTPUTS.items():
        jobs, discarded = pick(records["threads"], task=task), cost(records["threads"], f"{task}, discarded")
        if discarded and len(jobs) > 1:
            tasks, whole = one(records["blocks"])["blocks"], jobs[0]["time"]["median"]
            process = min(discarded["median"], whole)
            times_of_one = (whole - process) / tasks, process / tasks
            yield words, Prediction(tasks, jobs[-1]["threads"], *times_of_one, jobs[0]["time"], jobs[-1]["time"])


def _threads(records: Records) -> Iterator[Claim]:
    for task in ("compress", "decompress"):
        jobs = pick(records["threads"], task=task)
        statement, here = f"Threads make it faster to {task}", speed_up(jobs[0]["time"], jobs[-1]["time"])
        if (most := jobs[-1]["threads"]) < _THREADS_FOR_SEVERAL:
            reason = f"it needs {_THREADS_FOR_SEVERAL} threads"
            yield untested(statement, "several times", reason, f"{times(here.value)} with {most}")
        else:
            yield gain_from(statement, _SEVERAL, here)
    for words, model in predictions(records):
        statement = f"Equation 11 gives the speed-up of {model.threads} threads that write {words}"
        here = speed_up(model.alone, model.together)
        if obstacle := here.obstacle or "it needs more blocks than threads" * (model.tasks <= model.threads):
            yield untested(statement, times(model.speed_up), obstacle, times(here.value))
            continue
        expected = equations.total_time(model.tasks, model.threads, model.output, model.process)
        switch = (model.together["median"] - expected) / (model.tasks * model.threads)
        cause = (
            f"Equation 9 gives {duration(expected)} if switching threads is free, and it takes {took(model.together)}. "
            f"The paper leaves that cost open; it would be {1e3 * switch:.0f} ms for each block and thread."
        )
        yield figure(statement, model.speed_up, here.value, times(1.0)[-1], cause=cause)


def _jobs(records: Records) -> Iterator[Claim]:
    jobs, blocks = records["jobs"], one(records["blocks"])
    for task, paper in (published.ACCESS | published.MANAGEMENT).items():
        theirs, ours = cost(jobs, task, rival(task)), cost(jobs, task)
        statement = f"It is faster than {'PLINK' if task == 'ld' else 'bcftools'} at {paper.words}"
        here, cause = speed_up(theirs, ours), _why(task, ours, blocks) if blocks else ""
        if paper.is_least:
            yield gain_from(statement, paper.gain, here, paper.most, cause)
        else:
            yield gain(statement, paper.gain, here, cause)
    shuffled = one(records["blocks"], file="shuffled.gtb")
    for task in ("sites", "range"):
        slower, cause = speed_up(cost(jobs, f"{task}, unsorted"), cost(jobs, task)), ""
        if shuffled:
            cause = (
                f"Shuffled variants compress less, so the file is {times(shuffled['bytes'] / blocks['bytes'])} as large"
            )
            cause += (
                f", and the range lies in {shuffled['in_range']} blocks, not {blocks['in_range']}" * (task == "range")
                + "."
            )
        statement = f"Unsorted data takes about as long at {published.ACCESS[task].words}"
        is_so, rule = (slower.value or 0) <= _SIMILAR_TIME, f"at most {times(_SIMILAR_TIME)}"
        yield fact(statement, "similar", times(slower.value), is_so, rule, cause, slower.obstacle)


def _why(task: str, ours: Cost | None, blocks: Record) -> str:
    if task == "sites":
        return (
            f"A block has {blocks['variants'] / blocks['blocks'] / 1000:.0f} of the chosen variants on average, so GBC "
            f"inflates the whole file, in {took(ours)}, while BCF's index leads to small parts of it."
        )
    if task == "sample":
        return f"A sample's calls are in every block, so GBC inflates all {blocks['blocks']}, in {took(ours)}."
    if task in ("concat", "split"):
        size = rounded_size(blocks["bytes"])
        return f"GBC only copies its {size}, so much of its {took(ours)} is the cost of any command."
    return ""
