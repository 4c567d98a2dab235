"""`run`."""

import itertools
import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import gtcore
from gtbench.commands.options import Force, Kept, Threads


def run(
    datasets: Annotated[
        list[str] | None, Argument(metavar="[DATASET]...", help="Genotype files. By default a small simulated cohort.")
    ] = None,
    codec: Annotated[
        list[str] | None,
        Option(
            metavar="SPEC", help="A codec or compressor, such as snpack:window=1000 or zstd:level=19. By default all."
        ),
    ] = None,
    keep: Kept = gtcore.Keep.ALL,
    head: Annotated[int | None, Option(metavar="N", min=1, help="Use only the first N variants.")] = None,
    repeats: Annotated[int, Option(metavar="N", min=1, help="Times to take each measurement.")] = 3,
    timeout: Annotated[
        float | None, Option(metavar="S", min=0.001, help="Seconds allowed for one measurement.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default a new folder, gtbench-results.")] = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Compare codecs and general compressors on your data: size, speed and memory."""
    from gtbench import report
    from gtbench.harness import runner
    from gtbench.harness.progress import Progress

    out = out or _unused_folder()
    report.check_folder(out, force)
    settings = runner.Settings(keep, head, repeats, timeout, gtcore.thread_count(threads))
    with Progress() as progress:
        results = runner.benchmark(datasets or [], codec or [], settings, progress)
    report.write(results, out, force)
    report.show(results)
    logger = logging.getLogger("gtbench")
    logger.warning("the report, plots and raw results are in %s", out)
    statuses = {row["status"] for row in results["rows"]}
    if "mismatch" in statuses or "verified" not in statuses:
        logger.error(
            "error: %s", "an entry did not give its input back" if "mismatch" in statuses else "no entry finished"
        )
        raise Exit(1)


def _unused_folder() -> Path:
    names = (f"gtbench-results{f'-{number}' if number > 1 else ''}" for number in itertools.count(1))
    return next(path for path in map(Path, names) if not path.exists())
