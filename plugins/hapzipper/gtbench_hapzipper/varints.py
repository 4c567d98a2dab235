"""The paper's integers of varying length: 7 bits a byte, the highest first, and a 1 above the first byte."""

import numpy as np

from gtcore import Indices

_MOST_BYTES = 9


def encode(values: Indices) -> bytes:
    if (values < 0).any():
        raise ValueError("a varint cannot be negative")
    lengths = 1 + np.searchsorted(1 << 7 * np.arange(1, _MOST_BYTES), values, "right")
    ends = np.cumsum(lengths)
    shifts = 7 * (np.repeat(ends, lengths) - 1 - np.arange(lengths.sum()))
    out = (np.repeat(values, lengths) >> shifts & 127).astype(np.uint8)
    out[ends - lengths] |= 128
    return out.tobytes()


def decode(data: bytes) -> Indices:
    raw = np.frombuffer(data, np.uint8)
    starts = np.flatnonzero(raw & 128)
    lengths = np.diff(starts, append=len(raw))
    if lengths.sum() != len(raw) or (lengths > _MOST_BYTES).any():
        raise ValueError("a varint is malformed")
    shifts = 7 * (np.repeat(starts + lengths, lengths) - 1 - np.arange(len(raw)))
    return np.add.reduceat((raw & 127).astype(np.int64) << shifts, starts) if len(raw) else np.empty(0, np.int64)


def encode_positions(positions: Indices, origin: int = 0) -> bytes:
    """Ascending positions, each relative to the one before."""
    return encode(np.diff(positions, prepend=origin))


def decode_positions(data: bytes, origin: int = 0) -> Indices:
    return np.cumsum(decode(data)) + origin
