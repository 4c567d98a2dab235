"""What the experiments share: cohorts in a scratch folder, and timing."""

from __future__ import annotations

import itertools
import math
import random
import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench import simulation
from gtbench.harness import checksums, isolation, measurements, runner
from gtbench.harness.entries import unsynced
from gtbench.harness.measurements import ONCE_OVER
from gtbench.harness.peers import Job
from gtbench.harness.roster import Roster
from gtbench.papers.public import Public
from gtbench.papers.records import Cost, Record
from gtcore import toolkit

_SCRATCH_CODEC = "speedgene"
_FEWEST_SAMPLES, _FEWEST_VARIANTS = 10, 100
_ANY_SNP = (("REF", "A"), ("ALT", "G"))


@dataclass(frozen=True)
class Settings:
    scale: float
    head: int | None
    seed: int
    repeats: int
    threads: int


@dataclass(frozen=True)
class Cohort:
    """An archive of sorted sites and GT, with numbered samples."""

    name: str
    path: Path
    samples: int
    variants: int
    simulated: bool


class Lab:
    def __init__(
        self, folder: Path, data: gtcore.FilePath | None, settings: Settings, tell: Callable[[str], None]
    ) -> None:
        self.data, self.settings, self.tell = data, settings, tell
        self.random = np.random.default_rng(settings.seed)
        self.cohorts: list[Record] = []
        self.absent: list[Record] = []
        """The public cohorts that were wanted, and not found."""
        self._folder, self._numbers = folder, itertools.count()

    def new_folder(self) -> Path:
        folder = self._folder / str(next(self._numbers))
        folder.mkdir()
        return folder

    def scaled(self, variants: int) -> int:
        return max(_FEWEST_VARIANTS, round(variants * self.settings.scale))

    def samples(self, samples: int) -> int:
        """A scale under 1 is for a quick look, so it also takes away samples."""
        return max(min(samples, _FEWEST_SAMPLES), round(samples * math.sqrt(min(1.0, self.settings.scale))))

    def stand_in(self, name: str, original: str, design: simulation.Design) -> Cohort:
        """A simulated cohort in place of the paper's `original`. `design` is at scale 1."""
        sizes = self.samples(design.samples), self.scaled(design.variants)
        design = replace(design, samples=sizes[0], variants=sizes[1], seed=self.settings.seed)
        return self.simulated(name, original, design.describe(), design.blocks(), design.samples)

    def simulated(self, name: str, original: str, method: str, blocks: Iterable[gtcore.Block], samples: int) -> Cohort:
        self.tell(f"simulating {name}")
        return self._listed(self._store(name, blocks, samples, simulated=True), original, method)

    def users(self, one_contig: bool = False) -> Cohort:
        """The `--data` cohort."""
        assert self.data
        cohort = self._read(self.data, Path(gtcore.without_credentials(self.data)).name, self.settings.head, one_contig)
        return self._listed(cohort, "", f"your file, cut to the {_kept(one_contig)}")

    def find(self, source: Public) -> Path | None:
        if not (path := source.find()):
            self.absent.append({"name": source.name, "file": source.file, "remedy": source.remedy})
        return path

    def public(self, source: Public, original: str, variants: int, one_contig: bool = False) -> Cohort | None:
        """A real cohort in place of the paper's `original`, with at most so many `variants` at scale 1."""
        if not (path := self.find(source)):
            return None
        cohort = self._read(path, source.name, self.scaled(variants), one_contig)
        return self._listed(cohort, original, f"{source.credit}; only the GT of its {_kept(one_contig)}")

    def _read(self, path: gtcore.FilePath, name: str, head: int | None, one_contig: bool) -> Cohort:
        self.tell(f"reading {name}")
        folder = self.new_folder()
        copy = unsynced(folder / "copy.gtpk", codec=_SCRATCH_CODEC)
        gtcore.convert(path, copy, keep="gt", head=head, threads=self.settings.threads)
        toolkit.sort(copy.path, unsynced(folder / "sorted.gtpk"), threads=self.settings.threads)
        cause = f"these experiments need at least {_FEWEST_SAMPLES} samples and {_FEWEST_VARIANTS} {_kept(one_contig)}"
        with gtcore.open(folder / "sorted.gtpk") as source:
            if len(source.samples) < _FEWEST_SAMPLES or not (contigs := source.header.contigs):
                raise gtcore.InputError(path, cause)
            blocks = (block.take(np.flatnonzero(block.sites.alt_counts() <= 1)) for block in source.iter_blocks())
            kept = _as_snps(blocks, contigs[0]) if one_contig else blocks
            cohort = self._store(name, kept, len(source.samples), False, ["1"] if one_contig else contigs)
        if self.data and cohort.variants < _FEWEST_VARIANTS:
            raise gtcore.InputError(path, cause)
        return cohort

    def _store(
        self, name: str, blocks: Iterable[gtcore.Block], samples: int, simulated: bool, contigs: Sequence[str] = ("1",)
    ) -> Cohort:
        path = self.new_folder() / "cohort.gtpk"
        output = unsynced(path, codec=_SCRATCH_CODEC)
        variants = simulation.write(blocks, samples, output, self.settings.threads, "", contigs)
        return Cohort(name, path, samples, variants, simulated)

    def _listed(self, cohort: Cohort, original: str, method: str) -> Cohort:
        sizes = {"samples": cohort.samples, "variants": cohort.variants}
        facts = {"simulated": cohort.simulated, "of": original, "method": method}
        self.cohorts.append({"name": cohort.name, **sizes, **facts, "checksum": checksums.of_variants(cohort.path)})
        return cohort

    def subsets(self, cohort: Cohort, sizes: Iterable[int], varying: bool) -> Iterator[Cohort]:
        """Random samples of each size that is under the cohort's, and then the cohort itself.

        With `varying`, a subset keeps only the variants at which it has an ALT allele.
        """
        sizes = map(self.samples, sizes) if cohort.simulated else sizes
        for size in sorted({size for size in sizes if size < cohort.samples}):
            with gtcore.open(cohort.path) as source:
                names = [source.samples[index] for index in np.sort(self.random.permutation(cohort.samples)[:size])]
            bound = toolkit.Bound(1) if varying else None
            path, wanted = (
                self.new_folder() / "cohort.gtpk",
                toolkit.Selection(samples=names, min_ac=bound, keep=gtcore.Keep.GT),
            )
            if variants := toolkit.view(cohort.path, unsynced(path), wanted, threads=self.settings.threads):
                yield replace(cohort, path=path, samples=size, variants=variants)
        yield cohort

    def write(self, cohort: Cohort, name: str, folder: Path | None = None, **options: Any) -> Path:
        """The cohort in the format that `name` tells, less what that cannot hold."""
        path = (folder or self.new_folder()) / name
        gtcore.convert(cohort.path, unsynced(path, lossy=True, **options), threads=self.settings.threads)
        return path

    def compare(
        self, path: Path, specs: dict[Any, str], plan: runner.Plan, threads: int, timed: bool = True
    ) -> dict[Any, Record]:
        """`gtbench run`'s rows for these entries, under the same keys, each with its dataset's `input` bytes.

        An outside program that is absent or fails has a row that says so.
        """
        repeats = self.settings.repeats if timed else 1
        settings = runner.Settings(gtcore.Keep.ALL, None, repeats, None, threads, once_over=ONCE_OVER)
        results = runner.benchmark([str(path)], list(specs.values()), settings, lambda *said: self.tell(said[-1]), plan)
        rows = {row["entry"]: row | {"input": results["datasets"][0]["bytes"]} for row in results["rows"]}
        for entry, row in rows.items():
            if row["status"] != "verified" and row["kind"] in ("codec", "general"):
                raise gtcore.GtbenchError(f"{entry} gave no result ({row['status']}): {row['note']}")
        return {key: rows[Roster().entry(spec).spec] for key, spec in specs.items()}

    def load(self, path: Path, shares: int = 1) -> Cost:
        """Of the first of some equal shares of the variants, as dosages, on one thread."""
        self.tell(f"loading {path.name}")
        job = {"path": str(path), "shares": shares, "threads": 1}
        return runner.summary([isolation.call(measurements.of_share, job) for _ in range(self.settings.repeats)])

    def time(self, jobs: Sequence[Job], folder: Path) -> list[Record]:
        """A record for each job, with a `time` if its `status` is ok. Outputs are compared in the first round."""
        records: list[Record] = [{"task": job.task, "tool": job.tool, "status": "ok"} for job in jobs]
        outcomes: list[list[Record]] = [[] for _ in jobs]
        answers: dict[int, str] = {}
        for repeat in range(self.settings.repeats):
            for index in random.sample(range(len(jobs)), len(jobs)):
                job = jobs[index]
                try:
                    if records[index]["status"] == "ok" and not (repeat and outcomes[index][0]["seconds"] > ONCE_OVER):
                        self.tell(f"{job.task}: {job.tool}")
                        outcomes[index].append(self._run(job, folder))
                        if job.output and not repeat:
                            answers[index] = checksums.of_variants(folder / job.output)
                            records[index]["size"] = (folder / job.output).stat().st_size
                except isolation.Stopped as stop:
                    if job.tool == "gtbench":
                        raise gtcore.GtbenchError(f"gtbench {job.arguments} gave no result: {stop}") from None
                    records[index] |= {"status": stop.status, "note": str(stop)}
        ours = {jobs[index].task: answer for index, answer in answers.items() if jobs[index].tool == "gtbench"}
        for index, (job, record) in enumerate(zip(jobs, records, strict=True)):
            if index in answers and answers[index] != ours.get(job.task, answers[index]):
                record |= {"status": "mismatch", "note": "its variants are not those that gtbench gave"}
            elif record["status"] == "ok":
                record["time"] = runner.summary(outcomes[index])
                record |= {"answer": answers[index]} if index in answers else {}
                record |= {"answer": said} if job.tool == "gtbench" and (said := outcomes[index][0]["said"]) else {}
        return records

    def _run(self, job: Job, folder: Path) -> Record:
        if job.tool != "gtbench":
            return job.run(folder)
        arguments = {"arguments": shlex.split(job.arguments), "folder": str(folder)}
        return dict(isolation.call(measurements.of_command, arguments))

    def plink_loads(self, bed: Path) -> list[Record]:
        """By 1.07 and by 1.9. PLINK has no command that only loads, and `--freq` is the least that reads every call."""
        flags = f"--bfile {bed.stem} --freq --out loaded --silent"
        jobs = [
            Job("load", "plink1.07", f"--noweb {flags}"),
            Job("load", "plink", f"{flags} --allow-extra-chr --threads 1"),
        ]
        return self.time(jobs, bed.parent)


