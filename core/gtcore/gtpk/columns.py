"""Site columns as sections. docs/columns.md describes the models."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from gtcore import _records
from gtcore.arrays import Indices
from gtcore.block import Block
from gtcore.codec import Codec
from gtcore.sites import Sites
from gtcore.strings import Strings, to_bytes, to_text

# Names of derived sections start with this, and names of columns do not.
_DERIVED = "/"
CODEC_SECTION = "/codec"
_CODEC_COLUMNS = ("ID", "REF", "ALT")
# A value is predicted from those before it in its row, so the alleles come first.
_FIRST_COLUMNS = ("REF", "ALT", "ID")


def counts_if_useful(block: Block, codec: Codec) -> Indices | None:
    """The allele counts, if they predict enough of the sites to be worth needing the calls for."""
    sites = block.sites
    if not (codec.counts_from_calls and block.calls.samples):
        return None
    if not codec.thorough and not ("INFO" in sites.columns and b"AC=" in sites.columns["INFO"].data):
        return None
    counts = block.calls.allele_counts()
    return counts if codec.thorough or 2 * (sites.info("AC").numbers() == counts[:, 1]).sum() > len(sites) else None


def encode_sites(sites: Sites, counts: Indices | None, codec: Codec) -> dict[str, bytes]:
    columns = dict(sites.columns)
    if codec.stores_sites:
        own = {name: columns.pop(name) for name in _CODEC_COLUMNS if name in columns}
        sections = {CODEC_SECTION: codec.encode_sites(Sites(sites.contig, sites.pos, own))}
    else:
        sections = {"/pos": _records.encode_positions(_positions(sites), codec.thorough)}
    names = []
    for name in sorted(columns, key=lambda name: ((*_FIRST_COLUMNS, name).index(name), name)):
        values = columns[name]
        if name.startswith(_DERIVED) or len(values) != len(sites):
            raise ValueError(f"the site column {name} has a reserved name or the wrong length")
        if (first := values.slice(0, 1).data) * len(sites) == values.data and len(first) < 256:
            sections[name] = first
        else:
            names.append(name)
    if names:
        texts = [columns[name].data for name in names]
        coded = _records.encode_columns(
            list(map(to_bytes, names)), texts, len(sites), _positions(sites), counts, codec.thorough
        )
        sections["/names"] = Strings.of(names).data
        sections["/values" if counts is None else "/counted"], sections["/templates"] = coded
    return sections


def decode_positions(sections: Mapping[str, bytes], variants: int) -> Indices:
    return _records.decode_positions(sections["/pos"], variants)


def decode_sites(
    sections: Mapping[str, bytes], contig: str, variants: int, codec: Callable[[], Codec], counts: Callable[[], Indices]
) -> Sites:
    """`codec` and `counts` are called only if the sites need them."""
    if CODEC_SECTION in sections:
        start = codec().decode_sites(sections[CODEC_SECTION], contig, variants)
    else:
        start = Sites(contig, decode_positions(sections, variants))
    columns = dict(start.columns)
    for name in (name for name in sections if not name.startswith(_DERIVED)):
        if len(value := sections[name]) >= 256 or len(Strings(value)) != 1:
            raise ValueError(f"the {name} column does not have one short value")
        columns[name] = Strings(value * variants)
    if "/names" in sections:
        names, counted = sections["/names"].split(b"\n")[:-1], "/counted" in sections
        coded, templates = sections["/counted" if counted else "/values"], sections["/templates"]
        texts = _records.decode_columns(
            coded, templates, names, variants, _positions(start), counts() if counted else None
        )
        columns |= {to_text(name): Strings(text) for name, text in zip(names, texts, strict=True)}
    return Sites(contig, start.pos, columns)


def _positions(sites: Sites) -> Indices:
    return np.ascontiguousarray(sites.pos, np.int64)
