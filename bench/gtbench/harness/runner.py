"""Take every measurement of every entry, in shuffled order, and gather the results."""

from __future__ import annotations

import json
import os
import random
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import datasets, machine
from gtbench.harness.entries import CodecEntry, Entry, default_specs, entry_for

RESULTS_VERSION = 1
OPERATIONS = ("compress", "decompress", "load")


@dataclass(frozen=True)
class Settings:
    keep: gtcore.Keep
    head: int | None
    repeats: int
    timeout: float | None
    threads: int


class _Stopped(Exception):
    """Its arguments are an entry's status and the reason."""


def benchmark(
    origins: list[str], specs: list[str], settings: Settings, progress: Callable[[int, int, str], None]
) -> dict[str, Any]:
    """The content of results.json."""
    entries = list({entry.method.spec: entry for entry in map(entry_for, specs or default_specs())}.values())
    origins = list(dict.fromkeys(origins)) or [str(datasets.DEMO)]
    for origin in origins:
        if origin != "-" and not Path(origin).exists():
            raise gtcore.InputError(origin, "there is no such file")
    results: dict[str, Any] = {
        "results_version": RESULTS_VERSION,
        "created": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "machine": machine.describe(),
        "versions": machine.versions(),
        "settings": asdict(settings) | {"keep": settings.keep.value},
        "datasets": [],
        "rows": [],
    }
    done, total = 0, len(origins) * len(entries) * len(OPERATIONS) * settings.repeats
    # Bad input is found before any time is spent on measuring.
    with tempfile.TemporaryDirectory(prefix="gtbench-") as scratch:
        prepared = []
        for number, (origin, name) in enumerate(zip(origins, datasets.names(origins), strict=True)):
            progress(done, total, f"{name}: preparing")
            folder = Path(scratch, str(number))
            prepared.append(
                (folder, datasets.prepare(origin, name, folder, settings.keep, settings.head, settings.threads))
            )
        results["idle_ram"] = _in_new_process({"operation": "idle"}, Path(scratch), None)["peak_ram"]
        for folder, dataset in prepared:
            trials = [_Trial(entry, dataset, folder / str(number), settings) for number, entry in enumerate(entries)]
            for trial, operation in _schedule(trials, settings.repeats):
                done += 1
                if not trial.stopped:
                    progress(done, total, f"{dataset.facts['name']}: {trial.entry.method.spec}, {operation}")
                    trial.take(operation)
            results["datasets"].append(dataset.facts)
            results["rows"] += [trial.row() for trial in trials]
            shutil.rmtree(folder)
    return results


def _schedule(trials: list[_Trial], repeats: int) -> Iterator[tuple[_Trial, str]]:
    """A new order for each round, so that a drift in the machine's speed favours nobody."""
    for _ in range(repeats):
        for operations in (OPERATIONS[:1], OPERATIONS[1:]):
            jobs = [(trial, operation) for trial in trials for operation in operations]
            yield from random.sample(jobs, len(jobs))


class _Trial:
    """One entry on one dataset."""

    def __init__(self, entry: Entry, dataset: datasets.Dataset, folder: Path, settings: Settings) -> None:
        self.entry, self._dataset, self._folder, self._settings = entry, dataset, folder, settings
        self._outcomes: dict[str, list[dict[str, Any]]] = {operation: [] for operation in OPERATIONS}
        self.stopped: tuple[str, str] | None = None

    def take(self, operation: str) -> None:
        dataset, stored = self._dataset, [self._folder / "warm-up", self._folder / "stored"]
        for folder in stored if operation == "compress" else ():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
        job = {
            "operation": operation,
            "spec": self.entry.method.spec,
            "format": dataset.facts["format"],
            "threads": self._settings.threads,
            "paths": [[str(dataset.warm_up), str(stored[0])], [str(dataset.source), str(stored[1])]],
        }
        try:
            outcome = _in_new_process(job, self._folder, self._settings.timeout)
            if outcome.get("checksum") != {"decompress": dataset.facts["sha256"], "load": dataset.dosages}.get(
                operation
            ):
                raise _Stopped("mismatch", "the result differs from the input")
            self._outcomes[operation].append(outcome)
        except _Stopped as stop:
            self.stopped = stop.args[0], f"{operation}: {stop.args[1]}"
            shutil.rmtree(self._folder)

    def row(self) -> dict[str, Any]:
        """An entry that was not verified has no figures."""
        method, facts = self.entry.method, self._dataset.facts
        row = {"dataset": facts["name"], "entry": method.spec, "kind": self.entry.kind, "parameters": method.settings}
        if isinstance(self.entry, CodecEntry):
            row["codec_version"] = self.entry.method.version
        if self.stopped:
            return row | {"status": self.stopped[0], "note": self.stopped[1]}
        stored = self._outcomes["compress"][-1]
        if references := self.entry.method.references() if isinstance(self.entry, CodecEntry) else []:
            row["size_with_reference"] = stored["size"] + sum(path.stat().st_size for path in references)
        return row | {
            "status": "verified",
            "note": stored["note"],
            "size": stored["size"],
            "bytes": stored["bytes"],
            "ratio": facts["bytes"] / stored["size"],
            "bits_per_genotype": 8 * stored["size"] / (facts["samples"] * facts["variants"]),
            **{operation: _summary(outcomes) for operation, outcomes in self._outcomes.items()},
        }


def _summary(outcomes: list[dict[str, Any]]) -> dict[str, Any]:
    seconds = [outcome["seconds"] for outcome in outcomes]
    peak = max(outcome["peak_ram"] for outcome in outcomes)
    return {"median": statistics.median(seconds), "seconds": seconds, "peak_ram": peak}


def _in_new_process(job: dict[str, Any], folder: Path, timeout: float | None) -> dict[str, Any]:
    exchange = folder / "job.json"
    exchange.write_text(json.dumps(job))
    try:
        ended = subprocess.run(
            [sys.executable, "-m", "gtbench.harness.worker", str(exchange)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=timeout,
            env=os.environ | {"PYTHONSAFEPATH": "1"},
        )
    except subprocess.TimeoutExpired:
        raise _Stopped("timeout", f"not done after {timeout:g} s") from None
    outcome: dict[str, Any] = job if ended.returncode else json.loads(exchange.read_text())
    if outcome == job:
        how = signal.strsignal(-ended.returncode) if ended.returncode < 0 else f"exit status {ended.returncode}"
        last_words = ended.stderr.decode(errors="replace").strip().splitlines()[-1:]
        raise _Stopped("failed", "; ".join([f"the process ended early ({how})", *last_words]))
    if "error" in outcome:
        raise _Stopped("failed", outcome["error"])
    return outcome
