"""Dropping data on request, and refusing to drop it otherwise."""

from __future__ import annotations

import enum
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from gtcore.block import Block, Header
from gtcore.calls import Calls
from gtcore.errors import LossError
from gtcore.spelling import FIRST, PHASED, SECOND, meaning

_BASIC_COLUMNS = ("ID", "REF", "ALT")
_BED_COLUMNS = (*_BASIC_COLUMNS, "CM")
# Meta lines that only declare the file's structure.
_STRUCTURE = (b"##fileformat=", b"##contig=", b"##FORMAT=<ID=GT,", b"##FILTER=<ID=PASS,")


class Keep(str, enum.Enum):
    ALL = "all"
    GT = "gt"
    """CHROM, POS, ID, REF, ALT and GT."""
    DOSAGE = "dosage"
    """What a PLINK .bed set holds."""

    def header(self, header: Header) -> Header:
        if self is Keep.ALL:
            return header
        if self is Keep.DOSAGE:
            parts = {name: text for name, text in header.parts.items() if name == "fam" or name.startswith("bim.")}
        else:
            lines = header.parts.get("meta", b"").splitlines(keepends=True)
            meta = b"".join(line for line in lines if not _declares_dropped_field(line))
            parts = {"meta": meta} if "meta" in header.parts else {}
        return replace(header, parts=parts)

    def block(self, block: Block) -> Block:
        if self is Keep.ALL:
            return block
        names = _BASIC_COLUMNS if self is Keep.GT else (*_BED_COLUMNS, "bim.line")
        sites = replace(block.sites, columns={n: values for n, values in block.sites.columns.items() if n in names})
        calls = block.calls
        if self is Keep.DOSAGE:
            calls = Calls.from_dosage_matrix(calls.dosage_matrix(), calls.samples)
        elif b"" in calls.spellings:  # a GT column cannot be empty
            calls = Calls.concat([replace(calls, spellings=tuple(text or b"." for text in calls.spellings))])
        return Block(sites, calls)


def _declares_dropped_field(line: bytes) -> bool:
    return line.startswith((b"##INFO=", b"##FILTER=", b"##FORMAT=")) and not line.startswith(_STRUCTURE)


def note_merged_alleles(blocks: Iterable[Block]) -> Iterator[Block]:
    """Pass on blocks that hold only dosages, and say how many variants have several ALT alleles."""
    count = 0
    for block in blocks:
        alts = block.sites.column("ALT")
        count += sum("," in alt for alt in alts) if b"," in alts.data else 0
        yield block
    if count:
        logging.getLogger("gtbench").warning("%d variants have several ALT alleles, which count as one dosage", count)


def refuse_loss(
    header: Header,
    blocks: Iterable[Block],
    what: str,
    *,
    allele_order: bool = False,
    holds: Callable[[bytes], bool] = lambda spelling: False,
) -> Iterator[Block]:
    """Pass blocks on to the writer of `what`, or raise LossError at the first that it would lose data of.

    The format is taken to hold what a .bed set holds, the order of alleles if `allele_order`, and the odd calls
    that `holds` accepts.
    """
    meta = header.parts.get("meta", b"").splitlines()
    in_header = [] if all(line.startswith(_STRUCTURE) for line in meta) else ["the ## header lines"]

    def check(lost: list[str]) -> None:
        if lost:
            raise LossError(f"{what} cannot hold {', '.join(lost)}; add --keep dosage to write it without")

    for block in blocks:
        check(_losses(block, allele_order, holds) + in_header)
        yield block
    check(in_header)


def _losses(block: Block, allele_order: bool, holds: Callable[[bytes], bool]) -> list[str]:
    sites, calls = block.sites, block.calls
    lost = [name for name in sites.columns if name.isupper() and name not in _BED_COLUMNS]
    lost = ["the FORMAT fields" if name == "FORMAT" else name for name in lost]
    marks = {"phase": calls.planes[:, PHASED]}
    if not allele_order:
        marks["allele order"] = calls.planes[:, FIRST] & ~calls.planes[:, SECOND] & ~calls.planes[:, PHASED]
    for name, plane in marks.items():
        if plane.any():
            lost.append(f"{name} (first at {sites.place(int(plane.any(axis=1).argmax()))})")
    kinds: dict[str, int] = {}
    for spelling in calls.used_spellings():
        if not holds(spelling):
            first = int((calls.odd == calls.spellings.index(spelling)).argmax())
            row = int(np.searchsorted(calls.odd_starts, first, "right")) - 1
            kinds[_kind(spelling)] = min(row, kinds.get(_kind(spelling), row))
    return lost + [f"{kind} (first at {sites.place(row)})" for kind, row in kinds.items()]


def _kind(spelling: bytes) -> str:
    alleles = meaning(spelling).alleles
    if len(alleles) != 2:
        return "calls that are not diploid" if alleles else "records without GT"
    if -1 in alleles:
        return "half-missing calls"
    return "calls of a third allele" if max(alleles) > 1 else "the spelling of calls"
