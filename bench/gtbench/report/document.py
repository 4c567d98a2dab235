"""What a report is made of, whether it becomes HTML, Markdown or lines on a terminal. Every string is plain text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Results = dict[str, Any]
Panel = Callable[["Axes"], None]


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None
    """A number's, to sort by."""
    tone: str = ""
    """good or bad."""


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    text: str


class Table:
    def __init__(self, head: Sequence[str], rows: Sequence[Sequence[Cell | str]]) -> None:
        self.head = list(head)
        self.rows = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
        self.numeric = [any(row[column].value is not None for row in self.rows) for column in range(len(head))]


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 1
    height: float = 3.6
    """Of a row of panels, in inches."""


@dataclass(frozen=True)
class Answer:
    question: str
    entry: str
    figures: str
    command: str


@dataclass(frozen=True)
class Answers:
    answers: Sequence[Answer]


Part = Heading | Text | Table | Figure | Answers


def printable(text: str) -> str:
    """A file's name may hold line feeds, terminal escapes, and bytes that are not UTF-8."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def significant(value: float) -> str:
    """Three significant digits or the whole number, and never an exponent."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    return f"{value:.{2 - int(f'{value:.2e}'.partition('e')[2])}f}" if value else "0"


def number(value: float | None, unit: str = "") -> Cell:
    if value is None:
        return Cell("")
    return Cell((f"{value:,}" if isinstance(value, int) else significant(value)) + unit, value)


def percent(share: float | None) -> Cell:
    return number(None if share is None else 100.0 * share, "%")


def megabytes(size: float) -> Cell:
    return Cell(f"{size / 1e6:.0f}", size)


def rounded_size(size: float) -> str:
    unit, name = next((pair for pair in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB")) if size >= pair[0]), (1e3, "kB"))
    return f"{significant(size / unit)} {name}"


def duration(seconds: float) -> str:
    unit, name = next((pair for pair in ((3600, "h"), (60, "min")) if seconds >= 2 * pair[0]), (1, "s"))
    return f"{significant(1e3 * seconds)} ms" if seconds < 1 else f"{significant(seconds / unit)} {name}"


def seconds(cost: dict[str, Any], unit: float = 1) -> Cell:
    """The median, and half of the range as a share of it."""
    median, taken = cost["median"], cost["seconds"]
    spread = f" ±{(max(taken) - min(taken)) / 2 / median:.0%}" if len(taken) > 1 else ""
    return Cell(significant(median / unit) + spread, median)


def machine(results: Results) -> list[Part]:
    facts = results["machine"]
    commit = f" gtbench is at commit {results['commit']}." if results.get("commit") else ""
    return [
        Heading("Machine"),
        Text(
            f"{facts['cpu']}, {facts['cpus']} CPUs, {facts['memory'] / 1e9:.0f} GB, {facts['system']}, "
            f"AVX2 {'on' if facts['avx2'] else 'off'}; {results['created']}. "
            f"An idle interpreter takes {megabytes(results['idle_ram']).text} MB."
        ),
        Text(", ".join(f"{name} {version}" for name, version in results["versions"].items()) + "." + commit),
        *(
            Text(
                f"Measured on the worker {name}: {one['host']}, {one['machine']['cpu']}, {one['machine']['cpus']} CPUs."
            )
            for name, one in results.get("workers", {}).items()
        ),
    ]
