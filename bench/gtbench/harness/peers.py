"""The same jobs for gtbench, bcftools and PLINK. The papers' reproductions and scripts/speed both time these.

Commands name their files within one folder.
"""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import gtcore
from gtbench.harness import isolation, workloads
from gtbench.harness.entries import unsynced
from gtcore import meta, toolkit

# Each tool's possible program names, the flags that show its version, and how that reads. `plink` may well be PuTTY's.
# Without --noweb, PLINK 1.07 looks for a newer version on the web.
_TOOLS = {
    "bcftools": (["bcftools"], ["--version"], r"bcftools (\S+)"),
    "bgzip": (["bgzip"], ["--version"], r"bgzip \(htslib\) (\S+)"),
    "plink": (["plink1.9", "plink"], ["--noweb", "--version"], r"PLINK v(1\.9\S*)"),
    "plink1.07": (["plink1", "plink"], ["--noweb", "--help"], r"PLINK! +\| +v(1\.07)"),
}


@cache
def _find(tool: str) -> tuple[str, str] | None:
    programs, flags, pattern = _TOOLS[tool]
    for program in filter(shutil.which, programs):
        with tempfile.TemporaryDirectory() as folder:  # PLINK 1.07 leaves a log
            said = subprocess.run([program, *flags], capture_output=True, stdin=subprocess.DEVNULL, cwd=folder).stdout
        if found := re.search(pattern, said.decode(errors="replace")):
            return program, found[1]
    return None


def versions() -> dict[str, str]:
    """Of the tools that are installed."""
    return {tool: found[1] for tool in _TOOLS if (found := _find(tool))}


@dataclass(frozen=True)
class Job:
    task: str
    tool: str
    """gtbench, or one of `_TOOLS`."""
    arguments: str
    """Several commands have ` && ` between them."""
    output: str = ""
    """A genotype file, with the same variants from each tool that does the task."""

    def run(self, folder: Path) -> dict[str, Any]:
        """As a whole process."""
        if self.tool == "gtbench":
            program = [sys.executable, "-m", "gtbench"]
        elif found := _find(self.tool):
            program = [found[0]]
        else:
            raise isolation.Stopped("absent", f"{self.tool} is not installed")
        first, *rest = ([*program, *shlex.split(part)] for part in self.arguments.split(" && "))
        script = " && ".join(map(shlex.join, [first, *rest]))
        return isolation.time_program(["sh", "-c", script] if rest else first, folder)


def helpers(threads: int) -> str:
    """bcftools counts the threads besides its main one, and they only inflate and deflate."""
    return f"--threads {threads if threads > 1 else 0}"


REARRANGED = ("all", "first", "second", "two-contigs", "left", "right", "shuffled")
_TWO_CONTIGS = ("21", "22")


