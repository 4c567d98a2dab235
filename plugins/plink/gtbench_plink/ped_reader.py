"""Read a .ped. It has a line for each sample, so it is transposed through a temporary file when it is opened.

A .ped does not say which allele is the reference. REF is the commonest, and the first seen in a tie.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from gtbench_plink import _ped
from gtbench_plink.markers import LINKAGE_ALLELES, Markers
from gtbench_plink.transposer import Transposer
from gtcore import (
    Block,
    Bytes,
    Calls,
    Chunk,
    Header,
    InputError,
    Lines,
    Reader,
    Sites,
    Source,
    Strings,
    ordered_map,
    to_text,
)
from gtcore.sidecars import sample_names

_PEDIGREE_COLUMNS = 6
_CHUNK_CALLS = 1 << 21

Line = tuple[int, bytes]


class PedReader(Reader):
    def __init__(self, source: Source) -> None:
        self._source = source
        lines = iter(Lines(source, comment=b"#"))
        first = list(itertools.islice(lines, 2))
        self._linkage = _is_linkage(source, [line.split() for _, line in first])
        names = Strings(b"\n".join([*first.pop(0)[1].split(), b""])) if self._linkage else None
        self._markers = Markers(source, names)
        self.variants = self._width = len(self._markers.names)
        self._long_alleles: dict[int, dict[bytes, int]] = {}
        self._calls = Transposer(source.scratch(), np.uint16)

        pedigree: list[list[bytes]] = []
        for parsed in ordered_map(self._parse_lines, _groups(itertools.chain(first, lines)), source.threads):
            pedigree += [row for row, _ in parsed]
            self._calls.add(np.stack([codes for _, codes in parsed]).view(np.uint16))
        self._calls.finish()
        samples = sample_names([to_text(row[0]) for row in pedigree], [to_text(row[1]) for row in pedigree])
        fam = b"".join(b" ".join(row) + b"\n" for row in pedigree)
        self.header = Header(samples, "linkage" if self._linkage else "ped", {"fam": fam}, self._markers.contigs)

    def _parse_lines(self, lines: list[Line]) -> list[tuple[list[bytes], Bytes]]:
        return [self._parse_line(*line) for line in lines]

    def _parse_line(self, number: int, line: bytes) -> tuple[list[bytes], Bytes]:
        def refuse(marker: int, cause: str) -> InputError:
            return InputError(self._source.name, f"marker {self._markers.names[marker]} {cause}", number)

        values = line.split(None, _PEDIGREE_COLUMNS)
        text = values[_PEDIGREE_COLUMNS] if len(values) > _PEDIGREE_COLUMNS else b""
        try:
            codes = _ped.parse_calls(text, self._width, self._long_alleles)
        except OverflowError as error:
            raise refuse(error.args[0], "has more than 128 different long alleles") from None
        if codes is None or len(values) < _PEDIGREE_COLUMNS:
            need = f"{_PEDIGREE_COLUMNS + 2 * self._width} columns, 6 and then 2 for each of the {self._width} markers"
            cause = f"expected {need} in {self._markers.origin}, but found {len(line.split())}"
            raise InputError(self._source.name, cause, number)
        if (halves := (codes[0::2] == 0) != (codes[1::2] == 0)).any():
            raise refuse(int(halves.argmax()), "has one allele missing; PLINK needs both or neither")
        if b"," in text:
            raise InputError(self._source.name, "an allele has a comma in it; separate columns with spaces", number)
        if self._linkage and (wrong := (codes != 0) & (codes - ord("1") > 3)).any():
            raise refuse(
                int(wrong.argmax()) // 2, "has an allele that is not 1 to 4, or 0 for missing, as LINKAGE needs"
            )
        return values[:_PEDIGREE_COLUMNS], codes

    def chunks(self, fields: bool = True) -> Iterator[Chunk]:
        first = 0
        for sites in self._markers.sites(max(1, min(8192, _CHUNK_CALLS // max(1, len(self.header.samples))))):
            yield _PedChunk(self, first, sites)
            first += len(sites)

    def load(self, first: int, sites: Sites) -> Block:
        ranks = self._calls.columns(first, first + len(sites)).view(np.uint8)
        orders = _ped.rank_alleles(ranks).split(b"\0")[:-1]
        alleles = [self._alleles(marker, codes) for marker, codes in enumerate(orders, first)]
        columns = {
            "REF": Strings.of(names[0] if names else "." for names in alleles),
            "ALT": Strings.of(",".join(names[1:]) or "." for names in alleles),
        }
        indices = [b".", *(b"%d" % index for index in range(max(map(len, alleles))))]
        ids = ranks[:, 0::2].astype(np.uint32) * len(indices) + ranks[:, 1::2]
        calls = Calls.from_spellings(ids, [one + b"/" + other for one in indices for other in indices])
        return Block(sites.with_columns(columns), calls)

    def _alleles(self, marker: int, codes: bytes) -> list[str]:
        if self._linkage:
            return [LINKAGE_ALLELES[chr(code)] for code in codes]
        long = {code: to_text(allele) for allele, code in self._long_alleles.get(marker, {}).items()}
        return [long.get(code, chr(code)) for code in codes]


class _PedChunk(Chunk):
    def __init__(self, reader: PedReader, first: int, sites: Sites) -> None:
        self._reader, self._first, self._sites = reader, first, sites
        self.contig, self.variants = sites.contig, len(sites)

    def block(self) -> Block:
        return self._reader.load(self._first, self._sites)


def _is_linkage(source: Source, lines: list[list[bytes]]) -> bool:
    """Whether line 1 is marker names. If line 2 does not tell, names do not repeat, as a sample's values do."""
    if len(lines) == 2 and len(lines[1]) == _PEDIGREE_COLUMNS + 2 * len(lines[0]):
        return True
    if not lines or source.beside(".map") or (len(lines) == 2 and len(lines[0]) == len(lines[1])):
        return False
    return len(set(lines[0])) == len(lines[0])


def _groups(lines: Iterator[Line]) -> Iterator[list[Line]]:
    for line in lines:
        yield [line, *itertools.islice(lines, (1 << 20) // len(line[1]))]
