"""The one operation under every GQT query: for each variant, something about the states of some samples."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gtbench_gqt.codec import Index
from gtcore import Calls, Indices, PayloadReader, everyone

STATES = ("HOM_REF", "HET", "HOM_ALT", "UNKNOWN")


class Tally(NamedTuple):
    """The sum, over the samples in `columns`, of their states' `weights`; or if `every`, whether none has weight 0."""

    columns: Indices
    weights: tuple[int, ...]
    every: bool = False


def from_calls(calls: Calls, tallies: Sequence[Tally]) -> list[NDArray[Any]]:
    matrix, answers = calls.dosage_matrix(), []
    for columns, weights, every in tallies:
        chosen = np.packbits(np.isin(np.arange(64 * len(everyone(calls.samples))), columns), bitorder="little")
        words = np.flatnonzero(chosen.view(np.uint64))
        low, high = (matrix[:, plane, words] & chosen.view(np.uint64)[words] for plane in range(2))
        lows, highs, both = (np.bitwise_count(bits).sum(axis=1, dtype=np.int64) for bits in (low, high, low & high))
        counts = (len(columns) - lows - highs + both, lows - both, highs - both, both)
        total = np.dot(weights, counts)
        answers.append(total == len(columns) if every else total)
    return answers


def from_bitmaps(payload: PayloadReader, rows: Indices, tallies: Sequence[Tally]) -> list[NDArray[Any]]:
    index, answers = Index(payload.read, payload.shape), []
    last = None
    for columns, weights, every in tallies:
        if columns is not last:
            last, records = columns, index.records(columns)
        answer = records.all_in(weights, index.order) if every else records.total(weights, index.order)
        answers.append(answer if len(rows) == len(answer) else answer[rows])
    return answers
