"""The one uncompressed copy of a dataset that every entry is given."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import checksums, workloads
from gtbench.harness.entries import Entry, unsynced

DEMO = Path(__file__).parents[1] / "demo.vcf.gz"
DEMO_NAME = "simulated demo"


@dataclass(frozen=True)
class Dataset:
    source: Path
    warm_up: Path
    """The same with one variant."""
    facts: dict[str, Any]
    _checksums: dict[str, str] = field(default_factory=dict)

    @cached_property
    def targets(self) -> list[workloads.Target]:
        return [workloads.Target.of(path) for path in (self.warm_up, self.source)]

    def checksum(self, operation: str, entry: Entry) -> object:
        """That of the right result."""
        if operation == "decompress" and entry.kind != "format":
            return self.facts["sha256"]
        if operation not in self._checksums:
            self._checksums[operation] = self._from_source(operation)
        return self._checksums[operation]

    def _from_source(self, operation: str) -> str:
        if operation == "decompress":
            return checksums.of_values(self.source)
        if operation == "load":
            with gtcore.open(self.source) as cohort:
                return checksums.of_dosages(cohort.iter_dosages())
        return checksums.of_numbers(workloads.expected(operation, self.source, self.targets[-1]))


def prepare(origin: str, name: str, folder: Path, keep: gtcore.Keep, head: int | None, threads: int) -> Dataset:
    """Apply `keep` and `head` once, and write the result in the input's own form."""
    form, file_name = _form(origin, keep)
    source, warm_up = (folder / part / file_name for part in ("input", "warm-up"))
    for path in (source, warm_up):
        path.parent.mkdir(parents=True)
    variants = gtcore.convert(origin, unsynced(source, format=form), keep=keep, head=head, threads=threads)
    gtcore.convert(source, unsynced(warm_up, format=form), head=1, threads=threads)
    with gtcore.open(source, threads=threads) as cohort:
        if not variants or not cohort.samples:
            raise gtcore.InputError(origin, "it has no genotypes to compare codecs on")
    facts = {
        "name": name,
        "simulated": Path(origin) == DEMO,
        "format": form,
        "samples": len(cohort.samples),
        "variants": variants,
        "bytes": checksums.folder_size(source.parent),
        "sha256": checksums.of_files(source.parent),
    }
    return Dataset(source, warm_up, facts)


def _form(origin: str, keep: gtcore.Keep) -> tuple[str, str]:
    """The format to prepare an input in, and its main file's name."""
    if keep is gtcore.Keep.DOSAGE:
        return "bed", "data.bed"
    if keep is gtcore.Keep.GT or origin == "-" or not Path(origin).is_file():  # a pipe cannot be looked at first
        return "vcf", "data.vcf"
    with gtcore.open(origin) as cohort:
        header = cohort.header
    if header.format in ("bed", "pck"):
        return "bed", "data.bed"
    container = gtcore.installed().containers.get(header.format)
    if not (container and container.text):
        return "vcf", "data.vcf"
    # Some formats tell their one contig only by the file's name.
    contig = f".chr{header.contigs[0]}" if len(header.contigs) == 1 and header.contigs[0].isalnum() else ""
    return container.id, f"data{contig}{container.suffixes[0] if container.suffixes else '.txt'}"


def names(origins: list[str]) -> list[str]:
    """File names, or paths where those would clash."""
    short = [DEMO_NAME if Path(origin) == DEMO else Path(origin).name for origin in origins]
    return [name if short.count(name) == 1 else origin for name, origin in zip(short, origins, strict=True)]
