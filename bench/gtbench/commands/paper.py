"""`paper`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gtcore
from gtbench.commands.run import Folder, Head
from gtbench.commands.simulate import Seed
from gtbench.papers import NAMES
from gtcore.options import Force, Threads


def paper(
    name: Annotated[str, Argument(metavar="NAME", help=f"{', '.join(NAMES)}, or all.")],
    data: Annotated[
        str | None, Option(metavar="FILE", help="Your cohort, in place of the public and simulated ones.")
    ] = None,
    head: Head = None,
    scale: Annotated[
        float, Option(metavar="X", help="Multiplies the cohorts' variants; 20 is enough to judge times.")
    ] = 1.0,
    seed: Seed = 1,
    repeats: Annotated[int, Option(metavar="N", min=1, help="Times to take each measurement.")] = 3,
    out: Folder = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Rerun a paper's experiments, and judge each of its claims."""
    from gtbench.harness.progress import Progress
    from gtbench.papers import lab, reproduction
    from gtbench.report import files, text

    if name not in (*NAMES, "all"):
        raise gtcore.UsageError(f"there is no paper '{name}'; choose from: {', '.join(NAMES)}, all")
    if not 0 < scale <= 100_000:
        raise gtcore.UsageError("--scale must be over 0, and at most 100000")
    if head and not data:
        raise gtcore.UsageError("--head shortens --data; for simulated cohorts use --scale")
    if data and not (gtcore.is_url(data) or Path(data).is_file()):
        raise gtcore.InputError(data, "there is no such file")
    out = files.choose_folder(out, force or name == "all")
    folders = {one: files.choose_folder(out / one, force) for one in NAMES} if name == "all" else {name: out}
    settings, disputed = lab.Settings(scale, head, seed, repeats, gtcore.thread_count(threads)), []
    for one, folder in folders.items():
        with Progress() as progress:
            results = reproduction.reproduce(one, data, settings, progress)
        files.write({"results.json": files.as_json(results)}, folder, force)
        files.write(files.draw([reproduction.document(results)], reproduction.records(results)), folder, force)
        print(text.as_lines(reproduction.brief(results)), end="\n\n", flush=True)
        logging.getLogger("gtbench").warning("the report is %s, beside the raw results", folder / "report.html")
        disputed += [record["task"] for record in reproduction.records(results) if record.get("status") == "mismatch"]
    if disputed:
        raise gtcore.GtbenchError(f"gtbench and another tool gave different answers to: {', '.join(disputed)}")
