"""`info` and `verify`."""

import json
import logging
from collections import Counter
from typing import Annotated, Any

from typer import Exit, Option

import gtcore
from gtbench.commands.options import AsJson, Input, Reference, Threads


def info(
    source: Input,
    as_json: AsJson = False,
    statistics: Annotated[
        bool, Option("--statistics", help="Add the codec's own counts; this reads every block.")
    ] = False,
    threads: Threads = None,
) -> None:
    """Show what a file holds, and where its bytes go."""
    with gtcore.open(source, threads=threads) as cohort:
        sizes = cohort.reader.sizes() or {}
        on_disk = sum(path.stat().st_size for path in cohort.source.paths)
        facts: dict[str, Any] = {
            "format": cohort.container.id,
            "source_format": cohort.header.format,
            "samples": len(cohort.samples),
            "variants": cohort.variants,
            "codec": None,
            **cohort.reader.describe(),
            "bytes": sizes | {"total": sum(sizes.values()) or on_disk or None},
        }
        if statistics:
            facts["statistics"] = _statistics(cohort)
    print(json.dumps(facts, indent=2) if as_json else "\n".join(_outline(facts)))


def _statistics(cohort: gtcore.Cohort) -> dict[str, int]:
    totals: Counter[str] = Counter()
    for chunk in cohort.reader.chunks() if cohort.reader.codec else ():
        totals.update(chunk.statistics())
    return dict(totals)


def _outline(facts: dict[str, Any], indent: str = "") -> list[str]:
    lines = []
    for key, value in facts.items():
        label = indent + key.replace("_", " ")
        if isinstance(value, dict):
            lines += [label, *_outline(value, indent + "  ")]
        elif value is not None:
            lines.append(f"{label:<30}{value:>16,}" if type(value) is int else f"{label:<30}{value!s:>16}")
    return lines


def verify(source: Input, reference: Reference = None, threads: Threads = None) -> None:
    """Check every checksum and decode every block."""

    def damage(chunk: gtcore.Chunk) -> tuple[int, gtcore.DamagedError | None]:
        try:
            return len(chunk.block()), None
        except gtcore.DamagedError as error:
            return 0, error

    whole, variants = True, 0
    with gtcore.open(source, threads=threads) as cohort:
        for count, error in gtcore.ordered_map(damage, cohort.reader.chunks(), cohort.threads):
            variants += count
            if error:
                logging.getLogger("gtbench").error("error: %s", error)
                whole = False
    if not whole:
        raise Exit(1)
    print(f"{cohort.source.name}: OK, {len(cohort.samples):,} samples and {variants:,} variants")
