"""The cells and the table that every paper's report has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gtbench.papers.records import Cost, Record
from gtbench.report.document import Cell, Table, duration, megabytes, number, seconds

Rows = list[list[Cell | str]]
GENERAL = {"gzip": "gzip", "bzip2": "bzip2", "LZMA": "lzma"}
"""The compressors of every headline table, with their entries."""


class Stated(NamedTuple):
    """What a paper gives for one format."""

    fold: float | None = None
    """How many times smaller than the table's first row."""
    compress: str = ""
    load: str = ""
    memory: str = ""


def timing(job: Record) -> Cell:
    """Its seconds, or why it has none."""
    return seconds(job["time"]) if "time" in job else Cell(job.get("status", ""))


def seconds_of(cost: Cost | None) -> Cell:
    return seconds(cost) if cost else Cell("")


def took(cost: Cost | None) -> str:
    """For a sentence."""
    return duration(cost["median"]) if cost else "an unmeasured time"


def beside_the_paper(ours: Mapping[str, Record], paper: Mapping[str, Stated], order: Sequence[str]) -> Table:
    """Each record may have a `size`, and the costs `compress` and `load`. The first of `order` is the input."""
    rows: Rows = []
    whole = ours.get(order[0], {}).get("size")
    for name in (name for name in order if ours.get(name) or name in paper):
        row, stated = ours.get(name, {}), paper.get(name, Stated())
        compress, load, size = row.get("compress"), row.get("load"), row.get("size")
        rows.append(
            [
                name,
                *(number(size), number(whole / size if whole and size else None), number(stated.fold)),
                *(seconds_of(compress), stated.compress),
                *(seconds_of(load), stated.load),
                *(megabytes(compress["peak_ram"]) if compress else "", stated.memory),
            ]
        )
    head = ["bytes", "times smaller", "paper", "compress s", "paper", "load s", "paper", "peak MB", "paper"]
    return Table(["format", *head], rows)