def rearrange(source: Path, folder: Path, codec: str, kind: str = "gtpk") -> None:
    """Write each of `REARRANGED`, with the extension `kind`. The cohort has one contig, and is held in memory."""

    def output(name: str) -> gtcore.Output:
        return unsynced(folder / f"{name}.{kind}", codec=codec, lossy=True)

    gtcore.convert(source, output("all"))
    with gtcore.open(folder / f"all.{kind}") as cohort:
        whole, header, samples = gtcore.Block.concat(list(cohort.iter_blocks())), cohort.header, cohort.samples
        halves = whole.slice(0, len(whole) // 2), whole.slice(len(whole) // 2, len(whole))
        renamed = [
            replace(half, sites=replace(half.sites, contig=name))
            for half, name in zip(halves, _TWO_CONTIGS, strict=True)
        ]
        contents = {
            "first": [halves[0]],
            "second": [halves[1]],
            "two-contigs": renamed,
            "shuffled": [whole.take(np.random.default_rng(1).permutation(len(whole)))],
        }
        header = meta.with_lines(header, [f"##contig=<ID={name}>" for name in _TWO_CONTIGS])
        for name, blocks in contents.items():
            output(name).write(header, blocks, [cohort])
    for name, chosen in (("left", samples[: len(samples) // 2]), ("right", samples[len(samples) // 2 :])):
        toolkit.view(folder / f"all.{kind}", output(name), toolkit.Selection(samples=chosen, update_counts=False))


def copy_for_bcftools(folder: Path, names: Iterable[str], threads: int, kind: str = "gtpk") -> None:
    """Each NAME.KIND as NAME.bcf, with an index if it can have one. A job that lacks its input fails by itself."""
    for name in names if _find("bcftools") else ():
        gtcore.convert(folder / f"{name}.{kind}", unsynced(folder / "copy.vcf"), threads=threads)
        try:
            Job("", "bcftools", f"view copy.vcf -Ob -o copy.bcf {helpers(threads)}").run(folder)
            (folder / "copy.bcf").replace(folder / f"{name}.bcf")
            Job("", "bcftools", f"index {name}.bcf").run(folder)
        except isolation.Stopped:
            pass
        finally:
            (folder / "copy.vcf").unlink()


def toolkit_jobs(threads: int, kind: str = "gtpk") -> list[Job]:
    """bcftools goes from BCF to BCF, and gtbench from one file of its `kind` to another."""
    ours, theirs = f"--force --threads {threads}" + " --lossy" * (kind != "gtpk"), f"-Ob -o out.bcf {helpers(threads)}"
    jobs = []
    for task, names in (("concat", ["first", "second"]), ("merge", ["left", "right"]), ("sort", ["shuffled"])):
        bcfs, archives = (" ".join(f"{name}.{extension}" for name in names) for extension in ("bcf", kind))
        jobs += [
            Job(task, "bcftools", f"{task} {bcfs} {'-Ob -o out.bcf' if task == 'sort' else theirs}", "out.bcf"),
            Job(task, "gtbench", f"{task} {archives} -o out.{kind} {ours}", f"out.{kind}"),
        ]
    return [
        *jobs,
        Job("split", "bcftools", " && ".join(f"view -r {name} two-contigs.bcf {theirs}" for name in _TWO_CONTIGS)),
        Job("split", "gtbench", f"split two-contigs.{kind} -o part{{contig}}.{kind} {ours}"),
    ]


def view_jobs(task: str, flags: str, threads: int, output: str = "out.vcf", kind: str = "gtpk") -> list[Job]:
    """The same selection from all.bcf and all.KIND."""
    kept = output if output != "/dev/null" else ""
    return [
        Job(task, "bcftools", f"view all.bcf {flags} -o {output} {helpers(threads)}", kept),
        Job(task, "gtbench", f"view all.{kind} {flags} -o {output} --force --threads {threads}", kept),
    ]


def ld_jobs(theirs: str, ours: str, threads: int) -> list[Job]:
    """With the window and the least r² that both have by default."""
    return [
        Job("ld", "plink", f"--vcf {shlex.quote(theirs)} --const-fid --r2 --out ld --threads {threads}"),
        Job("ld", "gtbench", f"ld {shlex.quote(ours)} -o ld.tsv --force --threads {threads}"),
    ]


def query_jobs(folder: Path, threads: int) -> list[Job]:
    """The GQT paper's two queries over the last tenth of all.gtpk's samples, and the commands that it compares with.

    This writes tenth.txt, their names.
    """
    with gtcore.open(folder / "all.gtpk") as cohort:
        names = cohort.samples
    first, most = workloads.last_tenth(len(names))
    (folder / "tenth.txt").write_text("\n".join(names[first:]) + "\n")
    query, theirs = (
        f"query all.gtpk -o found.vcf --force --threads {threads}",
        f"-S tenth.txt {helpers(threads)} all.bcf",
    )
    rare = shlex.join(workloads.rare_query(len(names)))
    return [
        Job("allele counts", "bcftools", f"stats {theirs}"),
        Job("allele counts", "gtbench", f"{query} -p 'BCF_ID >= {first}' -g 'count(HET HOM_ALT)'"),
        Job("rare variants", "bcftools", f"view -C {most} -o /dev/null {theirs}"),
        Job("rare variants", "gtbench", f"{query} {rare}"),
        Job("rare variants, counted", "gtbench", f"query all.gtpk --threads {threads} {rare} -c"),
    ]
