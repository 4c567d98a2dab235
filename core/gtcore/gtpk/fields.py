"""The stream of FORMAT fields. docs/columns.md describes its two codings."""

from __future__ import annotations

import itertools
from collections.abc import Mapping

from gtcore import _bulk, _records
from gtcore.block import Block
from gtcore.calls import Calls
from gtcore.gtpk.sections import MAX_SECTION_BYTES, TEXT_LEVEL, THOROUGH_LEVEL, pack
from gtcore.sites import Sites
from gtcore.strings import Strings

# With less text than this, the tables of the bulk coding cost more than they save, and time matters little.
LEAST_BULK_BYTES = 1 << 19
_BULK_PARTS = ("/forms", "/templates", "/plan", "/raw")
# Each section gets a Huffman table of its own, which a shorter one would not repay.
_LEAST_LISTS_BYTES = 2048
# The lists are mostly noise, in which a thorough search for matches finds false ones.
_LISTS_LEVEL = 1


def encode_fields(block: Block, thorough: bool) -> bytes:
    if block.fields is None:
        return b""
    text, calls = block.fields.data, block.calls
    given = block.sites.column("FORMAT").data, text, calls.planes, calls.samples
    if thorough or len(text) < LEAST_BULK_BYTES:
        coded, templates = _records.encode_fields(*given, thorough)
        return pack({"/values": coded, "/templates": templates}, THOROUGH_LEVEL if thorough else TEXT_LEVEL)
    if len(text) > MAX_SECTION_BYTES:
        raise OverflowError("the text of one block is over 4 GiB")
    forms, templates, plan, raw, lists, ends = _bulk.encode(*given)
    sections = {"/size": len(text).to_bytes(4, "little")} | dict(
        zip(_BULK_PARTS, (forms, templates, plan, raw), strict=True)
    )
    cuts = [0]
    for start, stop in itertools.pairwise([0, *ends]):
        if stop - start >= _LEAST_LISTS_BYTES:
            cuts += (start, stop)
    pieces = (lists[start:stop] for start, stop in itertools.pairwise([*cuts, len(lists)]) if stop > start)
    return pack(sections | {str(number): piece for number, piece in enumerate(pieces)}, _LISTS_LEVEL)


def decode_fields(sections: Mapping[str, bytes], sites: Sites, calls: Calls) -> Strings:
    given = sites.column("FORMAT").data, calls.planes, calls.samples
    if "/size" not in sections:
        return Strings(_records.decode_fields(sections["/values"], sections["/templates"], *given))
    lists = b"".join(sections[name] for name in sections if name.isdigit())
    parts = (*(sections.get(name, b"") for name in _BULK_PARTS), lists)
    return Strings(_bulk.decode(parts, int.from_bytes(sections["/size"][:4], "little"), *given))
