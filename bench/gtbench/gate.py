"""The regression gate: sizes by dataset and entry, beside those of a baseline file."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gtcore
from gtbench.harness import datasets, runner
from gtbench.harness.entries import entry_for
from gtbench.report import files
from gtbench.report.document import Cell, Heading, Part, Results, Table, Text, number

BASELINE_VERSION = 1
_FAULTS = ("grew", "failed", "timeout", "mismatch", "missing", "other input")


@dataclass(frozen=True)
class Baseline:
    keep: gtcore.Keep
    head: int | None
    datasets: dict[str, dict[str, Any]]
    """By name: the `sha256` of what the entries were given, and a `path` from the baseline's folder, if it is known."""
    sizes: dict[tuple[str, str], int]

    @classmethod
    def read(cls, path: Path) -> Baseline:
        content = files.read_versioned(path, "baseline", BASELINE_VERSION)
        with files.understanding(path, "baseline"):
            known = {
                str(one["name"]): {"path": one["path"] and os.fspath(one["path"]), "sha256": one["sha256"]}
                for one in content["datasets"]
            }
            sizes = {(str(row["dataset"]), str(row["entry"])): int(row["size"]) for row in content["rows"]}
            if not sizes or min(sizes.values()) < 1 or not {name for name, _ in sizes} <= known.keys():
                raise ValueError("it needs rows, each with a size and one of its datasets")
            return cls(gtcore.Keep(content["keep"]), content["head"] and int(content["head"]), known, sizes)

    @classmethod
    def of(cls, results: Results, paths: dict[str, str | None]) -> Baseline:
        known = {one["name"]: {"path": paths.get(one["name"]), "sha256": one["sha256"]} for one in results["datasets"]}
        sizes = {(row["dataset"], row["entry"]): row["size"] for row in results["rows"]}
        return cls(gtcore.Keep(results["settings"]["keep"]), results["settings"]["head"], known, sizes)

    def as_json(self) -> bytes:
        content = {"baseline_version": BASELINE_VERSION, "keep": self.keep.value, "head": self.head}
        known = [{"name": name, **facts} for name, facts in sorted(self.datasets.items())]
        rows = [{"dataset": name, "entry": entry, "size": size} for (name, entry), size in sorted(self.sizes.items())]
        return files.as_json(content | {"datasets": known, "rows": rows})

    def origins(self, folder: Path) -> dict[str, str]:
        """Where the datasets should be, by name, of those that have a place."""
        places = {name: os.path.normpath(folder / one["path"]) for name, one in self.datasets.items() if one["path"]}
        return places | ({datasets.DEMO_NAME: str(datasets.DEMO)} if datasets.DEMO_NAME in self.datasets else {})


def measure(
    wanted: dict[str, tuple[str, list[str]]], settings: runner.Settings, progress: Callable[[int, int, str], None]
) -> Results:
    """`wanted` gives each dataset's file and entries, by its name. An entry that is not installed gets no row.

    Rows are named as they were asked for, whatever a codec's defaults have become since.
    """
    results: Results = {"settings": {"keep": settings.keep.value, "head": settings.head}, "datasets": [], "rows": []}
    for name, (origin, specs) in wanted.items():
        if present := {spec: usual for spec in specs if (usual := _usual_spelling(spec))}:
            measured = runner.benchmark([origin], list(present), settings, progress, runner.ROUND_TRIP)
            rows = {row["entry"]: row for row in measured["rows"]}
            results["datasets"].append(measured["datasets"][0] | {"name": name})
            results["rows"] += [rows[usual] | {"dataset": name, "entry": spec} for spec, usual in present.items()]
    return results


def _usual_spelling(spec: str) -> str | None:
    try:
        return entry_for(spec).method.spec
    except gtcore.GtbenchError:
        return None


@dataclass(frozen=True)
class Change:
    dataset: str
    entry: str
    verdict: str
    before: int | None
    after: int | None
    note: str = ""

    @property
    def fails(self) -> bool:
        return self.verdict in _FAULTS

    @property
    def growth(self) -> float | None:
        """In percent."""
        return 100 * (self.after - self.before) / self.before if self.after and self.before else None


def compare(baseline: Baseline | None, results: Results, tolerance: float) -> list[Change]:
    """The faults come first. `tolerance` is in percent."""
    sizes, changes = dict(baseline.sizes) if baseline else {}, []
    digests = {dataset["name"]: dataset["sha256"] for dataset in results["datasets"]}
    for row in results["rows"]:
        name, note = row["dataset"], ""
        before, after = sizes.pop((name, row["entry"]), None), row.get("size")
        if row["status"] != "verified":
            verdict, note = row["status"] if row["status"] in _FAULTS else "failed", row["note"]
        elif baseline is None or before is None:
            verdict = "new"
        elif digests[name] != baseline.datasets[name]["sha256"]:
            verdict, note = "other input", "the dataset, --keep or --head is not the baseline's"
        elif 100 * abs(row["size"] - before) > tolerance * before:
            verdict = "grew" if row["size"] > before else "shrank"
        else:
            verdict = "same" if row["size"] == before else "within tolerance"
        changes.append(Change(name, row["entry"], verdict, before, after, note))
    changes += [Change(name, entry, "missing", size, None) for (name, entry), size in sizes.items()]
    return sorted(changes, key=lambda change: (not change.fails, change.dataset, change.entry))


def summary(changes: list[Change], tolerance: float, outcome: str) -> list[Part]:
    """Sizes that are the same to the byte are only counted."""
    counts = ", ".join(f"{count} {verdict}" for verdict, count in Counter(one.verdict for one in changes).items())
    lines: list[list[Cell | str]] = [
        [
            one.dataset,
            one.entry,
            number(one.before),
            number(one.after),
            "" if one.growth is None else Cell(f"{one.growth:+.2f}%", one.growth),
            ("FAIL: " if one.fails and outcome == "failed" else "") + one.verdict + f" ({one.note})" * bool(one.note),
        ]
        for one in changes
        if one.verdict != "same"
    ]
    table = Table(["dataset", "entry", "baseline bytes", "bytes now", "change", "verdict"], lines)
    return [
        Heading(f"Size check: {outcome}", 3),
        Text(f"{counts}. The tolerance is {tolerance:g}%."),
        *[table] * bool(lines),
    ]
