"""Work in other processes, so that a crash or a hang ends one measurement, and peak memory is that measurement's."""

from __future__ import annotations

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import stopwatch

# Any one of these stops glibc from tuning the others, which can double the time of a job that makes large arrays.
# Dask sets the first for its workers.
_ALLOCATOR_SETTINGS = ("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_", "MALLOC_MMAP_MAX_", "MALLOC_TOP_PAD_")


class Stopped(Exception):
    """Work that gave no figures. `status` is absent, failed, timeout or mismatch."""

    def __init__(self, status: str, reason: str, traceback: str = "") -> None:
        super().__init__(reason)
        self.status, self.traceback = status, traceback


def call(
    function: Callable[..., Any], arguments: dict[str, Any], timeout: float | None = None, folder: Path | None = None
) -> Any:
    """What a module's function returns in a new interpreter. Its arguments and its result go through JSON."""
    with tempfile.TemporaryDirectory(prefix="gtbench-") as scratch:
        exchange, stacks = Path(scratch, "job.json"), Path(scratch, "stacks.txt")
        job = {"module": function.__module__, "function": function.__name__, "arguments": arguments}
        exchange.write_text(json.dumps(job | {"timeout": timeout, "stacks": str(stacks)}))
        stacks.touch()
        try:
            said = _run([sys.executable, "-m", "gtbench.harness.worker", str(exchange)], timeout, folder)
        except Stopped as stop:  # a crash or a hang
            raise Stopped(stop.status, str(stop), stacks.read_text(errors="replace")) from None
        outcome = json.loads(exchange.read_text())
    if "stopped" in outcome:
        raise Stopped(*outcome["stopped"])
    if "result" not in outcome:
        raise _ended_early(0, said)
    return outcome["result"]


def time_program(
    command: Sequence[str], folder: Path | None, stdin: str = "", stdout: str = "", nested: bool = False
) -> dict[str, Any]:
    """The `seconds` and `peak_ram` of a process and its children, and the last line that it `said`.

    `nested` is for use within `call`, whose time-out then ends the program too.
    """
    launcher = [sys.executable, "-I", "-S", stopwatch.__file__, stdin, stdout]
    *said, figures = _run([*launcher, *command], None, folder, nested)
    seconds, peak, status = figures.split()
    if int(status):
        raise _ended_early(int(status), said)
    return {"seconds": float(seconds), "peak_ram": int(peak), "said": "".join(said[-1:])}


def _run(command: Sequence[str], timeout: float | None, folder: Path | None, nested: bool = False) -> list[str]:
    """The last lines of its output. Whatever it started ends with it."""
    environment = {name: value for name, value in os.environ.items() if name not in _ALLOCATOR_SETTINGS}
    if nested:  # an outside program in Python may import what is beside it
        environment.pop("PYTHONSAFEPATH", None)
    else:
        environment |= {"PYTHONSAFEPATH": "1", "GTBENCH_SKIP_PLUGINS": ",".join(_unusable_plugins())}
    with tempfile.TemporaryFile() as log:
        child = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            env=environment,
            cwd=folder,
            start_new_session=not nested,
        )
        try:
            child.wait(timeout)
        except subprocess.TimeoutExpired:
            raise Stopped("timeout", f"not done after {timeout:g} s") from None
        finally:
            _end(child)
        log.seek(max(0, log.seek(0, os.SEEK_END) - 4096))
        said = [line for line in log.read().decode(errors="replace").splitlines() if line.strip()]
    if child.returncode:
        raise _ended_early(child.returncode, said)
    return said


def _end(child: subprocess.Popen[bytes]) -> None:
    """Its process group, and the descendants that have left that."""
    for process in stopwatch.descendants(child.pid) if child.poll() is None else ():
        with suppress(ProcessLookupError, PermissionError):
            os.kill(process, signal.SIGKILL)
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()


def _unusable_plugins() -> list[str]:
    """Those that gave this process nothing. One whose import hangs would hold up every measurement."""
    registry = gtcore.installed()
    kinds = ("codecs", "column_codecs", "containers", "queries", "programs", "commands")
    useful = {registry.owner(kind, key) for kind in kinds for key in getattr(registry, kind)}
    unusable = [plugin for plugin, _ in registry.problems() if plugin not in useful]
    return [os.environ.get("GTBENCH_SKIP_PLUGINS", ""), *unusable]


def _ended_early(status: int, said: list[str]) -> Stopped:
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    complaints = [line for line in said if re.match(r"(?!\s).*(error|exception)", line, re.IGNORECASE)]
    cause = [" ".join(line.split()) for line in (complaints or said)[-1:]]
    return Stopped("failed", "; ".join([f"the process ended early ({how})", *cause]), "\n".join(said))
