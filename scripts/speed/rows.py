"""A timed job with its target, and the table of them."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from gtbench.harness.isolation import time_program
from gtbench.harness.peers import Job
from gtbench.harness.runner import summary


@dataclass
class Row:
    """A row's ratio is to the first row of its task. The targets are upper limits."""

    task: str
    label: str
    measure: Callable[[Path], dict[str, Any]]
    ratio: float | None = None
    seconds: float | None = None
    megabytes: int | None = None
    output: str | None = None
    """A file whose size is shown."""
    outcomes: list[dict[str, Any]] = field(default_factory=list)


def ours(task: str, label: str, arguments: str, **more: Any) -> Row:
    return Row(task, label, Job(task, "gtbench", arguments).run, **more)


def program(task: str, label: str, command: Sequence[str], **more: Any) -> Row:
    return Row(task, label, partial(time_program, command), **more)


def in_process(task: str, label: str, setup: str, work: str, times: int = 1, **more: Any) -> Row:
    """The median time of some Python statements, without the imports and whatever else is in `setup`.

    Nothing multiplies matrices, and BLAS's threads would keep a core busy for a while after NumPy's import.
    """
    code = f"import statistics, timeit\n{setup}\n"
    code += f"print(statistics.median(timeit.repeat({work!r}, number=1, repeat={times}, globals=globals())))"

    def measure(folder: Path) -> dict[str, Any]:
        outcome = time_program(["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-c", code], folder)
        return outcome | {"seconds": float(outcome["said"])}

    return Row(task, label, measure, **more)


def take(rows: Sequence[Row], folder: Path, repeats: int) -> None:
    """The first round makes the archives, so it is in order. The others are shuffled."""
    for repeat in range(repeats):
        print(f"round {repeat + 1} of {repeats}", file=sys.stderr)
        for row in random.sample(rows, len(rows)) if repeat else rows:
            row.outcomes.append(row.measure(folder))


def table(rows: Sequence[Row], folder: Path) -> Iterator[str]:
    yield "| job | tool | seconds | range | ratio | target | peak MB | bytes |\n|---|---|--:|--:|--:|---|--:|--:|"
    firsts: dict[str, float] = {}
    for row in rows:
        median, seconds, peak = summary(row.outcomes).values()
        task = "" if row.task in firsts else row.task
        ratio = median / firsts.setdefault(row.task, median)
        targets = [_judged(ratio, row.ratio, ""), _judged(median, row.seconds, " s")]
        peak_text = f"{peak / 1e6:.0f}" + (f" of {_judged(peak / 1e6, row.megabytes, '')}" if row.megabytes else "")
        size = f"{(folder / row.output).stat().st_size:,}" if row.output else ""
        spread = f"{_figure(min(seconds))}-{_figure(max(seconds))}"
        cells = task, row.label, _figure(median), spread, _figure(ratio), ", ".join(filter(None, targets)), peak_text
        yield f"| {' | '.join([*cells, size])} |"


def _judged(value: float, limit: float | None, unit: str) -> str:
    return "" if limit is None else f"{round(limit, 4):g}{unit}" + ("" if value <= limit else " **missed**")


def _figure(value: float) -> str:
    return f"{value:#.3g}".rstrip(".")
