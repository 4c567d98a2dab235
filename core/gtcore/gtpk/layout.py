"""The frames of an archive: magic, header, block descriptors, index and trailer."""

from __future__ import annotations

import json
import struct
from dataclasses import dataclass
from typing import Any

from isal.isal_zlib import crc32

from gtcore.block import Header
from gtcore.codec import MAX_BLOCK_VARIANTS, Codec
from gtcore.gtpk.sections import Sections, pack
from gtcore.strings import Strings, to_bytes, to_text

MAGIC = b"\x89GTPK\r\n\x1a"
VERSION = 1
OLDEST_VERSION = 1
BLOCK_MARK, INDEX_MARK, END_MARK = b"GTbk", b"GTix", b"GTnd"
STREAMS = ("genotypes", "phase", "others", "sites", "fields")

# No block is written with more calls than this, unless it is a single variant.
MAX_BLOCK_CALLS = 1 << 32

START = struct.Struct("<8sHHQI")  # magic, version, its complement, the header's length and checksum
TRAILER = struct.Struct("<QI4s")  # the index's offset and checksum, END_MARK
_DESCRIPTOR = struct.Struct("<Iqqq5I5II")


@dataclass(frozen=True)
class Descriptor:
    """A block's facts. They stand before its streams, and again in the index."""

    contig: str
    variants: int
    span: tuple[int, int]
    reach: int
    sizes: tuple[int, ...]
    checksums: tuple[int, ...]

    def pack(self) -> bytes:
        contig = to_bytes(self.contig)
        return (
            _DESCRIPTOR.pack(self.variants, *self.span, self.reach, *self.sizes, *self.checksums, len(contig)) + contig
        )

    def frame(self) -> bytes:
        packed = self.pack()
        return BLOCK_MARK + packed + crc32(packed).to_bytes(4, "little")


def pack_index(descriptors: list[bytes], offsets: list[int]) -> bytes:
    return INDEX_MARK + pack(
        {"blocks": b"".join(descriptors), "offsets": struct.pack(f"<{len(offsets)}Q", *offsets)}, 9
    )


def unpack_index(index: bytes, samples: int) -> list[tuple[int, Descriptor]]:
    if not index.startswith(INDEX_MARK):
        raise ValueError("its mark is absent")
    sections = Sections(index[len(INDEX_MARK) :])
    packed, at, entries = sections.get("blocks", b""), 0, []
    for (offset,) in struct.iter_unpack("<Q", sections.get("offsets", b"")):
        variants, least, greatest, reach, *rest, length = _DESCRIPTOR.unpack_from(packed, at)
        at += _DESCRIPTOR.size + length
        if not 0 < variants <= MAX_BLOCK_VARIANTS or (variants > 1 and variants * samples > MAX_BLOCK_CALLS):
            raise ValueError(f"a block claims {variants} variants")
        contig = to_text(packed[at - length : at])
        entries.append(
            (offset, Descriptor(contig, variants, (least, greatest), reach, tuple(rest[:5]), tuple(rest[5:])))
        )
    if at != len(packed):
        raise ValueError("its two lists differ in length")
    return entries


def pack_header(header: Header, codec: Codec) -> bytes:
    facts = {"codec": codec.id, "version": codec.version, "parameters": codec.settings, "format": header.format}
    sections = {
        "facts": json.dumps(facts | {"parts": list(header.parts)}, separators=(",", ":")).encode(),
        "samples": Strings.of(header.samples).data,
    }
    stream = pack(sections | {f"/{name}": text for name, text in header.parts.items()}, 9)
    return START.pack(MAGIC, VERSION, VERSION ^ 0xFFFF, len(stream), crc32(stream)) + stream


def unpack_header(stream: bytes) -> tuple[Header, dict[str, Any]]:
    """The header, and the `codec`, `version` and `parameters` that were used."""
    sections = Sections(stream)
    facts = json.loads(sections["facts"])
    kinds = {"codec": str, "version": int, "parameters": dict, "format": str, "parts": list}
    if not isinstance(facts, dict) or not all(isinstance(facts.get(key), kind) for key, kind in kinds.items()):
        raise ValueError("its facts are malformed")
    parts = {str(name): sections.get(f"/{name}", b"") for name in facts["parts"]}
    return Header(tuple(Strings(sections.get("samples", b""))), facts["format"], parts), facts
