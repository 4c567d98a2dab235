"""One entry on one dataset: its measurements, their verdict, and its row."""

from __future__ import annotations

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import gtcore
from gtbench import tracebacks
from gtbench.harness import jobs
from gtbench.harness.datasets import Dataset, Given
from gtbench.harness.entries import CodecEntry, Entry
from gtbench.harness.fidelity import LEVELS
from gtbench.harness.programs import ProgramEntry
from gtbench.harness.workloads import WORKLOADS


@dataclass(frozen=True)
class Settings:
    keep: gtcore.Keep
    head: int | None
    repeats: int
    timeout: float | None
    threads: int
    columns: str | None = None
    once_over: float | None = None
    """A measurement of more seconds than this is not repeated."""


def name_of(operations: Sequence[str]) -> str:
    return " and ".join(dict.fromkeys("queries" if operation in WORKLOADS else operation for operation in operations))


class Trial:
    def __init__(self, entry: Entry, dataset: Dataset, folder: Path, settings: Settings) -> None:
        self.entry, self._dataset, self.folder, self._settings = entry, dataset, folder, settings
        self._stored = folder / "warm-up", folder / "stored"
        self._outcomes: dict[str, list[dict[str, Any]]] = {}
        self._given = Given(dataset.source)
        self._program = entry.program_for(dataset.facts["format"]) if isinstance(entry, ProgramEntry) else None
        self.stopped = self._obstacle()
        """The status and the reason."""

    def _obstacle(self) -> tuple[str, str] | None:
        if reason := self.entry.absence():
            return "absent", reason
        if not self._program:
            return None
        if unmet := [trait for trait in self._program.needs if not self._dataset.traits[trait]]:
            return "failed", f"it cannot hold a cohort that is not {' and '.join(unmet)}"
        try:
            self._given = self._dataset.given_to(self._program)
        except gtcore.GtbenchError as error:
            return "failed", f"the dataset cannot be put in the form that it takes: {error}"
        return None

    def able(self, operations: Sequence[str]) -> list[str]:
        return [operation for operation in operations if operation not in WORKLOADS or self.entry.has_queries]

    def left(self, operations: Sequence[str]) -> int:
        """How many more times they will be measured, as far as is known."""
        firsts = [self._outcomes[operation][0]["seconds"] for operation in operations if operation in self._outcomes]
        if self.stopped or max(firsts, default=0) > (self._settings.once_over or math.inf):
            return 0
        return self._settings.repeats - len(self._outcomes.get(operations[0], ()))

    def job(self, operations: Sequence[str]) -> jobs.Job:
        dataset = self._dataset
        arguments = {
            "spec": self.entry.spec,
            "tools": [asdict(self._program)] if self._program and self.entry.kind == "program" else [],
            "columns": self._settings.columns,
            "operations": operations,
            "format": dataset.facts["format"],
            "threads": self._settings.threads,
            "paths": [[str(dataset.warm_up), str(self._stored[0])], [str(self._given.path), str(self._stored[1])]],
            "targets": [asdict(target) for target in dataset.targets] if operations[-1] in WORKLOADS else [{}, {}],
        }
        # The default is far beyond any working method, and is there so that a plugin that hangs does not stop the run.
        return jobs.Job(arguments, self._settings.timeout or 120 + dataset.facts["bytes"] // 200_000, Path.cwd())

    def record(self, operations: Sequence[str], taken: jobs.Taken) -> None:
        stopped, where = taken.stopped, operations
        tracebacks.show(taken.traceback and f"{self.entry.spec}, {name_of(operations)}:\n{taken.traceback}")
        for operation, outcome in taken.outcomes.items():
            if fault := self._fault(operation, outcome):
                stopped, where = ("mismatch", fault), [operation]
            self._outcomes.setdefault(operation, []).append(
                outcome | ({"worker": taken.worker[0]} if taken.worker else {})
            )
        if stopped and (not self.stopped or stopped[0] == "mismatch"):
            reason = re.sub(rf"{re.escape(str(self.folder.parent))}\S*/", "", stopped[1])
            self.stopped = (
                stopped[0],
                f"{name_of(where)}: {reason}" + (f", on {taken.worker[0]}" if taken.worker else ""),
            )

    def _fault(self, operation: str, outcome: dict[str, Any]) -> str:
        if self._program and "kept" in outcome:
            promised = self._program.keeps
            if not outcome["kept"] or _least(promised, outcome["kept"]) != promised:
                return f"it should keep {LEVELS[promised]}, but {outcome['difference']}"
        elif "checksum" in outcome and outcome["checksum"] != self._dataset.checksum(operation, self._given.path):
            return "the result differs from the input"
        return ""

    def row(self) -> dict[str, Any]:
        """An entry that was not verified has no figures."""
        facts = self._dataset.facts
        row = {"dataset": facts["name"], **self.entry.facts()}
        if self.stopped:
            return row | {"status": self.stopped[0], "note": self.stopped[1]}
        stored = self._outcomes["compress"][-1]["stored"]
        if references := self.entry.method.references() if isinstance(self.entry, CodecEntry) else []:
            row["size_with_reference"] = stored["size"] + sum(path.stat().st_size for path in references)
        costs = {operation: summary(outcomes) for operation, outcomes in self._outcomes.items()}
        queries = {workload: costs.pop(workload) for workload in WORKLOADS if workload in costs}
        return row | {
            "status": "verified",
            **stored,
            **self._kept(),
            "ratio": facts["bytes"] / stored["size"],
            "bits_per_genotype": 8 * stored["size"] / (facts["samples"] * facts["variants"]),
            **costs,
            **({"queries": queries} if queries else {}),
        }

    def _kept(self) -> dict[str, str]:
        """The level at which the round trip was verified, and a note if something was lost."""
        trips = self._outcomes["decompress"]
        kept = _least(self._given.level, *(trip.get("kept", "bytes") for trip in trips))
        if kept in ("bytes", "values"):
            return {"kept": kept}
        return {"kept": kept, "note": "it takes a .bed set" if self._given.level == kept else trips[-1]["difference"]}


def _least(*levels: str) -> str:
    return max(levels, key=list(LEVELS).index)


def summary(outcomes: list[dict[str, Any]]) -> dict[str, Any]:
    seconds = [round(outcome["seconds"], 7) for outcome in outcomes]
    peak = max(outcome["peak_ram"] for outcome in outcomes)
    loops = {"loops": [outcome["loops"] for outcome in outcomes]} if "loops" in outcomes[0] else {}
    workers = {"workers": [outcome["worker"] for outcome in outcomes]} if "worker" in outcomes[0] else {}
    return {"median": statistics.median(seconds), "seconds": seconds, "peak_ram": peak} | loops | workers
