"""Whole-file compression, recognised by content and undone piece by piece."""

from __future__ import annotations

import importlib
import io
import itertools
import logging
import struct
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, BinaryIO

from gtcore.errors import DamagedError, InputError
from gtcore.pipeline import ordered_map

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

PIECE_BYTES = 2 << 20
FIRST_PIECE_BYTES = 1 << 16

_MAGIC = {"gzip": b"\x1f\x8b", "bz2": b"BZh", "lzma": b"\xfd7zXZ\0", "zstd": b"\x28\xb5\x2f\xfd"}
_BGZF_HEADER = struct.Struct("<4s6x6sH")
_BGZF_MARKS = (b"\x1f\x8b\x08\x04", b"\x06\0BC\x02\0")


class _Joined(io.RawIOBase):
    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces, self._rest = iter(pieces), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer) -> int:
        while not self._rest:
            piece = next(self._pieces, None)
            if piece is None:
                return 0
            self._rest = memoryview(piece)
        out = memoryview(buffer)
        size = min(len(out), len(self._rest))
        out[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def as_stream(pieces: Iterable[bytes]) -> BinaryIO:
    return io.BufferedReader(_Joined(pieces), 1 << 16)


def compression_of(start: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if start.startswith(magic)), None)


def read_pieces(file: BinaryIO) -> Iterator[bytes]:
    """A short first piece, as many readers want no more, then long ones."""
    size = FIRST_PIECE_BYTES
    while piece := file.read(size):
        yield piece
        size = PIECE_BYTES


def unzip(name: str, compression: str, raw: Iterator[bytes], threads: int) -> Generator[bytes, None, None]:
    try:
        if compression == "gzip":
            yield from _gunzip(name, as_stream(raw), threads)
        elif compression == "zstd":
            yield from _unzstd(as_stream(raw))
        else:
            yield from read_pieces(importlib.import_module(compression).open(as_stream(raw)))
    except ImportError:
        raise InputError(name, f"this Python was built without {compression}; decompress the file first") from None
    except EOFError:
        raise DamagedError(
            name, f"the {compression} data stops early; the file is cut short, so copy it again"
        ) from None
    except MemoryError:
        raise
    except Exception as error:  # each library has an error class of its own
        raise DamagedError(name, f"the {compression} data is damaged ({error}); copy the file again") from None


def _gunzip(name: str, file: BinaryIO, threads: int) -> Iterator[bytes]:
    """BGZF blocks state their sizes, so groups of them inflate in parallel. Other gzip members follow serially."""
    from isal import igzip

    open_gzip: Callable[[BinaryIO], BinaryIO] = igzip.open
    unread = b""

    def groups() -> Iterator[tuple[bytes, int]]:
        nonlocal unread
        group: list[bytes] = []
        total, last = 0, 0
        while len(unread := file.read(_BGZF_HEADER.size)) == _BGZF_HEADER.size:
            *marks, size = _BGZF_HEADER.unpack(unread)
            if tuple(marks) != _BGZF_MARKS or size < 27:
                break
            body = file.read(size + 1 - len(unread))
            if len(body) < size + 1 - len(unread):
                raise EOFError
            last = min(int.from_bytes(body[-4:], "little"), 1 << 16)
            group += (unread, body)
            total += last
            if total >= PIECE_BYTES:
                yield b"".join(group), total
                group, total = [], 0
        yield b"".join(group), total
        if last and not unread:
            logging.getLogger("gtbench").warning("%s has no BGZF end-of-file mark; it may be cut short", name)

    def inflate(group: tuple[bytes, int]) -> bytes:
        with open_gzip(io.BytesIO(group[0])) as members:
            return members.read(group[1]) + members.read()

    yield from ordered_map(inflate, groups(), threads, ahead=threads)
    if unread.strip(b"\0"):
        rest = as_stream(itertools.chain([unread], read_pieces(file)))
        yield from read_pieces(open_gzip(rest))
    elif any(piece.strip(b"\0") for piece in read_pieces(file)):
        raise ValueError("there are zeros between its members")


def _unzstd(file: BinaryIO) -> Iterator[bytes]:
    """zstandard's own stream reader takes a cut frame for a whole one."""
    import zstandard

    data = file.read(1 << 12)
    while data:
        frame = zstandard.ZstdDecompressor().decompressobj()
        while not frame.eof:
            if not data:
                raise EOFError
            yield frame.decompress(data)
            data = frame.unused_data or file.read(1 << 12)
