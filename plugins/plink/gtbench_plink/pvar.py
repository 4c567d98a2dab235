"""PLINK 2's .pvar and .psam tables."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from gtcore import Header, InputError, Lines, LossError, Sites, Source, Strings, meta, to_bytes, to_text
from gtcore.sidecars import format_fam, parse_positions, sample_names

SITE_COLUMNS = ("ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "CM")
# A .psam's columns that a .fam has too, and their unknown values. Other columns go in ##PSAM lines.
_PEDIGREE = {"FID": "0", "IID": "", "PAT": "0", "MAT": "0", "SEX": "0", "PHENO1": "-9"}


class Table:
    """A table whose column names follow one of `marks`, or are `usual`, as in a .bim or a .fam."""

    def __init__(self, source: Source, marks: tuple[bytes, ...], usual: list[str]) -> None:
        self._name, self._lines = source.name, Lines(source)
        self.meta: list[str] = []
        self.names, self._separator = usual, None
        self._first: list[tuple[int, bytes]] = []
        for number, line in self._lines:
            if line.startswith(marks):
                self.names, self._separator = list(map(to_text, line[1:].split())), b"\t" if b"\t" in line else None
                break
            if not line.startswith(b"#"):
                self._first.append((number, line))
                break
            self.meta.append(to_text(line))

    def take(self, count: int) -> tuple[list[int], dict[str, Strings]]:
        lines, self._first = [*self._first, *itertools.islice(self._lines, count - len(self._first))], []
        rows = [line.rstrip(b" ").split(self._separator) for _, line in lines]
        for (number, _), row in zip(lines, rows, strict=True):
            if len(row) != len(self.names):
                cause = f"expected {len(self.names)} columns ({', '.join(self.names)}), found {len(row)}"
                raise InputError(self._name, cause, number)
        columns = (Strings(b"".join([row[at] + b"\n" for row in rows])) for at in range(len(self.names)))
        return [number for number, _ in lines], dict(zip(self.names, columns, strict=True))


def open_pvar(source: Source) -> Table:
    table = Table(source, (b"#CHROM",), ["CHROM", "ID", "CM", "POS", "ALT", "REF"])
    if absent := {"POS", "REF", "ALT"} - set(table.names):
        raise InputError(source.name, f"the column {min(absent)} is absent")
    return table


def read_sites(source: Source, batch: int) -> Iterator[Sites]:
    table = open_pvar(source)
    while (taken := table.take(batch))[0]:
        numbers, columns = taken
        kept = {name: columns[name] for name in SITE_COLUMNS if name in columns}
        whole = Sites("", parse_positions(source.name, numbers, columns["POS"]), kept)
        yield from whole.by_contig(columns["CHROM"])


def read_samples(source: Source) -> tuple[Header, list[str]]:
    """The samples with their pedigree, if that says anything, and the ##PSAM lines."""
    numbers, table = Table(source, (b"#FID", b"#IID"), list(_PEDIGREE)).take(1 << 62)
    if "IID" not in table:
        raise InputError(source.name, "the column IID is absent")
    pedigree = {key: list(table.pop(key, Strings.repeat(unknown, len(numbers)))) for key, unknown in _PEDIGREE.items()}
    for key in ("SEX", "PHENO1"):
        pedigree[key] = [_PEDIGREE[key] if value == "NA" else value for value in pedigree[key]]
    names = sample_names(pedigree["FID"], pedigree["IID"])
    rows = zip(names, *table.values(), strict=True) if table else ()
    lines = [meta.format_line("PSAM", dict(zip(["ID", *table], row, strict=True))) for row in rows]
    if all(set(pedigree[key]) <= {unknown} for key, unknown in _PEDIGREE.items() if key != "IID"):
        return Header(names, "pgen"), lines
    return Header(names, "pgen", {"fam": Strings.join(map(Strings.of, pedigree.values())).data}), lines


def format_samples(header: Header) -> bytes:
    rows = [list(map(to_text, line.split())) for line in format_fam(header).splitlines()]
    columns = dict(zip(_PEDIGREE, map(list, zip(*rows, strict=True)), strict=True))
    for key in ("SEX", "PHENO1"):
        columns[key] = ["NA" if value == _PEDIGREE[key] else value for value in columns[key]]
    if "fam" not in header.parts:
        columns = {key: columns[key] for key in ("IID", "SEX")}
    extras = meta.declared(header, "PSAM")
    for key in dict.fromkeys(key for values in extras.values() for key in values if key != "ID"):
        columns[key] = [extras.get(name, {}).get(key, "NA") for name in header.samples]
    return to_bytes("#" + "\t".join(columns) + "\n") + Strings.join(map(Strings.of, columns.values())).data


def format_sites(sites: Sites, names: list[str]) -> bytes:
    if " " in sites.contig or any(b" " in sites.column(name).data for name in names):
        raise LossError(f"a .pvar cannot hold a space, as there is after {sites.place(0)}; edit it, or add --keep gt")
    start = [Strings.repeat(sites.contig, len(sites)), Strings.of_integers(sites.pos)]
    return Strings.join([*start, *map(sites.column, names)]).data
