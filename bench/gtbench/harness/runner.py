"""Take every measurement of every entry, in shuffled order, and gather the results."""

from __future__ import annotations

import random
import shutil
import statistics
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gtcore
from gtbench.harness import datasets, isolation, jobs, machine, measurements
from gtbench.harness.entries import CodecEntry, Entry, entries_for
from gtbench.harness.workloads import WORKLOADS

if TYPE_CHECKING:
    from gtcore.distributed import Cluster

RESULTS_VERSION = 1
OPERATIONS = ("compress", "decompress", "load")

# A plan lists an entry's processes, each with its operations. The first one compresses.
Plan = Sequence[Sequence[str]]
Step = tuple["_Trial", Sequence[str]]
TIMINGS: Plan = [[operation] for operation in OPERATIONS]
WITH_QUERIES: Plan = [*TIMINGS, list(WORKLOADS)]
ROUND_TRIP: Plan = [["compress", "decompress"]]


@dataclass(frozen=True)
class Settings:
    keep: gtcore.Keep
    head: int | None
    repeats: int
    timeout: float | None
    threads: int


def provenance() -> dict[str, Any]:
    """How every results.json starts."""
    return {
        "results_version": RESULTS_VERSION,
        "created": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "machine": machine.describe(),
        "versions": machine.versions(),
        "idle_ram": isolation.call(measurements.idle, {}),
    }


def benchmark(
    origins: list[str],
    specs: list[str],
    settings: Settings,
    progress: Callable[[int, int, str], None],
    plan: Plan = TIMINGS,
    cluster: Cluster | None = None,
    shared: Path | None = None,
) -> dict[str, Any]:
    """The `settings`, `datasets`, `rows` and any `workers` of results.json. Workers can see the folder `shared`."""
    entries = entries_for(specs or ["all"])
    origins = list(dict.fromkeys(origins)) or [str(datasets.DEMO)]
    for origin in origins:
        if origin != "-" and not Path(origin).exists():
            raise gtcore.InputError(origin, "there is no such file")
    results: dict[str, Any] = {"settings": asdict(settings) | {"keep": settings.keep.value}, "datasets": [], "rows": []}
    done, total = 0, len(origins) * len(entries) * len(plan) * settings.repeats
    # Bad input is found before any time is spent on measuring.
    with tempfile.TemporaryDirectory(prefix="gtbench-", dir=shared) as scratch:
        prepared = []
        for number, (origin, name) in enumerate(zip(origins, datasets.names(origins), strict=True)):
            progress(done, total, f"{name}: preparing")
            folder = Path(scratch, str(number))
            prepared.append(
                (folder, datasets.prepare(origin, name, folder, settings.keep, settings.head, settings.threads))
            )
        for folder, dataset in prepared:
            trials = [_Trial(entry, dataset, folder / str(number), settings) for number, entry in enumerate(entries)]
            for steps in _rounds(trials, plan, settings.repeats):
                for trial, operations in _spread(steps, cluster, results) if cluster else _in_turn(steps):
                    done += 1
                    if not trial.stopped:
                        doing = f"{dataset.facts['name']}: {trial.entry.method.spec}, {_name(operations)}"
                        progress(done, total, doing)
                for trial in (trial for trial in trials if trial.stopped):
                    shutil.rmtree(trial.folder, ignore_errors=True)
            results["datasets"].append(dataset.facts)
            results["rows"] += [trial.row() for trial in trials]
            shutil.rmtree(folder)
    return results


def _name(operations: Sequence[str]) -> str:
    return "queries" if operations[0] in WORKLOADS else " and ".join(operations)


def _rounds(trials: list[_Trial], plan: Plan, repeats: int) -> Iterator[list[Step]]:
    """Steps that do not depend on each other. Each round has a new order, so that a drift in speed favours nobody."""
    for _ in range(repeats):
        for processes in (plan[:1], plan[1:]):
            steps = [(trial, operations) for trial in trials for operations in processes]
            yield random.sample(steps, len(steps))


