"""Time gtbench beside PLINK, bcftools, pgenlib and bed-reader on one bgzipped VCF, and print a Markdown table.

    python scripts/peers.py codecs|toolkit|queries COHORT.vcf.gz [--threads 2] [--repeats 5]

Needs the `peers` extra, and plink2, plink1.9 and bcftools on the PATH. Each job is a new process, in shuffled order.
Commands are timed whole; loads are timed from opening the file to having every dosage as int8, block by block.
"""

import argparse
import random
import shlex
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import peers, workloads
from gtbench.harness.isolation import Stopped, time_program
from gtbench.harness.peers import Job
from gtbench.harness.runner import summary

CODECS = ("speedgene", "snpack", "gbc", "gqt", "hapzipper")

# Each loader is its imports, then the statements that are timed. A block is about 20 MB.
LOADERS = {
    "gtbench": ("import gtcore", "for _ in gtcore.open(path, threads=threads).iter_dosages(): pass"),
    "bed-reader": (
        "import bed_reader, numpy",
        "bed = bed_reader.open_bed(path, num_threads=threads); step = 1 + 20_000_000 // bed.iid_count\n"
        "for at in range(0, bed.sid_count, step): bed.read(numpy.s_[:, at : at + step], dtype='int8')",
    ),
    "pgenlib": (
        "import pgenlib, numpy",
        "pgen = pgenlib.PgenReader(path.encode()); n, m = pgen.get_raw_sample_ct(), pgen.get_variant_ct()\n"
        "step = 1 + 20_000_000 // n; block = numpy.empty((step, n), numpy.int8)\n"
        "for at in range(0, m, step): pgen.read_range(at, min(at + step, m), block)",
    ),
}


@dataclass
class Row:
    task: str
    label: str
    measure: Callable[[Path], dict[str, Any]]
    outcomes: list[dict[str, Any]] = field(default_factory=list)


def row_of(job: Job, ours: str) -> Row:
    return Row(job.task, ours if job.tool == "gtbench" else job.tool, job.run)


def program(task: str, label: str, *command: str) -> Row:
    return Row(task, label, partial(time_program, command))


def timing_itself(task: str, label: str, code: list[str], *environment: str) -> Row:
    """Python statements that print their own time."""

    def measure(folder: Path) -> dict[str, Any]:
        outcome = time_program(["env", *environment, sys.executable, "-c", "\n".join(code)], folder)
        return outcome | {"seconds": float(outcome["said"])}

    return Row(task, label, measure)


def codec_rows(vcf: Path, folder: Path, threads: int) -> list[Row]:
    """The first row of each task is the peer that the others are a ratio of."""

    def load(label: str, loader: str, path: str) -> Row:
        imports, work = LOADERS[loader]
        lines = [imports, "import time", f"path, threads, start = {path!r}, {threads}, time.perf_counter()", work]
        return timing_itself("load dosages", label, [*lines, "print(time.perf_counter() - start)"])

    def each_codec(task: str, arguments: Callable[[str], str]) -> list[Row]:
        return [row_of(Job(task, "gtbench", f"{arguments(codec)} --threads {threads}"), codec) for codec in CODECS]

    plink2, source = ["plink2", "--vcf", str(vcf), "--threads", str(threads)], shlex.quote(str(vcf))
    for form in ("--make-bed", "--make-pgen"):
        time_program([*plink2, "--max-alleles", "2", form, "--out", "biallelic"], folder)
    Job("", "bcftools", f"view -Ob -o all.bcf {peers.helpers(threads)} {source}").run(folder)
    return [
        program("compress", "plink2", *plink2, "--make-pgen", "--out", "all"),
        *each_codec("compress", lambda codec: f"compress {source} -o {codec}.gtpk --codec {codec} --force"),
        load("bed-reader", "bed-reader", "biallelic.bed"),
        load("pgenlib", "pgenlib", "biallelic.pgen"),
        *(load(codec, "gtbench", f"{codec}.gtpk") for codec in CODECS),
        row_of(peers.view_jobs("write VCF", "", threads, "/dev/null")[0], ""),
        *each_codec("write VCF", lambda codec: f"view {codec}.gtpk -o /dev/null"),
        program("start up", "import numpy", sys.executable, "-c", "import numpy"),
        row_of(Job("start up", "gtbench", f"info {CODECS[0]}.gtpk"), "gtbench info"),
    ]


def toolkit_rows(vcf: Path, folder: Path, threads: int) -> list[Row]:
    peers.rearrange(vcf, folder, "gbc")
    peers.copy_for_bcftools(folder, peers.REARRANGED, threads)
    with gtcore.open(vcf) as cohort:
        one_sample = peers.view_jobs("one sample", f"-s {shlex.quote(cohort.samples[-1])}", threads, "/dev/null")
    rows = [row_of(job, "gbc") for job in one_sample + peers.toolkit_jobs(threads)]
    return rows + [row_of(job, "gtbench") for job in peers.ld_jobs(str(vcf), str(vcf), threads)]


def query_rows(vcf: Path, folder: Path, threads: int) -> list[Row]:
    gtcore.convert(vcf, folder / "all.gtpk", codec="gqt", threads=threads)
    peers.copy_for_bcftools(folder, ["all"], threads)
    with gtcore.open(vcf) as cohort:
        _, clause, _, rare = workloads.rare_query(len(cohort.samples))
    code = [
        "import gtcore, time, statistics; from gtbench_gqt import Study",
        f"study = Study(gtcore.open('all.gtpk', threads={threads})); times = []",
        "for _ in range(21):",
        f"    start = time.perf_counter(); study.count([({clause!r}, {rare!r})])",
        "    times.append(time.perf_counter() - start)",
        "print(statistics.median(times))",
    ]
    stats, counts, view, _, counted = peers.query_jobs(folder, threads)
    sites = Job(stats.task, "bcftools", f"view -S tenth.txt -G -o /dev/null {peers.helpers(threads)} all.bcf")
    return [
        Row(view.task, "bcftools view", view.run),
        timing_itself(view.task, "gqt, in process", code),
        timing_itself(view.task, "the same, without AVX2", code, "GTBENCH_PORTABLE=1"),
        Row(view.task, "gqt, as a command", counted.run),
        Row(stats.task, "bcftools stats", stats.run),
        Row(stats.task, "bcftools view -G", sites.run),
        Row(stats.task, "gqt, as a command", counts.run),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", choices=["codecs", "toolkit", "queries"])
    parser.add_argument("vcf", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    suite = {"codecs": codec_rows, "toolkit": toolkit_rows, "queries": query_rows}[options.suite]
    with tempfile.TemporaryDirectory() as folder:
        table = suite(options.vcf.resolve(), Path(folder), options.threads)
        for repeat in range(options.repeats):  # the first round makes the archives, so it is in order
            for row in random.sample(table, len(table)) if repeat else table:
                row.outcomes.append(row.measure(Path(folder)))
    print("| job | tool | seconds | range | ratio | peak MB |\n|---|---|--:|--:|--:|--:|")
    firsts: dict[str, float] = {}
    for row in table:
        median, seconds, peak = summary(row.outcomes).values()
        ratio, spread = median / firsts.setdefault(row.task, median), f"{min(seconds):#.3g}-{max(seconds):#.3g}"
        print(f"| {row.task} | {row.label} | {median:#.3g} | {spread} | {ratio:#.2g} | {peak / 1e6:.0f} |")


if __name__ == "__main__":
    try:
        main()
    except Stopped as stop:
        sys.exit(f"a job gave no result: {stop}")
