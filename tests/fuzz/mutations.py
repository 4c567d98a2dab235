"""Changes to bytes, and the means to get them past checksums and general compressors."""

from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from unittest import mock

import numpy as np
import zstandard

from gtbench_gbc import compressors
from gtbench_gqt import _index
from gtbench_hapzipper import parts
from support.naive_gtpk import raw_sections, varint

_NUMBERS = [b"\0", b"\1", b"\x7f", b"\x80", b"\xff", b"\xff\xff", b"\0" * 4, b"\xff" * 4, b"\xff\xff\xff\x7f"]
_NUMBERS += [b"\0\0\0\x80", b"\xff" * 8, b"\xff" * 9 + b"\1", b"\xff\xff\xff\xff\x0f"]
_WORDS = [bytes([mark]) for mark in b"\t\n\r :;,=./|#-012N"] + [b"GT", b"./.", b"0|1", b"\t0/0", b"9" * 10, b"9" * 20]


def mutate(pick, data, same_length=False):
    """One change or a few."""
    out = bytearray(data)
    for _ in range(pick.choice((1, 1, 1, 2, 3, 8))):
        at, kind = pick.randrange(len(out) + 1), pick.randrange(10)
        at = at % 16 if pick.random() < 0.1 else at  # counts and lengths tend to come first
        if kind < 3:
            out[at : at + 1] = [byte ^ 1 << pick.randrange(8) for byte in out[at : at + 1]]
        elif kind == 3:
            out[at : at + 1] = [byte + pick.choice((1, -1, pick.randrange(256))) & 255 for byte in out[at : at + 1]]
        elif kind < 6:
            token = pick.choice(_NUMBERS if kind == 4 else _WORDS)
            out[at : at + len(token)] = token
        elif kind == 6:
            out[at:at] = pick.choice(_WORDS)
        elif kind == 7:
            piece = out[pick.randrange(len(out) + 1) :][: pick.randint(1, 64)]
            out[at : at + pick.choice((0, len(piece)))] = piece
        else:
            del out[at : at + pick.choice((1, 1, 4, 30, len(out)))]
    out = bytes(out[: len(data)] + data[len(out) :] if same_length else out)
    return out if out != data or not data else mutate(pick, data, same_length)


@lru_cache(maxsize=4096)
def _inflated_sections(stream):
    with suppress(ValueError, IndexError, zstandard.ZstdError):
        return [
            (name, 0, zstandard.decompress(data)) if method == 1 else (name, method, data)
            for name, method, data in raw_sections(stream)
        ]
    return []


def mutate_sections(pick, stream):
    """Change the content of one section, at any depth, or now and then the list itself."""
    sections = list(_inflated_sections(stream))
    if not sections or pick.random() < 0.08:
        return mutate(pick, stream)
    (at,) = pick.choices(range(len(sections)), [len(data) ** 0.5 + 1 for *_, data in sections])
    name, method, data = sections[at]
    sections[at : at + 1] = [(name, method, mutate_sections(pick, data))] * (pick.random() > 0.03)
    return b"".join(varint(len(name)) + name + varint(way) + varint(len(data)) + data for name, way, data in sections)


def reseal_gqt(payload, variants, samples):
    """GQT's payload has checksums of its own."""
    words = np.frombuffer(payload, "<u4", len(payload) // 4).copy()
    table = 1 + (variants + 1) // 2
    base = table + samples + 1
    if len(words) < base:
        return payload
    words[0] = _index.checksum(words[1:table])
    edges = [base + offset for offset in words[table:base].tolist()]
    for sample in range(samples):
        if edges[sample] + 1 < edges[sample + 1] <= len(words):
            words[edges[sample]] = _index.checksum(words[edges[sample] + 1 : edges[sample + 1]], sample)
    return words.tobytes() + payload[words.nbytes :]


class Inflaters:
    """Nearly any change to zstd or bzip2 data stops at that library, so these change what comes out of it."""

    def __init__(self):
        self.seen, self.victim, self.pick = {}, None, None

    def inside(self, stream):
        """The compressed pieces of `stream` that have been read so far."""
        return [data for data in self.seen if data in stream]

    @contextmanager
    def installed(self):
        decompress, unpack = lru_cache(256)(compressors.decompress), lru_cache(256)(parts.unpack)

        def gbc(name, data, most, exactly=False):
            out = decompress(name, data, most, exactly).tobytes()
            return np.frombuffer(mutate(self.pick, out, exactly) if self._hit(data) else out, np.uint8).copy()

        def hapzipper(data, count, most):
            out = list(unpack(data, count, most))
            if self._hit(data):
                at = self.pick.randrange(count)
                out[at] = mutate(self.pick, out[at], same_length=bool(out[at]) and self.pick.random() < 0.6)
            return out

        with ExitStack() as stack:
            stack.enter_context(mock.patch.object(compressors, "decompress", gbc))
            stack.enter_context(mock.patch.object(parts, "unpack", hapzipper))
            yield self

    def _hit(self, data):
        if self.pick is None:
            self.seen[data] = None
        return data == self.victim
