"""GQT's genotype expressions.

EXPR := STATE+ | FUNC [OP NUMBER]       FUNC := count(STATE+) | pct(STATE+) | maf()
"""

from __future__ import annotations

import math
import operator
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from gtbench_gqt.tally import STATES, Tally
from gtcore import Indices, Strings, UsageError

_FUNCTIONS = ("count", "pct", "maf")
_OPERATORS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_TOKEN = re.compile(rf"{_NUMBER}|\w+|[=!<>]=|\S")


@dataclass(frozen=True)
class Expression:
    text: str
    function: str | None
    weights: tuple[int, ...]
    comparison: tuple[str, Fraction] | None = None

    @classmethod
    def parse(cls, text: str) -> Expression:
        tokens = _Tokens(text)
        function = tokens.take().lower() if tokens.next.lower() in _FUNCTIONS else None
        if not function:
            weights = tokens.states(f"a state ({', '.join(STATES)}) or a function ({', '.join(_FUNCTIONS)})")
            tokens.expect([""], f"another state ({', '.join(STATES)}), or the end")
            return cls(text, None, weights)
        tokens.expect(["("], "(")
        weights = (0, 1, 2, 0) if function == "maf" else tokens.states(f"a state ({', '.join(STATES)})")
        tokens.expect([")"], ")" if function == "maf" else f"another state ({', '.join(STATES)}), or )")
        if not tokens.next:
            return cls(text, function, weights)
        symbol = tokens.expect(list(_OPERATORS), f"a comparison ({' '.join(_OPERATORS)}), or the end")
        number = Fraction(tokens.take()) if re.fullmatch(_NUMBER, tokens.next) else tokens.refuse("a number")
        tokens.expect([""], "the end; give each further condition its own -p and -g")
        return cls(text, function, weights, (symbol, number))

    def tally(self, columns: Indices) -> Tally:
        return Tally(columns, self.weights, self.function is None)

    def _scale(self, samples: int) -> int:
        return {"pct": samples, "maf": 2 * samples}.get(self.function or "", 1)

    def holds(self, totals: NDArray[Any], samples: int) -> NDArray[np.bool]:
        """Compared exactly: nothing is rounded to a whole count or to a float."""
        if self.comparison is None:
            return np.asarray(totals if self.function is None else np.ones(len(totals), bool))
        symbol, number = self.comparison
        bound = min(number * self._scale(samples), Fraction(2 * samples + 1))
        if symbol in ("==", "!=") and bound.denominator > 1:
            return np.full(len(totals), symbol == "!=")
        return np.asarray(_OPERATORS[symbol](totals, math.ceil(bound) if symbol in ("<", ">=") else math.floor(bound)))

    def values(self, totals: Indices, samples: int) -> Strings:
        scale, possible = self._scale(samples), range(int(totals.max(initial=0)) + 1)
        return Strings.of(
            str(total) if self.function == "count" else f"{total / scale:.6g}" for total in possible
        ).take(totals.astype(np.int64))


class _Tokens:
    def __init__(self, text: str) -> None:
        self._text = text
        self._rest = [*((match[0], match.start()) for match in _TOKEN.finditer(text)), ("", len(text))]

    @property
    def next(self) -> str:
        return self._rest[0][0]

    def take(self) -> str:
        return self._rest.pop(0)[0]

    def refuse(self, wanted: str) -> NoReturn:
        token, place = self._rest[0]
        found = f"'{token}'" if token else "its end"
        raise UsageError(f"in the expression '{self._text}', at {found} (character {place + 1}), expected {wanted}")

    def expect(self, allowed: list[str], wanted: str) -> str:
        return self.take() if self.next in allowed else self.refuse(wanted)

    def states(self, wanted: str) -> tuple[int, ...]:
        named = set()
        while self.next.upper() in STATES:
            named.add(self.take().upper())
        return tuple(int(state in named) for state in STATES) if named else self.refuse(wanted)
