"""The raw results of a paper's experiments, and ways to look into them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

Record = dict[str, Any]
Records = defaultdict[str, list[Record]]
"""By experiment."""
Named = Iterator[tuple[str, Record]]
"""Records, each after its experiment."""
Cost = dict[str, Any]
"""The `median` of some `seconds`, and the `peak_ram`."""


def gathered(named: Iterable[tuple[str, Record]]) -> Records:
    records: Records = defaultdict(list)
    for experiment, record in named:
        records[experiment].append(record)
    return records


def pick(records: Iterable[Record], **wanted: object) -> list[Record]:
    return [record for record in records if all(record.get(key) == value for key, value in wanted.items())]


def one(records: Iterable[Record], **wanted: object) -> Record:
    """Empty if there is none."""
    return next(iter(pick(records, **wanted)), {})


def cost(jobs: Iterable[Record], task: str, tool: str = "gtbench", **wanted: object) -> Cost | None:
    """None if that job was not timed."""
    return one(jobs, task=task, tool=tool, **wanted).get("time")


def within(records: Records, **wanted: object) -> Records:
    return defaultdict(list, {experiment: pick(group, **wanted) for experiment, group in records.items()})


def values(records: Iterable[Record], key: str) -> list[Any]:
    """Each once, in order."""
    return list(dict.fromkeys(record[key] for record in records))


def in_turn(first: Cost | None, second: Cost | None) -> Cost | None:
    """The cost of one job after the other."""
    if not first or not second:
        return None
    ends = {end(first["seconds"]) + end(second["seconds"]) for end in (min, max)}
    peak = max(first["peak_ram"], second["peak_ram"])
    return {"median": first["median"] + second["median"], "seconds": sorted(ends), "peak_ram": peak}