def _in_turn(steps: list[Step]) -> Iterator[Step]:
    """Give each step, and then take it here."""
    for trial, operations in steps:
        yield trial, operations
        if not trial.stopped:
            trial.record(operations, jobs.take(trial.job(operations)))


def _spread(steps: list[Step], cluster: Cluster, results: dict[str, Any]) -> Iterator[Step]:
    """Take the steps on the workers, and give each when it is done."""
    wanted = [step for step in steps if not step[0].stopped]
    yield from [step for step in steps if step[0].stopped]
    for index, taken in cluster.map(jobs.take_on_worker, [trial.job(operations) for trial, operations in wanted]):
        trial, operations = wanted[index]
        trial.record(operations, taken)
        results.setdefault("workers", {}).update([taken.worker])
        yield trial, operations


class _Trial:
    """One entry on one dataset."""

    def __init__(self, entry: Entry, dataset: datasets.Dataset, folder: Path, settings: Settings) -> None:
        self.entry, self._dataset, self.folder, self._settings = entry, dataset, folder, settings
        self._stored = folder / "warm-up", folder / "stored"
        self._outcomes: dict[str, list[dict[str, Any]]] = {}
        self.stopped: tuple[str, str] | None = None

    def job(self, operations: Sequence[str]) -> jobs.Job:
        dataset = self._dataset
        arguments = {
            "spec": self.entry.method.spec,
            "operations": operations,
            "format": dataset.facts["format"],
            "threads": self._settings.threads,
            "paths": [[str(dataset.warm_up), str(self._stored[0])], [str(dataset.source), str(self._stored[1])]],
            "targets": [asdict(target) for target in dataset.targets] if operations[0] in WORKLOADS else [{}, {}],
        }
        # The default is far beyond any working method, and is there so that a plugin that hangs does not stop the run.
        return jobs.Job(arguments, self._settings.timeout or 120 + dataset.facts["bytes"] // 200_000, Path.cwd())

    def record(self, operations: Sequence[str], taken: jobs.Taken) -> None:
        stopped = taken.stopped
        for operation, outcome in taken.outcomes.items():
            if operation != "compress" and outcome["checksum"] != self._dataset.checksum(operation, self.entry):
                stopped = "mismatch", "the result differs from the input"
            self._outcomes.setdefault(operation, []).append(
                outcome | ({"worker": taken.worker[0]} if taken.worker else {})
            )
        if stopped and (not self.stopped or stopped[0] == "mismatch"):
            reason = stopped[1].replace(f"{self._stored[0]}/", "").replace(f"{self._stored[1]}/", "")
            self.stopped = (
                stopped[0],
                f"{_name(operations)}: {reason}" + (f", on {taken.worker[0]}" if taken.worker else ""),
            )

    def row(self) -> dict[str, Any]:
        """An entry that was not verified has no figures."""
        facts = self._dataset.facts
        row = {"dataset": facts["name"], **self.entry.facts()}
        if self.stopped:
            return row | {"status": self.stopped[0], "note": self.stopped[1]}
        stored = self._outcomes["compress"][-1]
        if references := self.entry.method.references() if isinstance(self.entry, CodecEntry) else []:
            row["size_with_reference"] = stored["size"] + sum(path.stat().st_size for path in references)
        costs = {operation: summary(outcomes) for operation, outcomes in self._outcomes.items()}
        queries = {workload: costs.pop(workload) for workload in WORKLOADS if workload in costs}
        return row | {
            "status": "verified",
            "note": stored["note"],
            "size": stored["size"],
            "bytes": stored["bytes"],
            "ratio": facts["bytes"] / stored["size"],
            "bits_per_genotype": 8 * stored["size"] / (facts["samples"] * facts["variants"]),
            **costs,
            **({"queries": queries} if queries else {}),
        }


def summary(outcomes: list[dict[str, Any]]) -> dict[str, Any]:
    seconds = [round(outcome["seconds"], 7) for outcome in outcomes]
    peak = max(outcome["peak_ram"] for outcome in outcomes)
    workers = {"workers": [outcome["worker"] for outcome in outcomes]} if "worker" in outcomes[0] else {}
    return {"median": statistics.median(seconds), "seconds": seconds, "peak_ram": peak} | workers
