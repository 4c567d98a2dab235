"""The .pck file: a .bed replaced by SNPack's payloads, beside the same .bim and .fam (section 2.5).

The paper gives no byte layout, so this one is gtbench's own: the magic, a version and the number of samples;
each block as its SNP count, byte size and CRC-32, then its payload; and a block of no SNPs at the end.
"""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from gtbench_snpack.codec import PCK_MAGIC, SNPack
from gtcore import (
    SIZE_PARTS,
    Block,
    Capacity,
    Chunk,
    DamagedError,
    Encoded,
    Header,
    Indices,
    InputError,
    Reader,
    Shape,
    Source,
    Target,
    UsageError,
    VersionError,
    Words,
    ordered_map,
    regroup,
)
from gtcore.sidecars import BimChunk, BimRows, Sidecars, format_bim, format_fam

_VERSION = 1
_START = struct.Struct("<8sII")
_BLOCK = struct.Struct("<III")


def write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    codec = target.codec or SNPack()
    if not isinstance(codec, SNPack):
        raise UsageError(f"a .pck holds only snpack, not {codec.id}; write a .gtpk for that")

    def encode(group: list[Block]) -> tuple[bytes, bytes]:
        block = Block.concat(group)
        payload = Encoded.of(codec, block.calls, block.sites, target.threads).payload
        return _BLOCK.pack(len(block), len(payload), zlib.crc32(payload)) + payload, format_bim(header, block)

    pck, bim, fam = target.open(), target.open(".bim"), target.open(".fam")
    fam.write(format_fam(header))
    pck.write(_START.pack(PCK_MAGIC, _VERSION, len(header.samples)))
    groups = regroup(Capacity("a .pck set").check(header, blocks, target.lossy), codec.block)
    for stored, lines in ordered_map(encode, groups, target.threads):
        pck.write(stored)
        bim.write(lines)
    pck.write(_BLOCK.pack(0, 0, 0))


class _Entry(NamedTuple):
    offset: int
    variants: int
    size: int
    checksum: int


class PckReader(Reader):
    codec: SNPack = SNPack()

    def __init__(self, source: Source) -> None:
        if not source.head.startswith(PCK_MAGIC):
            raise InputError(source.name, "this is not a .pck that gtbench wrote: it does not start as one")
        self.source, self._file = source, source.seekable()
        self._size = os.fstat(self._file.fileno()).st_size
        _, version, samples = _START.unpack(self.read(0, _START.size))
        if version != _VERSION:
            raise VersionError(source.name, f".pck format {version} is unknown to this gtbench; upgrade it")
        self._entries = list(self._walk())
        self._sidecars = Sidecars(source, "pck")
        self.header, self.variants = self._sidecars.header, sum(entry.variants for entry in self._entries)
        if (samples, self.variants) != (len(self.header.samples), self._sidecars.variants):
            listed = f"{len(self.header.samples)} and {self._sidecars.variants}"
            cause = f"it has {samples} samples and {self.variants} variants, but its .fam and .bim list {listed}"
            raise InputError(source.name, cause)

    def read(self, offset: int, size: int) -> bytes:
        if offset + size > self._size:
            raise DamagedError(self.source.name, "the file is cut short; restore it from a copy")
        return os.pread(self._file.fileno(), size, offset)

    def _walk(self) -> Iterator[_Entry]:
        offset = _START.size
        while (entry := _Entry(offset + _BLOCK.size, *_BLOCK.unpack(self.read(offset, _BLOCK.size)))).variants:
            yield entry
            offset = entry.offset + entry.size
        if entry != (self._size, 0, 0, 0):
            raise DamagedError(self.source.name, "its blocks do not fill the file; restore it from a copy")

    def chunks(self, fields: bool = True) -> Iterator[Chunk]:
        for entry, rows in zip(self._entries, self._sidecars.rows([e.variants for e in self._entries]), strict=True):
            yield _PckChunk(self, entry, rows)

    def sizes(self) -> dict[str, int]:
        payloads = sum(entry.size for entry in self._entries)
        own = {"genotypes": payloads, "container": self._size - payloads}
        return dict.fromkeys(SIZE_PARTS, 0) | self._sidecars.sizes | own

    def describe(self) -> dict[str, object]:
        return {"format_version": _VERSION, "codec": self.codec.id, "blocks": len(self._entries)}


class _PckChunk(BimChunk):
    def __init__(self, reader: PckReader, entry: _Entry, rows: BimRows) -> None:
        super().__init__(rows, len(reader.header.samples))
        self._reader, self._entry = reader, entry

    @contextmanager
    def decoding(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            cause = f"the block at byte {self._entry.offset} is damaged: {error}; restore the file from a copy"
            raise DamagedError(self._reader.source.name, cause) from error

    def encoded(self) -> Encoded:
        payload = self._reader.read(self._entry.offset, self._entry.size)
        with self.decoding():
            if zlib.crc32(payload) != self._entry.checksum:
                raise ValueError("its checksum does not match")
        return Encoded(self._reader.codec, payload, Shape(self.variants, len(self._reader.header.samples)))

    def matrix(self, rows: Indices | None) -> Words:
        with self.decoding():
            return np.asarray(self.encoded().matrix(rows))
