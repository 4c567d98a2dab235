"""Site columns and FORMAT fields as sections. Like values are put together; zstd does the rest."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from gtcore import _keyed
from gtcore.arrays import Indices
from gtcore.block import Block
from gtcore.codec import Codec
from gtcore.sites import Sites
from gtcore.strings import Strings

# Names of derived sections start with this, and names of columns do not.
_DERIVED = "/"
CODEC_SECTION = "/codec"
_CODEC_COLUMNS = ("ID", "REF", "ALT")


def encode_sites(sites: Sites, codec: Codec) -> dict[str, bytes]:
    if codec.stores_sites:
        own = {name: values for name, values in sites.columns.items() if name in _CODEC_COLUMNS}
        sections = {CODEC_SECTION: codec.encode_sites(Sites(sites.contig, sites.pos, own))}
        sites = Sites(
            sites.contig, sites.pos, {name: values for name, values in sites.columns.items() if name not in own}
        )
    else:
        steps = np.diff(sites.pos, prepend=0)
        zigzag = (steps << 1 ^ steps >> 63).astype("<i8")
        sections = {"/pos": zigzag.view(np.uint8).reshape(-1, 8).T.tobytes()}
    for name, values in sorted(sites.columns.items()):
        if name.startswith(_DERIVED) or len(values) != len(sites):
            raise ValueError(f"the site column {name} has a reserved name or the wrong length")
        sections[name] = values.data
    if "INFO" in sections:
        sections["INFO"], columns = _keyed.split_info(sections["INFO"])
        sections |= _numbered(columns)
    return sections


def decode_positions(sections: Mapping[str, bytes], variants: int) -> Indices:
    stored = np.frombuffer(sections["/pos"], np.uint8).reshape(8, variants)
    zigzag = np.ascontiguousarray(stored.T).view("<u8")[:, 0]
    return np.cumsum((zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64))


def decode_sites(sections: Mapping[str, bytes], contig: str, variants: int, codec: Callable[[], Codec]) -> Sites:
    """`codec` is called only if the codec has some of the columns."""
    if CODEC_SECTION in sections:
        start = codec().decode_sites(sections[CODEC_SECTION], contig, variants)
    else:
        start = Sites(contig, decode_positions(sections, variants))
    columns = {**start.columns, **{name: Strings(sections[name]) for name in sections if not name.startswith(_DERIVED)}}
    if "INFO" in columns:
        columns["INFO"] = Strings(_keyed.join_info(columns["INFO"].data, _listed(sections)))
    for name, values in columns.items():
        if len(values) != variants:
            raise ValueError(f"the {name} column has {len(values)} values for {variants} variants")
    return Sites(contig, start.pos, columns)


def encode_fields(block: Block) -> dict[str, bytes]:
    if block.fields is None:
        return {}
    dropped, columns = _keyed.split_fields(block.sites.column("FORMAT").data, block.fields.data, block.calls.samples)
    return {"/dropped": dropped} | _numbered(columns)


def decode_fields(sections: Mapping[str, bytes], sites: Sites, samples: int) -> Strings | None:
    if not sections:
        return None
    return Strings(_keyed.join_fields(sites.column("FORMAT").data, sections["/dropped"], _listed(sections), samples))


def _numbered(columns: list[bytes]) -> dict[str, bytes]:
    return {f"/{number}": values for number, values in enumerate(columns)}


def _listed(sections: Mapping[str, bytes]) -> list[bytes]:
    return [sections.get(f"/{number}", b"") for number in range(256)]
