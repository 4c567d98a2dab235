"""The general compressors. Each works on pieces of a file, as pigz and `xz -T` do, so it has the codecs' threads."""

from __future__ import annotations

import importlib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import ClassVar

from gtcore import Configurable, ordered_map, parameter


@dataclass(frozen=True)
class Compressor(Configurable):
    module: ClassVar[str]
    piece_bytes: ClassVar[int]
    """Several times the window, so that cutting costs little."""

    def compress(self, data: bytes) -> bytes:
        raise NotImplementedError

    def decompress(self, data: bytes) -> bytes:
        plain: bytes = importlib.import_module(self.module).decompress(data)
        return plain

    def compress_file(self, source: Path, packed: Path, threads: int) -> None:
        """Each piece is stored after its length, in 4 bytes."""
        with source.open("rb") as file, packed.open("wb") as out:
            for piece in ordered_map(self.compress, iter(partial(file.read, self.piece_bytes), b""), threads):
                out.write(len(piece).to_bytes(4, "little") + piece)

    def read_file(self, packed: Path, threads: int) -> Iterator[bytes]:
        with packed.open("rb") as file:
            pieces = iter(lambda: file.read(int.from_bytes(file.read(4), "little")), b"")
            yield from ordered_map(self.decompress, pieces, threads)


@dataclass(frozen=True)
class Gzip(Compressor):
    """gzip, through zlib."""

    id, module, piece_bytes = "gzip", "zlib", 4 << 20
    level: int = parameter(6, "1 to 9", least=1, most=9)

    def compress(self, data: bytes) -> bytes:
        stream = zlib.compressobj(self.level, wbits=31)
        return stream.compress(data) + stream.flush()

    def decompress(self, data: bytes) -> bytes:
        return zlib.decompress(data, 31, self.piece_bytes)


@dataclass(frozen=True)
class Bzip2(Compressor):
    """bzip2."""

    id, module, piece_bytes = "bzip2", "bz2", 4 * 899_000
    level: int = parameter(9, "1 to 9", least=1, most=9)

    def compress(self, data: bytes) -> bytes:
        import bz2

        return bz2.compress(data, self.level)


@dataclass(frozen=True)
class Lzma(Compressor):
    """LZMA, as xz has it."""

    id, module, piece_bytes = "lzma", "lzma", 32 << 20
    level: int = parameter(6, "0 to 9", least=0, most=9)

    def compress(self, data: bytes) -> bytes:
        import lzma

        return lzma.compress(data, preset=self.level)


@dataclass(frozen=True)
class Zstd(Compressor):
    """Zstandard."""

    id, module, piece_bytes = "zstd", "zstandard", 16 << 20
    level: int = parameter(3, "1 to 22", least=1, most=22)

    def compress(self, data: bytes) -> bytes:
        import zstandard

        return zstandard.compress(data, self.level)


@dataclass(frozen=True)
class Brotli(Compressor):
    """Brotli."""

    id, module, piece_bytes = "brotli", "brotli", 16 << 20
    level: int = parameter(9, "0 to 11", least=0, most=11)

    def compress(self, data: bytes) -> bytes:
        import brotli

        return bytes(brotli.compress(data, quality=self.level))


COMPRESSORS: dict[str, type[Compressor]] = {kind.id: kind for kind in (Gzip, Bzip2, Lzma, Zstd, Brotli)}
