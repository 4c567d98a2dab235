"""The paper's separate files, as parts of one buffer. Each is compressed alone with bzip2."""

import importlib
import struct
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtcore import UsageError


def _bzip2() -> Any:
    try:
        return importlib.import_module("bz2")
    except ImportError:
        raise UsageError("this Python was built without bz2, which hapzipper needs") from None


def pack(parts: Sequence[bytes]) -> bytes:
    """Each part's compressed length in 4 bytes, and then the parts. An empty part stays empty."""
    packed = [_bzip2().compress(part) if part else b"" for part in parts]
    return struct.pack(f"<{len(parts)}I", *map(len, packed)) + b"".join(packed)


def unpack(data: bytes, count: int, most: int) -> list[bytes]:
    """ValueError if a part is damaged, or has more than `most` bytes."""
    edges = 4 * count + np.cumsum([0, *np.frombuffer(data, "<u4", count).tolist()])
    if edges[-1] != len(data):
        raise ValueError("HapZipper's parts do not fill their block")
    parts = []
    for start, stop in pairwise(edges):
        stream = _bzip2().BZ2Decompressor()
        try:
            parts.append(stream.decompress(data[start:stop], most + 1))
        except OSError as error:
            raise ValueError(f"a bzip2 part does not decompress ({error})") from None
        if start < stop and not stream.eof:
            raise ValueError("a bzip2 part is cut short, or too long")
    return parts


def pack_bits(bits: NDArray[np.bool]) -> bytes:
    """Nothing, if they are all 0."""
    return np.packbits(bits).tobytes() if bits.any() else b""


def unpack_bits(data: bytes, count: int) -> NDArray[np.bool]:
    if len(data) not in (0, (count + 7) // 8):
        raise ValueError("a bit vector has the wrong length")
    return np.unpackbits(np.frombuffer(data, np.uint8), count=count).view(bool) if data else np.zeros(count, bool)
