"""The .pck file: a .bed replaced by SNPack's payloads, beside the same .bim and .fam (section 2.5).

The paper gives no byte layout, so this one is gtbench's own: the magic, a version and the number of samples;
each block as its SNP count, byte size and CRC-32, then its payload; and a block of no SNPs at the end.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from gtbench_snpack.codec import PCK_MAGIC, SNPack
from gtcore import (
    SIZE_PARTS,
    BinaryFile,
    Block,
    Capacity,
    Chunk,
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
        self.file = BinaryFile(source)
        with self.file.reading("the list of blocks"):
            _, version, samples = _START.unpack(self.file.read(0, _START.size))
            if version != _VERSION:
                raise VersionError(source.name, f".pck format {version} is unknown to this gtbench; upgrade it")
            self._entries = list(self._walk())
        self._sidecars = Sidecars(source, "pck")
        self.header, self.variants = self._sidecars.header, sum(entry.variants for entry in self._entries)
        if (samples, self.variants) != (len(self.header.samples), self._sidecars.variants):
            listed = f"{len(self.header.samples)} and {self._sidecars.variants}"
            cause = f"it has {samples} samples and {self.variants} variants, but its .fam and .bim list {listed}"
            raise InputError(source.name, cause)

    def _walk(self) -> Iterator[_Entry]:
        offset = _START.size
        while (entry := _Entry(offset + _BLOCK.size, *_BLOCK.unpack(self.file.read(offset, _BLOCK.size)))).variants:
            yield entry
            offset = entry.offset + entry.size
        if entry != (self.file.size, 0, 0, 0):
            raise ValueError("they do not fill the file")

    def chunks(self, fields: bool = True) -> Iterator[Chunk]:
        for entry, rows in zip(self._entries, self._sidecars.rows([e.variants for e in self._entries]), strict=True):
            yield _PckChunk(self, entry, rows)

    def sizes(self) -> dict[str, int]:
        payloads = sum(entry.size for entry in self._entries)
        own = {"genotypes": payloads, "container": self.file.size - payloads}
        return dict.fromkeys(SIZE_PARTS, 0) | self._sidecars.sizes | own

    def describe(self) -> dict[str, object]:
        return {"format_version": _VERSION, "codec": self.codec.id, "blocks": len(self._entries)}


class _PckChunk(BimChunk):
    def __init__(self, reader: PckReader, entry: _Entry, rows: BimRows) -> None:
        super().__init__(rows, len(reader.header.samples))
        self._reader, self._entry = reader, entry

    def decoding(self) -> AbstractContextManager[None]:
        return self._reader.file.reading(f"the block at byte {self._entry.offset}")

    def encoded(self) -> Encoded:
        with self.decoding():
            payload = self._reader.file.read(self._entry.offset, self._entry.size, self._entry.checksum)
        return Encoded(self._reader.codec, payload, Shape(self.variants, len(self._reader.header.samples)))

    def matrix(self, rows: Indices | None) -> Words:
        with self.decoding():
            return np.asarray(self.encoded().matrix(rows))
