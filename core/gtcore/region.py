"""A stretch of a contig."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass

from gtcore.errors import UsageError

_END = (1 << 63) - 1
_RANGE = re.compile(r"([0-9][0-9,]*)(-([0-9][0-9,]*)?)?")


@dataclass(frozen=True)
class Region:
    """The variants whose POS is from `start` to `end`, both included."""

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
