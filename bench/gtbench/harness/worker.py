"""One measurement, in a process of its own. The argument is a JSON file with the job; the outcome replaces it."""

from __future__ import annotations

import json
import re
import resource
import sys
import tempfile
import time
from collections import deque
from pathlib import Path
from typing import Any

from gtbench.harness import checksums
from gtbench.harness.entries import Entry, Workspace, default_specs, entry_for


def peak_ram() -> int:
    """Linux carries ru_maxrss over from the parent process, but not VmHWM."""
    status = Path("/proc/self/status")
    if status.exists() and (found := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(found[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _measure(entry: Entry, operation: str, space: Workspace) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(dir=space.stored.parent) as restored:
        start = time.perf_counter()
        if operation == "compress":
            entry.compress(space)
        elif operation == "decompress":
            entry.decompress(space, Path(restored))
        else:
            deque(entry.load(space), maxlen=0)
        cost = {"seconds": time.perf_counter() - start, "peak_ram": peak_ram()}

        if operation == "compress":
            size = checksums.folder_size(space.stored)
            return cost | {"size": size, "bytes": entry.breakdown(space), "note": entry.note(space)}
        if operation == "decompress":
            return cost | {"checksum": checksums.of_files(Path(restored))}
        return cost | {"checksum": checksums.of_dosages(entry.load(space))}


def _perform(job: dict[str, Any]) -> dict[str, Any]:
    if job["operation"] == "idle":
        default_specs()
        return {"peak_ram": peak_ram()}
    entry = entry_for(job["spec"])
    # The first pair is one variant. It pays for imports and first calls, which would swamp a small dataset's time.
    spaces = [Workspace(Path(source), job["format"], Path(stored), job["threads"]) for source, stored in job["paths"]]
    return [_measure(entry, job["operation"], space) for space in spaces][-1]


def main(path: Path) -> None:
    try:
        outcome = _perform(json.loads(path.read_text()))
    except Exception as error:
        outcome = {"error": f"{type(error).__name__}: {error}"}
    path.write_text(json.dumps(outcome))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
