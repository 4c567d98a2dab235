"""Write an archive: blocks are coded on threads and written in order."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import BinaryIO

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

Stored = tuple[layout.Descriptor, list[bytes]]


def write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    if target.codec is None:
        raise UsageError("a .gtpk archive needs a codec; give one with --codec")
    codec = target.codec.pinned()
    write_stored(target.open(), header, codec, encode(header, blocks, codec, target.threads))


def encode(header: Header, blocks: Iterable[Block], codec: Codec, threads: int) -> Iterator[Stored]:
    samples = len(header.samples)
    return ordered_map(partial(_encode, codec, samples, threads), regroup(blocks, codec.block_length(samples)), threads)


def write_stored(file: BinaryIO, header: Header, codec: Codec, blocks: Iterable[Stored]) -> None:
    write_frames(file, layout.pack_header(header, codec), blocks)


def write_frames(file: BinaryIO, start: bytes, blocks: Iterable[Stored]) -> None:
    offset = file.write(start)
    descriptors, offsets = [], []
    for descriptor, streams in blocks:
        descriptors.append(descriptor.pack())
        offsets.append(offset)
        offset += sum(map(file.write, (descriptor.frame(), *streams)))
    index = layout.pack_index(descriptors, offsets)
    file.write(index + layout.TRAILER.pack(offset, crc32(index), layout.END_MARK))


def _encode(codec: Codec, samples: int, threads: int, group: list[Block]) -> Stored:
    block = Block.concat(group)
    group.clear()
    sites, calls = block.sites, block.calls
    if calls.samples != samples:
        raise UsageError(f"a block has {calls.samples} samples, but the header has {samples}")
    streams = [
        Encoded.of(codec, calls, sites, threads).payload,
        *(pack(sections, _BULK_LEVEL) for sections in remainder.split(calls, codec.model)),
        pack(columns.encode_sites(sites, codec), _SITES_LEVEL),
        pack(columns.encode_fields(block), _BULK_LEVEL),
    ]
    span, reach = (int(sites.pos.min()), int(sites.pos.max())), int(sites.ends().max())
    sizes, checksums = tuple(map(len, streams)), tuple(map(crc32, streams))
    return layout.Descriptor(sites.contig, len(block), span, reach, sizes, checksums), streams
