"""Write an archive: blocks are coded on threads and written in order."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

from isal.isal_zlib import crc32

from gtcore import remainder
from gtcore.block import Block, Header, regroup
from gtcore.codec import Codec, Encoded
from gtcore.errors import UsageError
from gtcore.gtpk import columns, layout
from gtcore.gtpk.sections import pack
from gtcore.pipeline import ordered_map
from gtcore.target import Target

# Site columns are small beside the calls, so they can afford a higher zstd level than the bulky streams.
_SITES_LEVEL, _BULK_LEVEL = 9, 5


def write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    if target.codec is None:
        raise UsageError("a .gtpk archive needs a codec; give one with --codec")
    file = target.open()
    offset = file.write(layout.pack_header(header, target.codec))
    descriptors, offsets = [], []
    encode = partial(_encode, target.codec, len(header.samples), target.threads)
    for descriptor, streams in ordered_map(encode, regroup(blocks, target.codec.block), target.threads):
        descriptors.append(descriptor.pack())
        offsets.append(offset)
        offset += sum(map(file.write, (descriptor.frame(), *streams)))
    index = layout.pack_index(descriptors, offsets)
    file.write(index + layout.TRAILER.pack(offset, crc32(index), layout.END_MARK))


def _encode(codec: Codec, samples: int, threads: int, group: list[Block]) -> tuple[layout.Descriptor, list[bytes]]:
    block = Block.concat(group)
    group.clear()
    sites, calls = block.sites, block.calls
    if calls.samples != samples:
        raise UsageError(f"a block has {calls.samples} samples, but the header has {samples}")
    streams = [
        Encoded.of(codec, calls, sites, threads).payload,
        pack(remainder.split_phase(calls, codec.model), _BULK_LEVEL),
        pack(remainder.split_others(calls, codec.model), _BULK_LEVEL),
        pack(columns.encode_sites(sites), _SITES_LEVEL),
        pack(columns.encode_fields(block), _BULK_LEVEL),
    ]
    span = int(sites.pos.min()), int(sites.pos.max())
    return layout.Descriptor(
        sites.contig, len(block), span, tuple(map(len, streams)), tuple(map(crc32, streams))
    ), streams
