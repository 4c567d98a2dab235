"""Zhang et al., Fig. 3: compression, access, LD and file management, against bcftools and PLINK."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import gtcore
from gtbench.harness import peers, runner
from gtbench.harness.peers import Job
from gtbench.papers.claims import Claim, Record, Records, direction, gain, one, pick, speed_up, times, timing
from gtbench.papers.lab import Cohort, Lab
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, megabytes, number, seconds
from gtbench.report.plots import Bars, Lines
from gtbench.simulation import Design

TITLE = "GBC (Zhang et al., Genome Biology 2023), reproduced"

_SAMPLES = (100, 500, 2500)
# The paper's files have thousands of blocks. A stand-in would have one or two, with none to skip or to share out.
_BLOCKS = 16
# Each task's words, and the paper's speed-up.
_ACCESS = {
    "sites": ("reading 0.1% of the variants, at random", 10.0),
    "range": ("reading a range of 1% of the variants", 2.07),
    "sample": ("reading one sample", 20.0),
    "frequency": ("filtering by allele frequency", 1.25),
}
_TOOLKIT = {
    "ld": ("LD", 3.75),
    "concat": ("concatenating", 2421.3),
    "split": ("splitting by contig", 4157.6),
    "merge": ("merging samples", 4.87),
    "sort": ("sorting", 3.0),
}


def measure(lab: Lab) -> Records:
    if lab.data:
        large = main = lab.users(one_contig=True)
    else:
        original = "UK Biobank exomes and the paper's simulations: up to 500,000 subjects and more"
        large = lab.stand_in("biobank-like", original, Design(10_000, 2000, phased=False))
        main = lab.stand_in(
            "1000GP3-like", "1000 Genomes phase 3 and SG10K: 2,504 and 4,810 subjects", Design(2504, 8000)
        )
    records: Records = {"samples": [], "amdo": []}
    for cohort in lab.subsets(large, _SAMPLES, varying=False):
        records["samples"] += _compression(lab, cohort)
    for cohort in dict.fromkeys([large, main]):
        rows = lab.compare(cohort.path, {True: "gbc", False: "gbc:amdo=off"}, runner.ROUND_TRIP, 1, timed=False)
        records["amdo"] += [{"cohort": cohort.name, "amdo": amdo, "size": row["size"]} for amdo, row in rows.items()]

    spec, folder = f"gbc:block={min(16_384, -(-main.variants // _BLOCKS))}", lab.new_folder()
    text = lab.write(main, "all.vcf.gz", folder)
    counts = sorted({lab.settings.threads, *(2**power for power in range(lab.settings.threads.bit_length()))})
    lab.tell("rearranging")
    peers.rearrange(main.path, folder, spec)
    peers.copy_for_bcftools(folder, peers.REARRANGED, lab.settings.threads)
    records["threads"] = [
        record | {"threads": count}
        for count in counts
        for record in lab.time([job for job in _round_trip(text.name, spec, count) if job.tool == "gtbench"], folder)
    ]
    access = _access_jobs(lab, folder)
    unsorted = [
        replace(job, task=f"{job.task}, unsorted", arguments=job.arguments.replace("all.gtpk", "shuffled.gtpk"))
        for job in access
        if job.tool == "gtbench"
    ]
    records["jobs"] = lab.time(
        [*access, *unsorted, *peers.ld_jobs(text.name, "all.gtpk", 1), *peers.toolkit_jobs(1)], folder
    )
    for job in access:
        if (
            len({one(records["jobs"], task=job.task + order, tool="gtbench")["answer"] for order in ("", ", unsorted")})
            > 1
        ):
            raise gtcore.GtbenchError(f"{job.task}: the sorted and the unsorted archive gave different variants")
    return records


def _round_trip(source: str, spec: str, threads: int) -> list[Job]:
    """From VCF, and back to BGZF-compressed VCF as in the paper. These write beside all.bcf and all.gtpk."""
    return [
        Job("compress", "bcftools", f"view {source} -Ob -o out.bcf {peers.helpers(threads)}"),
        Job("compress", "gtbench", f"compress {source} -o out.gtpk --codec {spec} --force --threads {threads}"),
        *peers.view_jobs("decompress", "-Oz", threads, "out.vcf.gz"),
    ]


def _compression(lab: Lab, cohort: Cohort) -> list[Record]:
    folder = lab.new_folder()
    text = lab.write(cohort, "all.vcf", folder)
    lab.write(cohort, "all.gtpk", folder, codec="gbc")
    peers.copy_for_bcftools(folder, ["all"], lab.settings.threads)
    facts = {"samples": cohort.samples, "variants": cohort.variants, "input": text.stat().st_size}
    records = [facts | record for record in lab.time(_round_trip(text.name, "gbc", 1), folder)]
    for record in pick(records, task="compress", status="ok"):
        record["size"] = (folder / ("out.gtpk" if record["tool"] == "gtbench" else "out.bcf")).stat().st_size
    text.unlink()
    return records


def _access_jobs(lab: Lab, folder: Path) -> list[Job]:
    with gtcore.open(folder / "all.gtpk") as cohort:
        positions, sample = cohort.sites["POS"].to_numpy().clip(1), cohort.samples[-1]
    chosen = np.unique(lab.random.choice(positions, 1 + len(positions) // 1000, replace=False))
    (folder / "sites.tsv").write_text("".join(f"1\t{position}\n" for position in chosen))
    middle = positions[len(positions) // 2 :][: 1 + len(positions) // 100]
    flags = ["-R sites.tsv", f"-r 1:{middle[0]}-{middle[-1]}", f"-s {sample}", "-q 0.4 -Q 0.6"]
    return [job for task, chosen_by in zip(_ACCESS, flags, strict=True) for job in peers.view_jobs(task, chosen_by, 1)]


def _pair(jobs: list[Record], task: str) -> tuple[Record, Record]:
    """The other tool's job, and gtbench's."""
    theirs, ours = pick(jobs, task=task)
    return theirs, ours


def _rate(job: Record) -> float | None:
    """Millions of genotypes a second."""
    return job["samples"] * job["variants"] / job["time"]["median"] / 1e6 if "time" in job else None


def claims(records: Records) -> Iterator[Claim]:
    counts = list(dict.fromkeys(row["samples"] for row in records["samples"]))
    largest = pick(records["samples"], samples=counts[-1])
    theirs, ours = _pair(largest, "compress")
    at = f"at {counts[-1]:,} samples"
    yield direction(
        f"It is smaller than BCF {at}", "smaller", theirs["size"] / ours["size"] if "size" in theirs else None
    )
    yield direction(f"It compresses faster than bcftools {at}", "the fastest", speed_up(theirs, ours))
    yield gain(f"It decompresses to BGZF faster than bcftools {at}", 1.8, speed_up(*_pair(largest, "decompress")))
    if len(counts) > 1:
        before = _pair(pick(records["samples"], samples=counts[-2]), "compress")[1]
        growth = ours["time"]["median"] / before["time"]["median"] / (counts[-1] / counts[-2])
        statement = f"Compression time is linear in the samples: time per genotype {at}, over that at {counts[-2]:,}"
        yield Claim(statement, times(3.87 / 0.80 / 5), times(growth), growth <= 1.25, f"at most {times(1.25)}")
    for row in pick(records["amdo"], amdo=True):
        without = one(records["amdo"], cohort=row["cohort"], amdo=False)
        yield direction(f"{row['cohort']}: AMDO makes the file smaller", "smaller", without["size"] / row["size"])
    for task in ("compress", "decompress"):
        jobs = pick(records["threads"], task=task)
        most = jobs[-1]["threads"]
        claim = gain("", most, speed_up(jobs[0], jobs[-1]) if most > 1 else None)
        yield replace(
            claim, statement=f"Time to {task} falls in step with threads, up to {most}", paper="several times"
        )
    for task, (words, paper) in (_ACCESS | _TOOLKIT).items():
        theirs, ours = _pair(records["jobs"], task)
        yield gain(
            f"It is faster than {'PLINK' if task == 'ld' else 'bcftools'} at {words}", paper, speed_up(theirs, ours)
        )
    for task in ("sites", "range"):
        slower = speed_up(one(records["jobs"], task=f"{task}, unsorted"), _pair(records["jobs"], task)[1])
        assert slower
        statement = f"Unsorted data takes about as long at {_ACCESS[task][0]}"
        yield Claim(statement, "similar", times(slower), slower <= 1.5, f"at most {times(1.5)}")


def exhibits(records: Records) -> Iterator[Part]:
    yield from _by_samples(records["samples"])
    yield Heading("Threads (Fig. 3d)")
    by_task = {task: pick(records["threads"], task=task) for task in ("compress", "decompress")}
    rows: list[list[Cell | str]] = [
        [task, number(job["threads"]), seconds(job["time"]), number(speed_up(jobs[0], job))]
        for task, jobs in by_task.items()
        for job in jobs
    ]
    yield Table(["task", "threads", "seconds", "speed-up"], rows)
    yield Heading("AMDO")
    rows = [
        [row["cohort"], number(row["size"]), number(one(records["amdo"], cohort=row["cohort"], amdo=False)["size"])]
        for row in pick(records["amdo"], amdo=True)
    ]
    yield Table(["cohort", "bytes with AMDO", "without"], rows)
    yield Text("An archive also stores the order that AMDO chose, which a GTB does not.")

    yield Heading("Access, LD and file management (Fig. 3e to 3q)")
    yield Text(
        f"On one thread. These and the threads' archive have at least {_BLOCKS} blocks, as the paper's had thousands. "
        "bcftools reads indexed BCF, and cannot index unsorted data; PLINK reads .vcf.gz, as in the paper. The "
        "variants that each tool gives are compared, except for LD and split. The paper's range and frequency "
        "figures are over the best of five tools, its merge had four threads, and its sort was 3 to 9 times faster."
    )
    rows, gains = [], []
    for task, (words, paper) in (_ACCESS | _TOOLKIT).items():
        theirs, ours = _pair(records["jobs"], task)
        unsorted = next(map(timing, pick(records["jobs"], task=f"{task}, unsorted")), Cell(""))
        gains.append(speed_up(theirs, ours))
        rows.append([words, theirs["tool"], timing(theirs), timing(ours), unsorted, number(gains[-1]), number(paper)])
    yield Table(["task", "other tool", "its seconds", "GBC seconds", "GBC, unsorted", "speed-up", "paper"], rows)
    series: dict[str, list[float | None]] = {
        "here": gains,
        "paper": [paper for _, paper in (_ACCESS | _TOOLKIT).values()],
    }
    panel = Bars("", "times faster", [*_ACCESS, *_TOOLKIT], series, log=True)
    yield Figure("speed-ups", "GBC's speed-up over bcftools, and for LD over PLINK. Under 1 it is slower.", [panel])


def _by_samples(jobs: list[Record]) -> Iterator[Part]:
    yield Heading("Ratio and speed by sample count (Fig. 3a to 3c)")
    yield Text(
        "Random subsets with the same variants, on one thread, from VCF text and back to BGZF, which gtbench "
        "deflates faster but less tightly. The paper's GBC compressed 63 and 65 million genotypes a second at "
        "100,000 and 500,000 subjects, and took 0.152 bits a genotype for 469,835 exomes. BGT, PBWT, GTC, GTShark "
        "and Genozip are not run."
    )
    rows: list[list[Cell | str]] = []
    curves: list[dict[str, list[tuple[float, float]]]] = [{}, {}, {}]
    for job in pick(jobs, task="compress"):
        name = "GBC" if job["tool"] == "gtbench" else job["tool"]
        back = one(jobs, task="decompress", tool=job["tool"], samples=job["samples"])
        ratio, bits = None, None
        if size := job.get("size"):
            ratio, bits = job["input"] / size, 8 * size / job["samples"] / job["variants"]
        peak = megabytes(job["time"]["peak_ram"]) if "time" in job else ""
        figures = [*map(number, (size, ratio, bits)), timing(job), number(_rate(job)), timing(back), peak]
        rows.append([number(job["samples"]), name, *figures])
        for curve, value in zip(curves, (ratio, _rate(job), _rate(back)), strict=True):
            curve.setdefault(name, []).extend([(job["samples"], value)] if value else [])
    yield Table(
        ["samples", "tool", "bytes", "ratio", "bits/GT", "compress s", "million GT/s", "decompress s", "peak MB"], rows
    )
    titles = {"ratio": "", "compression": "million genotypes a second", "decompression": "million genotypes a second"}
    panels = [Lines(title, "samples", y, curve, "x") for (title, y), curve in zip(titles.items(), curves, strict=True)]
    yield Figure("samples", "Compression ratio and speed by sample count.", panels, 3, 3.2)
