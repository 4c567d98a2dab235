"""What is timed. Each of these is called in a process of its own."""

from __future__ import annotations

import os
import re
import resource
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import checksums, workloads
from gtbench.harness.entries import Entry, Workspace, default_specs, entry_for


def _peak_ram() -> int:
    """Linux carries ru_maxrss over from the parent process, but not VmHWM."""
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _timed(work: Callable[[], Any]) -> tuple[Any, dict[str, Any]]:
    start = time.perf_counter()
    result = work()
    return result, {"seconds": time.perf_counter() - start, "peak_ram": _peak_ram()}


def idle() -> int:
    default_specs()
    return _peak_ram()


def of_entry(
    spec: str, operations: list[str], format: str, threads: int, paths: list[list[str]], targets: list[dict[str, Any]]
) -> dict[str, Any]:
    """Each operation's cost and outcome, for the last pair of `paths` and the last of `targets`.

    The first is one variant. It pays for imports and first calls, which would swamp a small dataset's time.
    """
    entry, outcomes = entry_for(spec), {}
    for (source, stored), target in zip(paths, targets, strict=True):
        space = Workspace(Path(source), format, Path(stored), threads)
        outcomes = {operation: _operate(entry, operation, space, target) for operation in operations}
    return outcomes


def _operate(entry: Entry, operation: str, space: Workspace, target: dict[str, Any]) -> dict[str, Any]:
    if operation == "compress":
        _, cost = _timed(lambda: entry.compress(space))
        size = checksums.folder_size(space.stored)
        return cost | {"size": size, "bytes": entry.breakdown(space), "note": entry.note(space)}
    if operation == "decompress":
        with tempfile.TemporaryDirectory(dir=space.stored.parent) as folder:
            _, cost = _timed(lambda: entry.decompress(space, Path(folder)))
            if entry.kind == "format":
                return cost | {"checksum": checksums.of_values(Path(folder, space.source.name))}
            return cost | {"checksum": checksums.of_files(Path(folder))}
    if operation == "load":
        _, cost = _timed(lambda: deque(entry.load(space), maxlen=0))
        return cost | {"checksum": checksums.of_dosages(entry.load(space))}
    answer, cost = _timed(lambda: workloads.answer(operation, entry, space, workloads.Target(**target)))
    return cost | {"checksum": checksums.of_numbers(answer)}


def of_command(arguments: list[str], folder: str) -> dict[str, Any]:
    """A gtbench command without the interpreter's start and the imports: it runs twice, and the second is timed."""
    from gtbench.application import run_here

    os.chdir(folder)
    run_here(arguments)
    said, cost = _timed(lambda: run_here(arguments))
    return cost | {"said": said}


def of_share(path: str, shares: int, threads: int) -> dict[str, Any]:
    """Loading the first of some equal shares of the variants. As `of_command`, the second time."""

    def load() -> None:
        with gtcore.open(path, threads=threads) as cohort:
            deque(cohort.iter_dosages(part=(0, shares)), maxlen=0)

    load()
    return _timed(load)[1]
