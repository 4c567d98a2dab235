"""Turn a matrix that arrives by rows into one that is read by columns, through a temporary file."""

import os
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import DTypeLike, NDArray

TILE_BYTES = 16 << 20


class Transposer:
    """Rows gather into a tile, which is stored transposed; a range of columns is then one read from each tile."""

    def __init__(self, file: BinaryIO, dtype: DTypeLike) -> None:
        self._file, self._dtype = file, np.dtype(dtype)
        self._waiting: list[NDArray[Any]] = []
        self._waiting_bytes = 0
        self._tiles: list[tuple[int, int]] = []

    def add(self, rows: NDArray[Any]) -> None:
        self._waiting.append(rows)
        self._waiting_bytes += rows.nbytes
        if self._waiting_bytes >= TILE_BYTES:
            self.finish()

    def finish(self) -> None:
        """Call this before `columns`."""
        if self._waiting:
            tile = np.concatenate(self._waiting, dtype=self._dtype)
            self._tiles.append((self._file.tell(), len(tile)))
            self._waiting, self._waiting_bytes = [], 0
            self._file.write(tile.T.tobytes())
            self._file.flush()

    def columns(self, start: int, stop: int) -> NDArray[Any]:
        """These columns as rows. Several threads may call this at once."""
        parts = [np.empty((stop - start, 0), self._dtype)]
        for offset, height in self._tiles:
            size = height * self._dtype.itemsize
            data = os.pread(self._file.fileno(), (stop - start) * size, offset + start * size)
            parts.append(np.frombuffer(data, self._dtype).reshape(stop - start, height))
        return np.concatenate(parts, axis=1)


def batches(count: int, bytes_each: int, most: int = 8192) -> list[tuple[int, int]]:
    """Ranges that cover `count` rows, each of a few megabytes."""
    step = max(1, min(most, (4 << 20) // max(1, bytes_each)))
    return [(start, min(start + step, count)) for start in range(0, count, step)]
