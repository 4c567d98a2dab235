"""A paper's claim beside our figure, and the rules that give it a verdict."""

from __future__ import annotations

import enum
from dataclasses import dataclass, replace

from gtbench.papers.records import Cost
from gtbench.report import rows
from gtbench.report.document import duration, significant

# Ten times what it takes to start a program. Under this, both jobs are mostly overhead.
SHORTEST_SECONDS = 0.05
_TOLERANCE = 0.25
# A size that changes by less than this has not changed.
_LEAST_CHANGE = 1.02
# A claim without a figure is taken to mean at least this gain, so noise that reaches it leaves the claim open.
_LEAST_MEANT = 1.1


class Verdict(str, enum.Enum):
    REPRODUCED = "reproduced"
    BETTER = "better than the paper"
    SMALLER = "same direction but smaller"
    CONTRADICTED = "contradicted"
    UNTESTED = "cannot be tested here"


@dataclass(frozen=True)
class Claim:
    statement: str
    paper: str
    here: str
    verdict: Verdict
    rule: str
    """What would reproduce it, or else why it cannot be tested."""
    cause: str = ""
    """A sentence with a measurement, which is shown if the result falls short of the paper's."""


@dataclass(frozen=True)
class Ratio:
    """How many times better something is, and the range that noise leaves for that."""

    value: float | None = None
    least: float = 0
    most: float = 0
    obstacle: str = ""
    """Why it can have no verdict."""


UNMEASURED = Ratio(obstacle="it was not measured")


def times(ratio: float | None) -> str:
    return "" if ratio is None else f"{significant(ratio)}\N{MULTIPLICATION SIGN}"


def over(larger: float | None, smaller: float | None) -> Ratio:
    """Of two exact figures, such as sizes."""
    if not larger or not smaller:
        return UNMEASURED
    return Ratio(ratio := larger / smaller, ratio / _LEAST_CHANGE, ratio)


def speed_up(slower: Cost | None, faster: Cost | None) -> Ratio:
    if not slower or not faster:
        return UNMEASURED
    slow, fast = rows.noise(slower), rows.noise(faster)
    short = max(slower["median"], faster["median"]) < SHORTEST_SECONDS
    obstacle = f"both jobs take under {duration(SHORTEST_SECONDS)}" * short
    return Ratio(slower["median"] / faster["median"], slow.least / fast.most, slow.most / fast.least, obstacle)


def gain(statement: str, paper: float, here: Ratio, cause: str = "") -> Claim:
    """One method is so many times smaller or faster than another. The part over 1 must be near the paper's."""
    least, most = (1 + (paper - 1) * (1 + side * _TOLERANCE) for side in (-1, 1))
    return _judged(statement, times(paper), here, least, most, cause)


def gain_from(statement: str, least: float, here: Ratio, most: float | None = None, cause: str = "") -> Claim:
    """The paper gives a range, or only its lower end. Twice that is then better than the paper."""
    paper = f"{times(least)} to {times(most)}" if most else f"at least {times(least)}"
    return _judged(statement, paper, here, least, most or 2 * least, cause)


def _judged(statement: str, paper: str, here: Ratio, least: float, most: float, cause: str) -> Claim:
    if obstacle := _obstacle(here, least):
        return untested(statement, paper, obstacle, times(here.value))
    assert here.value
    if here.least <= 1:
        verdict = Verdict.CONTRADICTED
    else:
        verdict = Verdict.SMALLER if here.value < least else Verdict.BETTER if here.value > most else Verdict.REPRODUCED
    return Claim(statement, paper, times(here.value), verdict, f"{times(least)} to {times(most)}", cause)


def concession(statement: str, paper: float, here: Ratio, cause: str = "") -> Claim:
    """The paper grants a rival a lead of so many times. A smaller lead is better than the paper."""
    claim = gain(statement, paper, here, cause)
    turned = {
        Verdict.BETTER: Verdict.CONTRADICTED,
        Verdict.SMALLER: Verdict.BETTER,
        Verdict.CONTRADICTED: Verdict.BETTER,
    }
    return replace(claim, verdict=turned.get(claim.verdict, claim.verdict))


def _obstacle(here: Ratio, claimed: float) -> str:
    return here.obstacle or "the repeats differ too much" * (here.least <= 1 and claimed <= here.most)


def direction(statement: str, paper: str, here: Ratio, cause: str = "") -> Claim:
    """As `gain`, where the paper gives no figure."""
    if obstacle := _obstacle(here, _LEAST_MEANT):
        return untested(statement, paper, obstacle, times(here.value))
    return fact(statement, paper, times(here.value), here.least > 1, f"over {times(1.0)}, beyond the noise", cause)


def figure(
    statement: str, paper: float, here: float | None, unit: str = "", no_effect: float | None = None, cause: str = ""
) -> Claim:
    """A figure is about the paper's. If it measures a benefit, `no_effect` is its value without the method."""
    if here is None:
        return untested(statement, significant(paper) + unit, UNMEASURED.obstacle)
    if abs(here - paper) <= _TOLERANCE * paper:
        verdict = Verdict.REPRODUCED
    elif no_effect is None or (effect := (here - no_effect) / (paper - no_effect)) <= 0:
        verdict = Verdict.CONTRADICTED
    else:
        verdict = Verdict.BETTER if effect > 1 else Verdict.SMALLER
    rule = " to ".join(significant(paper * (1 + side * _TOLERANCE)) + unit for side in (-1, 1))
    return Claim(statement, significant(paper) + unit, significant(here) + unit, verdict, rule, cause)


def fact(statement: str, paper: str, here: str, is_so: bool, rule: str, cause: str = "", obstacle: str = "") -> Claim:
    """A claim that is true or false."""
    if obstacle:
        return untested(statement, paper, obstacle, here)
    return Claim(statement, paper, here, Verdict.REPRODUCED if is_so else Verdict.CONTRADICTED, rule, cause)


def untested(statement: str, paper: str, reason: str, here: str = "") -> Claim:
    return Claim(statement, paper, here, Verdict.UNTESTED, reason)
