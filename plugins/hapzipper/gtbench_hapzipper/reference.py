"""The compact dbSNP: for each SNP a relative position, an rs number and two 2-bit alleles.

The file is the magic, segments, a JSON index, and the index's offset in 8 bytes. A segment is SNPs of one contig: their
positions and their rs numbers as varints, and then their alleles, two SNPs a byte. The index has each segment's place
and SHA-256, so the SHA-256 of the index identifies the whole file.
"""

from __future__ import annotations

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from gtbench_hapzipper import varints
from gtbench_hapzipper.snps import contig_key
from gtcore import DamagedError, Indices, InputError, VersionError

MAGIC = b"\x89HZref\n"
_VERSION = 1
SEGMENT_SNPS = 1 << 16


class Snps(NamedTuple):
    """In order of position. `rs` is 0 where there is none, and `alleles` is 4 * the first base + the second."""

    positions: Indices
    rs: Indices
    alleles: Indices

    def part(self, chosen: slice | Indices) -> Snps:
        return Snps(*(column[chosen] for column in self))

    @classmethod
    def concat(cls, parts: Iterable[Snps]) -> Snps:
        return cls(*map(np.concatenate, zip([np.empty(0, np.int64)] * 3, *parts, strict=True)))


class _Segment(NamedTuple):
    contig: str
    first: int
    last: int
    snps: int
    offset: int
    position_bytes: int
    rs_bytes: int
    sha256: str

    def sizes(self) -> tuple[int, int, int]:
        return self.position_bytes, self.rs_bytes, (self.snps + 1) // 2


def write(file: BinaryIO, name: str, parts: Iterable[tuple[str, Snps]]) -> int:
    """From the sorted SNPs of the input `name`, contig by contig. Returns their number."""
    segments: list[_Segment] = []
    offset = file.write(MAGIC + bytes([_VERSION]))
    for contig, snps in _segments(name, parts):
        nibbles = np.pad(snps.alleles, (0, len(snps.alleles) % 2))
        pieces = varints.encode_positions(snps.positions), varints.encode(snps.rs)
        data = b"".join(pieces) + (nibbles[0::2] << 4 | nibbles[1::2]).astype(np.uint8).tobytes()
        span, digest = (int(snps.positions[0]), int(snps.positions[-1])), hashlib.sha256(data).hexdigest()
        segments.append(_Segment(contig, *span, len(snps.rs), offset, len(pieces[0]), len(pieces[1]), digest))
        offset += file.write(data)
    file.write(json.dumps(segments, separators=(",", ":")).encode() + offset.to_bytes(8, "little"))
    return sum(segment.snps for segment in segments)


def _segments(name: str, parts: Iterable[tuple[str, Snps]]) -> Iterator[tuple[str, Snps]]:
    """Cut by content alone, so that the same SNPs give the same file. A position is never cut."""
    done, current, held = set(), "", Snps.concat([])
    for contig, snps in ((contig_key(contig), snps) for contig, snps in parts if len(snps.rs)):
        if contig != current:
            yield from [(current, held)] if len(held.rs) else []
            done.add(current)
            current, held = contig, Snps.concat([])
        held = Snps.concat([held, snps])
        if contig in done or (falls := np.diff(held.positions, prepend=0) < 0).any():
            place = held.positions[0 if contig in done else falls.argmax()]
            raise InputError(name, f"it is not sorted at {contig}:{place}; sort it by contig and position")
        while len(held.rs) > SEGMENT_SNPS and held.positions[-1] > held.positions[SEGMENT_SNPS - 1]:
            cut = int(np.searchsorted(held.positions, held.positions[SEGMENT_SNPS - 1], "right"))
            yield current, held.part(slice(cut))
            held = held.part(slice(cut, None))
    yield from [(current, held)] if len(held.rs) else []


class Reference:
    """Opening reads only the index."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._contigs: dict[str, list[_Segment]] = defaultdict(list)
        try:
            with path.open("rb") as file:
                start = file.read(len(MAGIC) + 1)
                if start[:-1] != MAGIC:
                    raise InputError(path, "this is not a HapZipper reference; make one with gtbench make-reference")
                if start[-1] != _VERSION:
                    raise VersionError(path, f"reference format {start[-1]} is unknown to this gtbench; upgrade it")
                end = file.seek(-8, 2)
                file.seek(min(end, int.from_bytes(file.read(8), "little")))
                index = file.read(end - file.tell())
        except OSError as error:
            raise InputError(path, f"the reference cannot be read: {error.strerror}") from None
        try:
            for contig, *numbers, digest in json.loads(index):
                segment = _Segment._make([contig, *map(int, numbers), digest])
                if min(segment[1:-1]) < 0 or segment.offset + sum(segment.sizes()) > end:
                    raise ValueError
                self._contigs[contig].append(segment)
        except (ValueError, TypeError, OverflowError, RecursionError):
            raise DamagedError(path, "the reference's index is damaged or cut short; restore it from a copy") from None
        self.checksum = hashlib.sha256(index).hexdigest()

    def has(self, contig: str) -> bool:
        return contig_key(contig) in self._contigs

    def between(self, contig: str, least: int, greatest: int) -> Iterator[Snps]:
        """The SNPs of one stretch, a segment at a time."""
        for segment in self._contigs.get(contig_key(contig), ()):
            if segment.first <= greatest and segment.last >= least:
                snps = self._read(segment)
                yield snps.part(
                    slice(np.searchsorted(snps.positions, least), np.searchsorted(snps.positions, greatest, "right"))
                )

    def _read(self, segment: _Segment) -> Snps:
        with self.path.open("rb") as file:
            file.seek(segment.offset)
            positions, rs, alleles = map(file.read, segment.sizes())
        pairs = np.frombuffer(alleles, np.uint8).astype(np.int64)
        nibbles = np.column_stack([pairs >> 4, pairs & 15]).ravel()[: segment.snps]
        if hashlib.sha256(positions + rs + alleles).hexdigest() == segment.sha256:
            with suppress(ValueError):
                snps = Snps(varints.decode_positions(positions), varints.decode(rs), nibbles)
                if len(snps.positions) == len(snps.rs) == segment.snps:
                    return snps
        raise DamagedError(self.path, f"the reference is damaged in contig {segment.contig}; restore it from a copy")
