"""The fixed parts of a GTB as GBC 1.2 writes it, and its contig file. docs/gbc.md has the whole layout."""

from __future__ import annotations

import re
import struct
from bisect import bisect_left
from typing import NamedTuple

from gtbench_gbc.compressors import NAMES
from gtcore import InputError, Lines, LossError, Source, to_bytes, to_text

CONTIG_SUFFIX = ".contigs"
MOST_CONTIGS = 256
NODE_BYTES = 25

# Upper bounds on uncompressed sizes, for GBC's buffers. A file's class 0 means that it is unfinished.
_FILE_CLASSES = [mib << 20 for mib in (0, 2, 4, 8, 16, 32, 64, 128, 192, 256, 384, 512, 768, 896, 1024, 1280)]
_BLOCK_CLASSES = [mib << 20 for mib in (2, 4, 8, 16, 32, 64, 128, 192, 256, 384, 512, 768, 896, 1024, 1536, 2048)]
_NODE = struct.Struct("<BiiHHI3sIB")


def _size_class(classes: list[int], size: int) -> int:
    if size > classes[-1]:
        raise LossError(f"a GTB cannot hold a block of {size} bytes; make it smaller with --codec gbc:block=128")
    return bisect_left(classes, size)


class Flags(NamedTuple):
    """The first five bytes."""

    largest: int  # the uncompressed bytes of the largest block, at most; 0 if the file is unfinished
    ordered: bool
    compressor: str
    phased: bool
    block_length: int
    level: int
    blocks: int

    def pack(self) -> bytes:
        first = _size_class(_FILE_CLASSES, self.largest) | self.ordered << 4 | NAMES.index(self.compressor) << 5
        second = max(0, (self.block_length - 1).bit_length() - 7) | self.level << 3
        return bytes([first | self.phased << 7, second]) + self.blocks.to_bytes(3, "little")

    @classmethod
    def unpack(cls, data: bytes) -> Flags:
        first, second = data[:2]
        facts = _FILE_CLASSES[first & 15], bool(first & 16), NAMES[first >> 5 & 3], bool(first & 128)
        return cls(*facts, 128 << (second & 7), second >> 3, int.from_bytes(data[2:5], "little"))


class Node(NamedTuple):
    """A block's entry in the index."""

    contig: int
    span: tuple[int, int]
    biallelic: int
    multiallelic: int
    sizes: tuple[int, ...]  # compressed genotypes, positions and alleles
    genotype_bytes: int  # uncompressed, at most
    site_bytes: int  # likewise for the larger of positions and alleles

    @property
    def variants(self) -> int:
        return self.biallelic + self.multiallelic

    def pack(self) -> bytes:
        classes = _size_class(_BLOCK_CLASSES, self.genotype_bytes) << 4 | _size_class(_BLOCK_CLASSES, self.site_bytes)
        genotypes, positions, alleles = self.sizes
        counts = self.biallelic, self.multiallelic
        return _NODE.pack(
            self.contig, *self.span, *counts, genotypes, positions.to_bytes(3, "little"), alleles, classes
        )

    @classmethod
    def unpack(cls, data: bytes) -> Node:
        contig, least, greatest, biallelic, multiallelic, genotypes, positions, alleles, classes = _NODE.unpack(data)
        sizes = genotypes, int.from_bytes(positions, "little"), alleles
        bounds = _BLOCK_CLASSES[classes >> 4], _BLOCK_CLASSES[classes & 15]
        return cls(contig, (least, greatest), biallelic, multiallelic, sizes, *bounds)


class Contig(NamedTuple):
    name: str
    ploidy: int = 2
    length: int = 0


HUMAN = [Contig(str(name)) for name in (*range(1, 23), "X", "Y", "MT")]


def read_contigs(source: Source) -> list[Contig]:
    contigs: dict[str, Contig] = {}
    for number, line in Lines(source, comment=(b"#", b'"#')):
        name, *numbers = (value.strip(' "') for value in re.split("[,;\t]", to_text(line).rstrip(",;\t ")))
        if not name or len(numbers) != 2 or numbers[0] not in ("1", "2") or not numbers[1].isdecimal():
            raise InputError(
                source.name, "expected chromosome,ploidy,length with commas, and a ploidy of 1 or 2", number
            )
        if name in contigs or len(contigs) == MOST_CONTIGS:
            cause = f"{name} is listed twice" if name in contigs else f"a GTB has at most {MOST_CONTIGS} contigs"
            raise InputError(source.name, cause, number)
        contigs[name] = Contig(name, *map(int, numbers))
    return list(contigs.values())


def format_contigs(contigs: list[Contig]) -> bytes:
    return to_bytes("#chromosome,ploidy,length\n" + "".join(",".join(map(str, contig)) + "\n" for contig in contigs))