def varied(jobs: Iterable[Job], variation: str, old: str = "", new: str = "") -> list[Job]:
    """gtbench's jobs as tasks of their own, perhaps on the file `new` in place of `old`."""
    ours = (job for job in jobs if job.tool == "gtbench")
    return [replace(job, task=f"{job.task}, {variation}", arguments=job.arguments.replace(old, new)) for job in ours]


def _kept(one_contig: bool) -> str:
    return "biallelic variants" + " on its first contig" * one_contig


def _as_snps(blocks: Iterable[gtcore.Block], contig: str) -> Iterator[gtcore.Block]:
    """The leading contig, named 1. HapMap text has only bases, so a variant with other alleles is spelt A/G."""
    bases = set("ACGT")
    for block in itertools.takewhile(lambda block: block.sites.contig == contig, blocks):
        alleles = zip(block.sites.column("REF"), block.sites.column("ALT"), strict=True)
        others = [row for row, (ref, alt) in enumerate(alleles) if ref not in bases or alt not in {*bases, "."}]
        respelt = {name: block.sites.column(name).replaced(dict.fromkeys(others, base)) for name, base in _ANY_SNP}
        yield replace(block, sites=replace(block.sites.with_columns(respelt), contig="1"))


def minor_frequencies(cohort: Cohort) -> NDArray[np.float64]:
    with gtcore.open(cohort.path) as opened:
        counts = opened.allele_counts()
    share = counts[:, 0] / np.maximum(counts.sum(axis=1), 1)
    return np.asarray(np.minimum(share, 1 - share))


def statistics(spec: str, block: gtcore.Block) -> dict[str, int]:
    """A codec's own counts for one block, with its `payload bytes`."""
    encoded = gtcore.Encoded.of(gtcore.installed().codec(spec), block.calls, block.sites)
    return encoded.codec.statistics(encoded.payload, encoded.shape) | {"payload bytes": len(encoded.payload)}
