"""The SNPs of a dbSNP VCF or of a table of sites, for a reference."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from gtbench_hapzipper.reference import Snps
from gtbench_hapzipper.snps import base_codes, rs_numbers
from gtcore import InputError, Lines, Sites, Source, Strings, installed, to_text
from gtcore.sidecars import parse_positions

_TITLES = {
    "CHROM": ("chrom", "chr", "chromosome", "contig"),
    "POS": ("pos", "position", "bp"),
    "ID": ("id", "rsid", "rs", "rs#", "snp", "name"),
    "REF": ("ref", "alleles", "observed"),
    "ALT": ("alt",),
}


def read(source: Source, counts: Counter[str]) -> Iterator[tuple[str, Snps]]:
    """A record for each single-base ALT of each single-base REF. `counts` gets the sites `read` and `used`."""
    for sites in _sites(source):
        rows = np.repeat(np.arange(len(sites)), sites.column("ALT").count(",") + 1)
        first = base_codes(Strings(sites.column("REF").data.upper()))[rows]
        second = base_codes(Strings(sites.column("ALT").data.upper().replace(b",", b"\n")))
        rs = rs_numbers(Strings(re.sub(rb";.*", b"", sites.column("ID").data)))
        rs = np.where(rs > 0, rs, np.nan_to_num(sites.info("RS").numbers()).clip(0, 1 << 53).astype(np.int64))
        chosen = np.flatnonzero((first >= 0) & (second >= 0) & (first != second) & (sites.pos[rows] >= 0))
        counts.update(read=len(sites), used=len(np.unique(rows[chosen])))
        yield sites.contig, Snps(sites.pos[rows], rs[rows], 4 * first + second).part(chosen)


def _sites(source: Source) -> Iterator[Sites]:
    for container in installed().containers.values():
        is_table = source.head.startswith(b"#CHROM") and b"\tINFO" not in source.head.partition(b"\n")[0]
        if container.reader and container.recognises and source.head and not is_table and container.recognises(source):
            return (chunk.sites() for chunk in container.reader(source).chunks(fields=False))
    return _table(source)


def _table(source: Source) -> Iterator[Sites]:
    """CHROM, POS, ID, REF and ALT, in that order unless a heading names them. The alleles may be one, as A/G."""
    lines = iter(Lines(source))
    number, first = next(lines, (0, b""))
    separator = next((mark for mark in (b"\t", b";", b",") if first.count(mark) >= 3), None)

    def split(line: bytes) -> list[bytes]:
        return [cell.strip(b' "') for cell in line.split(separator)]

    titles = [to_text(cell).lower() for cell in split(first.removeprefix(b"#"))]
    places = {key: titles.index(name) for key, names in _TITLES.items() for name in names[::-1] if name in titles}
    if "POS" not in places:
        places = dict(zip(_TITLES, range(len(titles)), strict=False))
        lines = itertools.chain([(number, first)], lines)
    if absent := [key for key in ("CHROM", "POS", "ID", "REF") if key not in places]:
        raise InputError(source.name, f"it is neither a VCF nor a table of CHROM POS ID REF ALT: {absent[0]} is absent")
    while batch := [(number, split(line)) for number, line in itertools.islice(lines, 1 << 14)]:
        for number, row in batch:
            if len(row) <= max(places.values()):
                raise InputError(source.name, f"expected {max(places.values()) + 1} columns, found {len(row)}", number)
        columns = {key: Strings(b"".join([row[at] + b"\n" for _, row in batch])) for key, at in places.items()}
        if "ALT" not in columns:
            pairs = [alleles.partition("/") for alleles in columns["REF"]]
            columns |= {
                "REF": Strings.of(p[0] for p in pairs),
                "ALT": Strings.of(p[2].replace("/", ",") for p in pairs),
            }
        columns["ID"] = Strings(re.sub(rb"(?m)^(?=[0-9]+$)", b"rs", columns["ID"].data))
        positions, contigs = (
            parse_positions(source.name, [number for number, _ in batch], columns.pop("POS")),
            columns.pop("CHROM"),
        )
        yield from Sites("", positions, columns).by_contig(contigs)
