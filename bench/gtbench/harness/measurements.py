"""What is timed. Each of these is called in a process of its own."""

from __future__ import annotations

import os
import shutil
import statistics
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import checksums, workloads
from gtbench.harness.entries import Entry, Workspace
from gtbench.harness.isolation import Stopped
from gtbench.harness.meter import Meter, peak_ram
from gtbench.harness.programs import ProgramEntry
from gtbench.harness.roster import Roster
from gtcore.programs import Program

# A shorter job is done again until this has passed, and its time is the median.
LEAST_SECONDS = 0.03
# Starting an outside program under the stopwatch may take far longer than its job.
_MOST_STARTS = 5
# In a paper's experiments, a job of more seconds than this is run only once.
ONCE_OVER = 3.0


def idle() -> int:
    Roster().entries(["all"])
    return peak_ram()


def of_entry(
    spec: str,
    tools: list[dict[str, Any]],
    columns: str | None,
    operations: list[str],
    format: str,
    threads: int,
    paths: list[list[str]],
    targets: list[dict[str, Any]],
) -> dict[str, Any]:
    """Each operation's cost and outcome, for the second pair of `paths` and the second of `targets`.

    The first is one variant. It pays for imports and first calls, which would swamp a small dataset's time.
    """
    entry = Roster([Program(**tool) for tool in tools], columns).entry(spec)
    warm_up, space = (Workspace(Path(source), format, Path(stored), threads) for source, stored in paths)
    outcomes = {}
    try:
        for operation in operations:
            if not isinstance(entry, ProgramEntry):
                _operate(entry, operation, warm_up, targets[0], 0)
            elif operation == "load":
                entry.warm_up(space)
            elif operation == "region":  # the first look at an index has imports of its own
                _operate(entry, operation, space, targets[1], 0)
            outcomes[operation] = _operate(entry, operation, space, targets[1], LEAST_SECONDS)
    except gtcore.DamagedError as error:
        if "other values than were stored" in error.cause:  # an archive's own digests are the first to see it
            raise Stopped("mismatch", "the result differs from the input") from None
        raise
    return outcomes


def _operate(entry: Entry, operation: str, space: Workspace, target: dict[str, Any], least: float) -> dict[str, Any]:
    def timed(work: Callable[[], Any], emptied: Path | None = None) -> tuple[Any, dict[str, Any]]:
        times: list[float] = []
        peak = 0
        while not times or (sum(times) < least and not (space.meter.programs_ram and len(times) == _MOST_STARTS)):
            if emptied:
                shutil.rmtree(emptied)
                emptied.mkdir()
            result, seconds = space.meter.time(work)
            times.append(seconds)
            peak = peak or peak_ram()
        programs_alone = emptied and space.meter.programs_ram
        peak = programs_alone or max(peak, space.meter.programs_ram)
        return result, {"seconds": statistics.median_low(times), "loops": len(times), "peak_ram": peak}

    if operation == "compress":
        _, cost = timed(lambda: entry.compress(space), space.stored)
        return cost | {"stored": entry.stored_facts(space)}
    if operation == "decompress":
        with space.scratch() as folder:
            _, cost = timed(lambda: entry.decompress(space, folder), folder)
            return cost | entry.restored_facts(space, folder)
    if operation == "load":
        _, cost = timed(lambda: deque(entry.load(space), maxlen=0))
        # A program's load is its decompression, which is verified at its own level, and then gtbench's parser.
        return cost if entry.kind == "program" else cost | {"checksum": checksums.of_dosages(entry.load(space))}
    answer, cost = timed(lambda: entry.answer(operation, space, workloads.Target(**target)))
    return cost | {"checksum": workloads.checksum(operation, answer)}


def _warmed(work: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    """The first run pays for imports, so it counts only if it is long."""
    result, first = Meter().time(work)
    peak, times = peak_ram(), [first] if first > ONCE_OVER else []
    while not times or sum(times) < LEAST_SECONDS:
        times.append(Meter().time(work)[1])
    return result, {"seconds": statistics.median_low(times), "peak_ram": peak}


def of_command(arguments: list[str], folder: str) -> dict[str, Any]:
    """A gtbench command, without the interpreter's start."""
    from unittest import mock

    from gtbench.application import run_here

    os.chdir(folder)
    with mock.patch("os.fsync"):  # the other tools do not wait for the disk either
        said, cost = _warmed(lambda: run_here(arguments))
    return cost | {"said": said}


def of_share(path: str, shares: int, threads: int) -> dict[str, Any]:
    """Loading the first of some equal shares of the variants."""

    def load() -> None:
        with gtcore.open(path, threads=threads) as cohort:
            deque(cohort.iter_dosages(part=(0, shares)), maxlen=0)

    return _warmed(load)[1]
