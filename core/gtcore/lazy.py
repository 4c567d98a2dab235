"""A cohort's dosages as a Dask array. Each task opens the file itself, so any worker can run it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from gtcore.arrays import Dosages, Indices
from gtcore.cluster import require
from gtcore.container import Piece
from gtcore.stamps import Stamp

if TYPE_CHECKING:
    from gtcore.source import Source


@dataclass(frozen=True)
class _Load:
    stamp: Stamp
    number: int
    rows: Indices | None
    columns: Indices | None
    shape: tuple[int, int]

    def __call__(self) -> Dosages:
        from gtcore.cohort import Cohort

        self.stamp.check()
        out = np.empty(self.shape, np.int8)
        with Cohort(self.stamp.path, threads=1) as cohort:
            next(islice(cohort.reader.chunks(fields=False), self.number, None)).dosages(self.rows, self.columns, out)
        return out


def dosage_array(source: Source, chosen: Iterable[tuple[int, Piece]], columns: Indices | None, width: int) -> Any:
    """`chosen` has each piece's number among the reader's chunks."""
    array, stamp = require("dask.array"), Stamp.of(source)
    loads = [_Load(stamp, number, piece.rows, columns, (piece.variants, width)) for number, piece in chosen]
    if not loads:
        return array.empty((0, width), dtype=np.int8)
    name = f"dosages-{require('dask.base').tokenize(stamp.files, columns, [(one.number, one.rows) for one in loads])}"
    graph = {(name, index, 0): (load,) for index, load in enumerate(loads)}
    return array.Array(graph, name, (tuple(load.shape[0] for load in loads), (width,)), np.int8)
