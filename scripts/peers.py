"""Time gtbench beside PLINK, bcftools, pgenlib and bed-reader on one bgzipped VCF, and print a Markdown table.

    python scripts/peers.py codecs|toolkit|queries COHORT.vcf.gz [--threads 2] [--repeats 5]

Needs the `peers` extra, and plink2, plink1.9 and bcftools on the PATH. Each job is a new process, in shuffled order.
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

CODECS = ("speedgene", "snpack", "gbc", "gqt", "hapzipper")
HERE, PYTHON = Path(__file__).resolve().parent, shlex.quote(sys.executable)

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
    times_itself: bool = False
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
        self.seconds.append(float(said.split()[-1]) if self.times_itself else elapsed)
        self.peak = max(self.peak, usage.ru_maxrss * 1024)


def codec_jobs(vcf: str, gtbench: str, threads: int) -> list[Job]:
    """The first job of each task is the peer that the others are a ratio of."""
    cores = f"--threads {threads}"

    def load(tool: str, loader: str, path: str) -> Job:
        imports, work = LOADERS[loader]
        lines = [imports, "import time", f"path, threads, start = {path!r}, {threads}, time.perf_counter()", work]
        code = "\n".join([*lines, "print(time.perf_counter() - start)"])
        return Job("load dosages", tool, f"{PYTHON} -c {shlex.quote(code)}", times_itself=True)

    prepare(
        f"plink2 --vcf {vcf} --max-alleles 2 --make-bed --out biallelic {cores}",
        f"plink2 --vcf {vcf} --max-alleles 2 --make-pgen --out biallelic {cores}",
    )
    return [
        Job("compress", "plink2", f"plink2 --vcf {vcf} --make-pgen --out all {cores}"),
        *(Job("compress", c, f"{gtbench} compress {vcf} -o {c}.gtpk --codec {c} --force {cores}") for c in CODECS),
        load("bed-reader", "bed-reader", "biallelic.bed"),
        load("pgenlib", "pgenlib", "biallelic.pgen"),
        *(load(codec, "gtbench", f"{codec}.gtpk") for codec in CODECS),
        Job("write VCF", "bcftools", f"bcftools view -o /dev/null {cores} all.bcf"),
        *(Job("write VCF", c, f"{gtbench} view {c}.gtpk -o /dev/null {cores}") for c in CODECS),
        Job("start up", "import numpy", f"{PYTHON} -c 'import numpy'"),
        Job("start up", "gtbench info", f"{gtbench} info {CODECS[0]}.gtpk"),
    ]


def toolkit_jobs(vcf: str, gtbench: str, threads: int) -> list[Job]:
    """bcftools goes from BCF to BCF, and gtbench from one gbc archive to another."""
    cores = f"--threads {threads}"
    prepare(f"{PYTHON} {shlex.quote(str(HERE / 'rearranged.py'))} {vcf}")
    names = ("all", "first", "second", "two-contigs", "left", "right", "shuffled")
    prepare(*(f"{gtbench} view {name}.gtpk -o {name}.bcf" for name in names[1:]))
    prepare(*(f"bcftools index {name}.bcf" for name in ("two-contigs", "left", "right")))
    sample = subprocess.check_output(["bcftools", "query", "-l", "all.bcf"], text=True).split()[-1]
    ours, theirs = f"-o out.gtpk --force {cores}", f"-Ob -o out.bcf {cores}"
    pairs = {
        "one sample": (
            f"view -s {sample} -o /dev/null {cores} all.bcf",
            f"view -s {sample} -o /dev/null {cores} all.gtpk",
        ),
        "concat": (f"concat first.bcf second.bcf {theirs}", f"concat first.gtpk second.gtpk {ours}"),
        "merge": (f"merge left.bcf right.bcf {theirs}", f"merge left.gtpk right.gtpk {ours}"),
        "sort": ("sort shuffled.bcf -Ob -o out.bcf", f"sort shuffled.gtpk {ours}"),
    }
    table = []
    for task, (peer, own) in pairs.items():
        table += [Job(task, "bcftools", f"bcftools {peer}"), Job(task, "gbc", f"{gtbench} {own}")]
    return [
        *table,
        Job("split", "bcftools", f"sh -c 'for c in a b; do bcftools view -r $c two-contigs.bcf {theirs}; done'"),
        Job("split", "gbc", f"{gtbench} split two-contigs.gtpk -o parts --force {cores}"),
        Job("ld", "plink1.9", f"plink1.9 --vcf {vcf} --const-fid --r2 --out ld {cores}"),
        Job("ld", "gtbench", f"{gtbench} ld {vcf} -o ld.tsv --force {cores}"),
    ]


def query_jobs(vcf: str, gtbench: str, threads: int) -> list[Job]:
    """The GQT paper's two queries over the last tenth of the samples, against the commands that it compares with."""
    cores = f"--threads {threads}"
    prepare(f"{gtbench} compress {vcf} -o gqt.gtpk --codec gqt {cores}")
    names = subprocess.check_output(["bcftools", "query", "-l", "all.bcf"], text=True).split()
    first = len(names) - len(names) // 10
    Path("tenth.txt").write_text("\n".join(names[first:]) + "\n")
    most = max(1, (len(names) - first) // 100)
    clause, rare = f"BCF_ID >= {first}", f"count(HET HOM_ALT)<={most}"
    code = [
        "import gtcore, time, statistics; from gtbench_gqt import Study",
        f"study = Study(gtcore.open('gqt.gtpk', threads={threads})); times = []",
        "for _ in range(21):",
        f"    start = time.perf_counter(); study.count([({clause!r}, {rare!r})])",
        "    times.append(time.perf_counter() - start)",
        "print(statistics.median(times))",
    ]
    in_process = f"{PYTHON} -c " + shlex.quote("\n".join(code))
    query = f"{gtbench} query gqt.gtpk {cores} -p '{clause}' -g"
    return [
        Job("rare variants", "bcftools view", f"bcftools view -S tenth.txt -C {most} -o /dev/null {cores} all.bcf"),
        Job("rare variants", "gqt, in process", in_process, times_itself=True),
        Job("rare variants", "the same, without AVX2", f"env GTBENCH_PORTABLE=1 {in_process}", times_itself=True),
        Job("rare variants", "gqt, as a command", f"{query} '{rare}' -c"),
        Job("allele counts", "bcftools stats", f"bcftools stats -S tenth.txt {cores} all.bcf"),
        Job("allele counts", "bcftools view -G", f"bcftools view -S tenth.txt -G -o /dev/null {cores} all.bcf"),
        Job("allele counts", "gqt, as a command", f"{query} 'count(HET HOM_ALT)'"),
    ]


def prepare(*commands: str) -> None:
    for command in commands:
        Job("prepare", "", command).run()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("suite", choices=["codecs", "toolkit", "queries"])
    parser.add_argument("vcf", type=Path)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    vcf = shlex.quote(str(options.vcf.resolve()))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        prepare(f"bcftools view -Ob -o all.bcf --threads {options.threads} {vcf}")
        suite = {"codecs": codec_jobs, "toolkit": toolkit_jobs, "queries": query_jobs}[options.suite]
        table = suite(vcf, f"{PYTHON} -m gtbench", options.threads)
        for repeat in range(options.repeats):  # the first round makes the archives, so it is in order
            for job in random.sample(table, len(table)) if repeat else table:
                job.run()
    print("| job | tool | seconds | range | ratio | peak MB |\n|---|---|--:|--:|--:|--:|")
    peers: dict[str, float] = {}
    for job in table:
        median = statistics.median(job.seconds)
        ratio, spread = median / peers.setdefault(job.task, median), f"{min(job.seconds):#.3g}-{max(job.seconds):#.3g}"
        print(f"| {job.task} | {job.tool} | {median:#.3g} | {spread} | {ratio:#.2g} | {job.peak / 1e6:.0f} |")


if __name__ == "__main__":
    main()
