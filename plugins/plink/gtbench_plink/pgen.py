"""PLINK 2's .pgen, through pgenlib: diploid calls of up to 255 alleles, with the phase of each heterozygote."""

from __future__ import annotations

import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import BinaryIO

import numpy as np
import pgenlib

from gtbench_plink import pvar
from gtcore import (
    Block,
    Calls,
    Capacity,
    Chunk,
    DamagedError,
    Header,
    InputError,
    LossError,
    Reader,
    Sites,
    Source,
    Target,
    meta,
    spool,
    to_bytes,
)

_MOST_ALLELES = 255
_CHUNK_CALLS = 1 << 21
_VARIANT_BLOCK = 1 << 16


def _chunk_length(samples: int) -> int:
    return max(1, min(8192, _CHUNK_CALLS // max(1, samples)))


class PgenReader(Reader):
    def __init__(self, source: Source) -> None:
        if source.head[:2] != b"\x6c\x1b":
            raise InputError(source.name, "this is not a .pgen, which starts with the bytes 6c 1b")
        self._name, self._lock, file = source.name, threading.Lock(), source.seekable()
        self._pvar = source.companion(".pvar" if source.beside(".pvar") or not source.beside(".bim") else ".bim")
        psam = source.companion(".psam" if source.beside(".psam") or not source.beside(".fam") else ".fam")
        header, lines = pvar.read_samples(psam)
        contigs: dict[str, None] = {}
        alleles = [np.zeros(1, np.int64)]
        for sites in pvar.read_sites(self._pvar, 1 << 14):
            contigs[sites.contig] = None
            alleles.append(np.maximum(sites.alt_counts(), 1) + 1)
        offsets = np.cumsum(np.concatenate(alleles), dtype=np.uintp)
        self.variants = variants = len(offsets) - 1
        if lines := [line for line in pvar.open_pvar(self._pvar).meta if line.startswith("##")] + lines:
            header = meta.with_lines(header, [*lines, *(f"##contig=<ID={contig}>" for contig in contigs)])
        self.header = replace(header, contigs=tuple(contigs))
        self._multiallelic = bool(offsets[-1] > 2 * variants)
        try:
            reader = pgenlib.PgenReader(
                b"/dev/fd/%d" % file.fileno(), len(header.samples), variants, allele_idx_offsets=offsets
            )
        except RuntimeError as error:
            cause = f"pgenlib cannot open it with its {len(header.samples)} samples and {variants} variants"
            raise InputError(source.name, f"{cause}: {' '.join(str(error).split())}") from None
        self._reader = source.own(closing(reader))
        self._has_dosages = _has_dosages(file, variants)

    def chunks(self, fields: bool = True) -> Iterator[Chunk]:
        if fields and self._has_dosages:
            raise LossError(
                f"{self._name} has fractional dosages, which are not read; add --keep gt to use its calls alone"
            )
        first = 0
        for sites in pvar.read_sites(self._pvar, _chunk_length(len(self.header.samples))):
            yield _PgenChunk(self, first, sites)
            first += len(sites)

    def calls(self, start: int, stop: int) -> Calls:
        """A homozygous call has no phase in a .pgen. It is written as phased if the file has any phase."""
        shape = stop - start, len(self.header.samples)
        try:
            with self._lock:
                has_phase = self._reader.hardcall_phase_present()
                if not (has_phase or self._multiallelic):
                    self._reader.read_range(start, stop, dosages := np.empty(shape, np.int8))
                    return Calls.from_spellings((dosages & 3).astype(np.uint32), [b"0/0", b"0/1", b"1/1", b"./."])
                alleles, phased = np.empty((shape[0], 2 * shape[1]), np.int32), np.empty(shape, np.uint8)
                self._reader.read_alleles_and_phasepresent_range(start, stop, alleles, phased)
        except RuntimeError as error:
            raise DamagedError(
                self._name, f"variants {start} to {stop - 1} are damaged ({error}); restore the file"
            ) from None
        names = [b".", *(b"%d" % allele for allele in range(max(0, int(alleles.max())) + 1))]
        ranks = np.maximum(alleles, -1, out=alleles) + 1
        ids = 2 * (ranks[:, 0::2] * len(names) + ranks[:, 1::2]) + (phased if has_phase else 0)
        spellings = [one + mark + other for one in names for other in names for mark in (b"/", b"|")]
        return Calls.from_spellings(ids.astype(np.uint32), spellings)


def _has_dosages(file: BinaryIO, variants: int) -> bool:
    """From the record types in the header, which pgenlib does not show."""
    start = os.pread(file.fileno(), 12, 0)
    if start[2] not in (0x10, 0x11):
        return start[2] in (3, 4)
    if not 4 <= start[11] & 15 <= 7:  # types of 4 bits have no room for the dosage bits
        return False
    at = 12 + 8 * -(-variants // _VARIANT_BLOCK)
    for first in range(0, variants, _VARIANT_BLOCK):
        count = min(_VARIANT_BLOCK, variants - first)
        if (np.frombuffer(os.pread(file.fileno(), count, at), np.uint8) & 0x60).any():
            return True
        at += count * (2 + (start[11] & 3) + (start[11] >> 4 & 3)) + (start[11] >> 6 == 3) * -(-count // 8)
    return False


class _PgenChunk(Chunk):
    def __init__(self, reader: PgenReader, first: int, sites: Sites) -> None:
        self._reader, self._first, self._sites = reader, first, sites
        self.contig, self.variants = sites.contig, len(sites)

    def sites(self) -> Sites:
        return self._sites

    def block(self) -> Block:
        return Block(self._sites, self._reader.calls(self._first, self._first + self.variants))


def _holds(contig: str, spelling: bytes) -> bool:
    match = re.fullmatch(rb"([0-9]+)([/|])([0-9]+)", spelling)
    return match is not None and (match[2] == b"|" or int(match[1]) <= int(match[3]))


def write(header: Header, blocks: Iterable[Block], target: Target) -> None:
    """pgenlib needs the numbers of variants and alleles first, so the variants wait in a temporary archive."""
    pgen, sites_file, samples_file = target.open_file("a .pgen"), target.open(".pvar"), target.open(".psam")
    used, most, has_phase = {"ID", "REF", "ALT"}, 2, False

    def surveyed() -> Iterator[Block]:
        nonlocal most, has_phase
        capacity = Capacity("a .pgen set", pvar.SITE_COLUMNS, ("#",), phased=True, odd_call=_holds, remedy="--lossy")
        for block in capacity.check(header, blocks, target.lossy):
            if (alleles := 1 + block.sites.alt_counts()).max() > _MOST_ALLELES:
                place = block.sites.place(int(alleles.argmax()))
                raise LossError(f"a .pgen cannot hold more than {_MOST_ALLELES} alleles (at {place}); write a .gtpk")
            used.update(block.sites.columns)
            most = max(most, int(alleles.max()))
            has_phase |= bool(block.calls.planes[:, 3].any()) or any(
                b"|" in text for text in block.calls.used_spellings()
            )
            yield Block(block.sites, block.calls.as_diploid(_MOST_ALLELES))

    with spool(header, surveyed(), target.threads) as reader:
        if not header.samples or not reader.variants:
            raise LossError("a .pgen cannot be written without samples or without variants")
        samples_file.write(pvar.format_samples(header))
        names = [name for name in pvar.SITE_COLUMNS if name in used]
        lines = [line for line in meta.lines(header) if not line.startswith(("##FORMAT=", "##PSAM=", "##fileformat="))]
        sites_file.write(to_bytes("\n".join([*lines, "\t".join(["#CHROM", "POS", *names]), ""])))
        samples = len(header.samples)
        with pgenlib.PgenWriter(os.fsencode(pgen.name), samples, reader.variants, False, most, has_phase) as writer:
            for block in (part for chunk in reader.chunks() for part in chunk.block().slices(_chunk_length(samples))):
                sites_file.write(pvar.format_sites(block.sites, names))
                _append(writer, block, has_phase)


def _append(writer: pgenlib.PgenWriter, block: Block, has_phase: bool) -> None:
    ids, spellings = block.calls.to_spellings()
    table = [[-9 if allele == b"." else int(allele) for allele in re.split(rb"[/|]", text)] for text in spellings]
    alleles = np.array(table, np.int32).take(ids, axis=0).reshape(len(block), -1)
    counts = (np.maximum(block.sites.alt_counts(), 1) + 1).astype(np.uint32)
    if has_phase:
        writer.append_partially_phased_batch(alleles, np.array([b"|" in text for text in spellings]).take(ids), counts)
    else:
        writer.append_alleles_batch(alleles, False, counts)
