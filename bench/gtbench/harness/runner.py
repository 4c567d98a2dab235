"""Take every measurement of every entry, in shuffled order, and gather the results."""

from __future__ import annotations

import random
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gtcore
from gtbench import catalogue
from gtbench.harness import datasets, isolation, jobs, machine, measurements
from gtbench.harness.roster import Roster
from gtbench.harness.trial import Settings as Settings
from gtbench.harness.trial import Trial, name_of
from gtbench.harness.trial import summary as summary
from gtbench.harness.workloads import WORKLOADS
from gtcore.programs import Program

if TYPE_CHECKING:
    from gtcore.distributed import Cluster

RESULTS_VERSION = 1
OPERATIONS = ("compress", "decompress", "load")

# A plan lists an entry's processes, each with its operations. The first one compresses.
Plan = Sequence[Sequence[str]]
Step = tuple[Trial, Sequence[str]]
TIMINGS: Plan = [[operation] for operation in OPERATIONS]
WITH_QUERIES: Plan = [["compress"], ["decompress"], ["load", *WORKLOADS]]
ROUND_TRIP: Plan = [["compress", "decompress"]]
WITH_LOAD: Plan = [*ROUND_TRIP, ["load"]]


def provenance() -> dict[str, Any]:
    """How every results.json starts."""
    return {
        "results_version": RESULTS_VERSION,
        "created": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "machine": machine.describe(),
        "versions": machine.versions(),
        "commit": machine.commit(),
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
    tools: Sequence[Program] = (),
) -> dict[str, Any]:
    """The `settings`, `datasets`, `rows` and any `workers` of results.json. Workers can see the folder `shared`."""
    roster = Roster(tools, settings.columns)
    entries, settings = roster.entries(specs or ["all"]), replace(settings, columns=roster.columns)
    origins = list(dict.fromkeys(origins)) or [str(datasets.DEMO)]
    paths = [catalogue.locate(origin) for origin in origins]
    results: dict[str, Any] = {"settings": asdict(settings) | {"keep": settings.keep.value}, "datasets": [], "rows": []}
    results["default_codec"] = gtcore.installed().default_codec()
    with tempfile.TemporaryDirectory(prefix="gtbench-", dir=shared) as scratch:
        # Bad input is found before any time is spent on measuring.
        contests = {}
        for number, (origin, path, name) in enumerate(zip(origins, paths, datasets.names(origins), strict=True)):
            progress(0, 0, f"{name}: preparing")
            folder = Path(scratch, str(number))
            dataset = datasets.prepare(path, name, folder, settings.keep, settings.head, settings.threads)
            own = {} if dataset.facts["simulated"] else {"origin": gtcore.without_credentials(origin)}
            place = {"public": True} if path != origin else own
            results["datasets"].append(dataset.facts | place)
            contests[folder, name] = [Trial(one, dataset, folder / str(k), settings) for k, one in enumerate(entries)]
        done, every = 0, [(trial, step) for trials in contests.values() for trial in trials for step in plan]
        for (folder, name), trials in contests.items():
            for steps in _rounds(trials, plan, settings.repeats):
                for trial, operations in _spread(steps, cluster, results) if cluster else _in_turn(steps):
                    left = sum(one.left(step) for one, step in every)
                    progress(done, done + left, f"{name}: {trial.entry.spec}, {name_of(operations)}")
                    done += 1
                for trial in (trial for trial in trials if trial.stopped):
                    shutil.rmtree(trial.folder, ignore_errors=True)
            results["rows"] += [trial.row() for trial in trials]
            shutil.rmtree(folder)
    return results


def _rounds(trials: list[Trial], plan: Plan, repeats: int) -> Iterator[list[Step]]:
    """Steps that do not depend on each other. Each round has a new order, so that a drift in speed favours nobody."""
    for _ in range(repeats):
        for processes in (plan[:1], plan[1:]):
            steps = [(trial, trial.able(process)) for trial in trials for process in processes if trial.left(process)]
            yield random.sample(steps, len(steps))


def _in_turn(steps: list[Step]) -> Iterator[Step]:
    """Give each step, and then take it here. A mismatch is the graver verdict, so a failed entry still looks for it."""
    for trial, operations in steps:
        if not trial.stopped or (trial.stopped[0] != "mismatch" and "decompress" in operations):
            yield trial, operations
            trial.record(operations, jobs.take(trial.job(operations)))


def _spread(steps: list[Step], cluster: Cluster, results: dict[str, Any]) -> Iterator[Step]:
    """Take the steps on the workers, and give each when it is done."""
    for index, taken in cluster.map(jobs.take_on_worker, [trial.job(operations) for trial, operations in steps]):
        trial, operations = steps[index]
        yield trial, operations
        trial.record(operations, taken)
        results.setdefault("workers", {}).update([taken.worker])
