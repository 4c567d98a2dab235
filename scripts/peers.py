"""Time gtbench beside plink2, bcftools, pgenlib and bed-reader on one bgzipped VCF, and print a Markdown table.

    python scripts/peers.py COHORT.vcf.gz [--threads 2] [--repeats 5]

Needs the `peers` extra, and plink2 and bcftools on the PATH. Each job is a new process, in shuffled order.
Commands are timed whole; loads are timed from opening the file to having every dosage as int8, block by block.
"""

import argparse
import os
import random
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

CODECS = ("speedgene", "snpack")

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
class Job:
    task: str
    tool: str
    command: str
    seconds: list[float] = field(default_factory=list)
    peak: int = 0

    def run(self) -> None:
        start = time.perf_counter()
        with tempfile.TemporaryFile() as out:
            process = subprocess.Popen(shlex.split(self.command), stdout=out, stderr=out)
            _, process.returncode, usage = os.wait4(process.pid, 0)
            elapsed = time.perf_counter() - start
            out.seek(0)
            said = out.read().decode()
        if process.returncode:
            sys.exit(f"{self.command} failed:\n{said}")
        self.seconds.append(float(said.split()[-1]) if self.task == "load dosages" else elapsed)
        self.peak = max(self.peak, usage.ru_maxrss * 1024)


def jobs(vcf: str, threads: int) -> list[Job]:
    """The first job of each task is the peer that the others are a ratio of."""
    python = shlex.quote(sys.executable)
    gtbench, cores = f"{python} -m gtbench", f"--threads {threads}"

    def load(tool: str, loader: str, path: str) -> Job:
        imports, work = LOADERS[loader]
        lines = [imports, "import time", f"path, threads, start = {path!r}, {threads}, time.perf_counter()", work]
        code = "\n".join([*lines, "print(time.perf_counter() - start)"])
        return Job("load dosages", tool, f"{python} -c {shlex.quote(code)}")

    for command in (
        f"plink2 --vcf {vcf} --max-alleles 2 --make-bed --out biallelic {cores}",
        f"plink2 --vcf {vcf} --max-alleles 2 --make-pgen --out biallelic {cores}",
        f"bcftools view -Ob -o all.bcf {cores} {vcf}",
    ):
        Job("prepare", "", command).run()
    return [
        Job("compress", "plink2", f"plink2 --vcf {vcf} --make-pgen --out all {cores}"),
        *(Job("compress", c, f"{gtbench} compress {vcf} -o {c}.gtpk --codec {c} --force {cores}") for c in CODECS),
        load("bed-reader", "bed-reader", "biallelic.bed"),
        load("pgenlib", "pgenlib", "biallelic.pgen"),
        *(load(codec, "gtbench", f"{codec}.gtpk") for codec in CODECS),
        Job("write VCF", "bcftools", f"bcftools view -o /dev/null {cores} all.bcf"),
        *(Job("write VCF", c, f"{gtbench} decompress {c}.gtpk -o /dev/null --format vcf {cores}") for c in CODECS),
        Job("start up", "import numpy", f"{python} -c 'import numpy'"),
        Job("start up", "gtbench info", f"{gtbench} info {CODECS[0]}.gtpk"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("vcf", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    vcf = shlex.quote(str(options.vcf.resolve()))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        table = jobs(vcf, options.threads)
        for repeat in range(options.repeats):  # the first round makes the archives, so it is in order
            for job in random.sample(table, len(table)) if repeat else table:
                job.run()
    print("| job | tool | seconds | range | ratio | peak MB |\n|---|---|--:|--:|--:|--:|")
    peers: dict[str, float] = {}
    for job in table:
        median = statistics.median(job.seconds)
        ratio, spread = median / peers.setdefault(job.task, median), f"{min(job.seconds):.2f}-{max(job.seconds):.2f}"
        print(f"| {job.task} | {job.tool} | {median:.2f} | {spread} | {ratio:.2f} | {job.peak / 1e6:.0f} |")


if __name__ == "__main__":
    main()
