"""The markers of a .ped: a .map, a LINKAGE file's first line, or both."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gtbench_plink.transposer import batches
from gtcore import InputError, Lines, Sites, Source, Strings
from gtcore.sidecars import parse_positions, split_table

LINKAGE_ALLELES = dict(zip("1234", "ACGT", strict=True))


def read_map(source: Source, batch: int) -> Iterator[Sites]:
    """Groups of at most `batch` markers of one contig. The column of genetic positions is optional."""
    lines = Lines(source, comment=b"#")
    has_cm = None
    while (taken := lines.take(batch))[0]:
        numbers, text = taken
        if has_cm is None:
            has_cm = len(text[: text.index(b"\n")].split()) != 3
        names = "chromosome, ID, cM, position" if has_cm else "chromosome, ID, position"
        contigs, ids, *cm, positions = split_table(source.name, numbers, text, names)
        columns = {"ID": ids} | ({"CM": cm[0]} if has_cm else {})
        whole = Sites("", parse_positions(source.name, numbers, positions), columns)
        yield from whole.by_contig(contigs)


class Markers:
    """Without a .map, LINKAGE markers are at position 0 of contig 0, which is how PLINK marks unplaced ones."""

    def __init__(self, source: Source, names: Strings | None) -> None:
        self._map = source.companion(".map") if names is None or source.beside(".map") else None
        ids: list[Strings] = []
        contigs: dict[str, None] = {}
        self._names = names or Strings(b"")
        for sites in self.sites(1 << 14):
            ids.append(sites.column("ID"))
            contigs[sites.contig] = None
        listed = Strings.concat(ids)
        self.contigs = tuple(contigs)
        self.names = listed if names is None else names
        self.origin = self._map.name if self._map and names is None else "line 1"
        if self._map and names is not None:
            pairs = zip(listed, names, strict=False)
            if len(listed) != len(names) or any(mapped not in (".", name) for mapped, name in pairs):
                raise InputError(self._map.name, f"its markers differ from those on line 1 of {source.name}")

    def sites(self, batch: int) -> Iterator[Sites]:
        if self._map:
            yield from read_map(self._map, batch)
            return
        for start, stop in batches(len(self._names), 1, batch):
            yield Sites("0", np.zeros(stop - start, np.int64), {"ID": self._names.slice(start, stop)})
