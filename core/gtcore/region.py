"""Stretches of contigs."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from gtcore.arrays import Indices, Mask
from gtcore.container import Chunk
from gtcore.errors import InputError, UsageError
from gtcore.source import Lines, Origin, Source
from gtcore.strings import to_text

_END = (1 << 63) - 1
_RANGE = re.compile(r"([0-9][0-9,]*)(-([0-9][0-9,]*)?)?")


@dataclass(frozen=True)
class Region:
    """From `start` to `end`, 1-based, both included."""

    contig: str
    start: int = -_END
    end: int = _END

    @classmethod
    def parse(cls, text: str, contigs: Collection[str] = ()) -> Region:
        """`20`, `20:100`, `20:100-` or `20:100-200`. A name in `contigs` is taken whole, colons and all."""
        contig, colon, span = text.rpartition(":")
        if not colon or text in contigs:
            return cls(text)
        match = _RANGE.fullmatch(span)
        if not match or not contig:
            raise UsageError(f"'{text}' is not a region; write CONTIG or CONTIG:START-END")
        start = int(match[1].replace(",", ""))
        end = int(match[3].replace(",", "")) if match[3] else _END if match[2] else start
        if end < start:
            raise UsageError(f"the region '{text}' ends before it starts")
        return cls(contig, min(start, _END), min(end, _END))


def read_regions(path: Origin) -> list[Region]:
    """Lines of CHROM, or CHROM POS, or CHROM START END. A file named .bed counts from 0, without its END."""
    regions = []
    with Source(path) as source:
        for number, line in Lines(source, comment=(b"#", b"track ", b"browser ")):
            contig, *values = (value.strip() for value in to_text(line.strip()).split("\t" if b"\t" in line else None))
            bounds = [int(value) for value in values[:2] if re.fullmatch("[0-9]{1,18}", value)]
            if values and not re.fullmatch("[0-9]{1,18}", values[0]):
                cause = (
                    f"'{values[0][:40]}' is not a position; write CHROM POS or CHROM START END, and # before a title"
                )
                raise InputError(source.name, cause, number)
            if not values and re.search(r"[,;:][0-9]+([-,;][0-9]+)?$", contig):
                raise InputError(source.name, "the columns of a region must be separated by tabs or spaces", number)
            if source.suffix == ".vcf":
                del bounds[1:]
            if bounds and bounds[-1] < bounds[0]:
                raise InputError(source.name, "the region ends before it starts", number)
            regions.append(
                Region(contig, bounds[0] + (source.suffix == ".bed"), bounds[-1]) if bounds else Region(contig)
            )
    return regions


class Regions:
    """Any number of regions, searched by bisection. `overlap` also takes a variant that starts before a region and
    reaches into it."""

    def __init__(self, regions: Iterable[Region], overlap: bool = False) -> None:
        spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for region in regions:
            spans[region.contig].append((region.start, region.end))
        self.overlap = overlap
        self.contigs = {}
        for contig, listed in spans.items():
            starts, ends = np.array(sorted(listed), np.int64).T
            self.contigs[contig] = starts, np.maximum.accumulate(ends)

    def _meet(self, contig: str, firsts: Indices, lasts: Indices) -> Mask:
        starts, reached = self.contigs[contig]
        before = np.searchsorted(starts, lasts, "right") - 1
        return np.asarray((before >= 0) & (reached[before] >= firsts))

    def may_hold(self, chunk: Chunk) -> bool:
        """False if the index alone shows that nothing in the chunk is wanted."""
        least, greatest = chunk.span or (-_END, _END)
        last = (_END if chunk.reach is None else chunk.reach) if self.overlap else greatest
        return chunk.contig in self.contigs and bool(self._meet(chunk.contig, np.array([least]), np.array([last]))[0])

    def mask(self, chunk: Chunk) -> Mask:
        if self.overlap:
            sites = chunk.sites()
            return self._meet(chunk.contig, sites.pos, sites.ends())
        positions = chunk.positions()
        return self._meet(chunk.contig, positions, positions)
