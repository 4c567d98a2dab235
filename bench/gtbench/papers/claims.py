"""A paper's claim beside our figure, and the rule that decides whether it holds here."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from gtbench.report.document import Cell, seconds, significant

Record = dict[str, Any]
Records = dict[str, list[Record]]


@dataclass(frozen=True)
class Claim:
    statement: str
    paper: str
    here: str
    holds: bool | None
    """None if it could not be tested."""
    rule: str
    agrees: bool = False
    """It does not hold, but only because the effect is smaller than the paper's."""

    @property
    def verdict(self) -> Cell:
        if self.holds is None:
            return Cell("not tested")
        return Cell("holds", tone="good") if self.holds else Cell("does not hold", tone="bad")


def times(ratio: float | None) -> str:
    return "no figure" if ratio is None else f"{significant(ratio)}\N{MULTIPLICATION SIGN}"


def gain(statement: str, paper: float, here: float | None) -> Claim:
    """One method is so many times smaller or faster than another. Half of the paper's gain is enough.

    The paper's figure goes before the statement's last comparative, since it is part of what is judged.
    """
    bound = (1 + paper) / 2
    statement = re.sub(r"(.*) (smaller|faster|longer|fewer)\b", rf"\1 {times(paper)} \2", statement)
    holds, agrees = (None, False) if here is None else (here >= bound, 1 < here < bound)
    return Claim(statement, times(paper), times(here), holds, f"at least {times(bound)}", agrees)


def direction(statement: str, paper: str, here: float | None) -> Claim:
    """As `gain`, where the paper gives no figure."""
    return Claim(statement, paper, times(here), None if here is None else here > 1, f"over {times(1.0)}")


def near(statement: str, paper: float, here: float | None, unit: str = "") -> Claim:
    """A figure is about the paper's."""
    shown, holds = ("no figure", None) if here is None else (significant(here) + unit, abs(here - paper) <= paper / 4)
    return Claim(statement, significant(paper) + unit, shown, holds, "within a quarter of the paper's")


def pick(records: Iterable[Record], **wanted: object) -> list[Record]:
    return [record for record in records if all(record.get(key) == value for key, value in wanted.items())]


def one(records: Iterable[Record], **wanted: object) -> Record:
    return pick(records, **wanted)[0]


def speed_up(theirs: Record, ours: Record) -> float | None:
    """Of two timed jobs."""
    return theirs["time"]["median"] / ours["time"]["median"] if "time" in theirs and "time" in ours else None


def timing(job: Record) -> Cell:
    """Its time, or why it has none."""
    return seconds(job["time"]) if "time" in job else Cell(job["status"])
