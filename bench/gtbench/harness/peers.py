"""The same jobs for gtbench, bcftools and PLINK. The papers' reproductions and scripts/speed both time these.

Commands name their files within one folder.
"""

from __future__ import annotations

import re
import shlex
import shutil
import subprocess
import sys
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

# Each tool's possible program names, and how its version starts. `plink` may well be PuTTY's.
_TOOLS = {"bcftools": (["bcftools"], r"bcftools (\S+)"), "plink": (["plink1.9", "plink"], r"PLINK v(1\.9\S*)")}


@cache
def _find(tool: str) -> tuple[str, str] | None:
    programs, pattern = _TOOLS[tool]
    for program in filter(shutil.which, programs):
        said = subprocess.run([program, "--version"], capture_output=True, stdin=subprocess.DEVNULL).stdout
        if found := re.match(pattern, said.decode(errors="replace")):
            return program, found[1]
    return None


def versions() -> dict[str, str]:
    """Of the tools that are installed."""
    return {tool: found[1] for tool in _TOOLS if (found := _find(tool))}


@dataclass(frozen=True)
class Job:
    task: str
    tool: str
    """gtbench, bcftools or plink."""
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


def rearrange(source: Path, folder: Path, codec: str) -> None:
    """Write the archives that `toolkit_jobs` start from. The cohort has one contig, and is held in memory."""
    gtcore.convert(source, unsynced(folder / "all.gtpk", codec=codec))
    with gtcore.open(folder / "all.gtpk") as cohort:
        whole, header, samples = gtcore.Block.concat(list(cohort.iter_blocks())), cohort.header, cohort.samples
        halves = whole.slice(0, len(whole) // 2), whole.slice(len(whole) // 2, len(whole))
        renamed = [
            replace(half, sites=replace(half.sites, contig=name)) for half, name in zip(halves, "ab", strict=True)
        ]
        contents = {
            "first": [halves[0]],
            "second": [halves[1]],
            "two-contigs": renamed,
            "shuffled": [whole.take(np.random.default_rng(1).permutation(len(whole)))],
        }
        header = meta.with_lines(header, ["##contig=<ID=a>", "##contig=<ID=b>"])
        for name, blocks in contents.items():
            unsynced(folder / f"{name}.gtpk").write(header, blocks, [cohort])
    for name, chosen in (("left", samples[: len(samples) // 2]), ("right", samples[len(samples) // 2 :])):
        selection = toolkit.Selection(samples=chosen, update_counts=False)
        toolkit.view(folder / "all.gtpk", unsynced(folder / f"{name}.gtpk"), selection)


def copy_for_bcftools(folder: Path, names: Iterable[str], threads: int) -> None:
    """Each NAME.gtpk as NAME.bcf, with an index if it can have one. A job that lacks its input fails by itself."""
    for name in names if _find("bcftools") else ():
        gtcore.convert(folder / f"{name}.gtpk", unsynced(folder / "copy.vcf"), threads=threads)
        try:
            Job("", "bcftools", f"view copy.vcf -Ob -o {name}.bcf {helpers(threads)} && index {name}.bcf").run(folder)
        except isolation.Stopped:
            pass
        finally:
            (folder / "copy.vcf").unlink()


REARRANGED = ("all", "first", "second", "two-contigs", "left", "right", "shuffled")


def toolkit_jobs(threads: int) -> list[Job]:
    """bcftools goes from BCF to BCF, and gtbench from one archive to another."""
    ours, theirs = f"--force --threads {threads}", f"-Ob -o out.bcf {helpers(threads)}"
    jobs = []
    for task, names in (("concat", ["first", "second"]), ("merge", ["left", "right"]), ("sort", ["shuffled"])):
        bcfs, archives = (" ".join(f"{name}.{kind}" for name in names) for kind in ("bcf", "gtpk"))
        jobs += [
            Job(task, "bcftools", f"{task} {bcfs} {'-Ob -o out.bcf' if task == 'sort' else theirs}", "out.bcf"),
            Job(task, "gtbench", f"{task} {archives} -o out.gtpk {ours}", "out.gtpk"),
        ]
    return [
        *jobs,
        Job("split", "bcftools", " && ".join(f"view -r {contig} two-contigs.bcf {theirs}" for contig in "ab")),
        Job("split", "gtbench", f"split two-contigs.gtpk -o parts {ours}"),
    ]


def view_jobs(task: str, flags: str, threads: int, output: str = "out.vcf") -> list[Job]:
    """The same selection from all.bcf and all.gtpk."""
    kept = output if output != "/dev/null" else ""
    return [
        Job(task, "bcftools", f"view all.bcf {flags} -o {output} {helpers(threads)}", kept),
        Job(task, "gtbench", f"view all.gtpk {flags} -o {output} --force --threads {threads}", kept),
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
