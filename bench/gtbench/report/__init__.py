"""Tables and plots, drawn from the content of results.json alone."""

import json
import os
from collections.abc import Callable
from pathlib import Path

from gtbench.report.rows import Results
from gtbench.report.tables import as_csv, as_markdown, show
from gtcore import Target, UsageError

__all__ = ["check_folder", "show", "write"]

_FILES = ("results.json", "results.csv", "report.md", "size.png", "size-vs-load.png")


def check_folder(folder: Path, force: bool) -> None:
    """Refuse now what `write` would refuse after the measurements."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise UsageError(f"{nearest} is not a folder that can be written to; choose another --out")
    for name in _FILES:
        if (folder / name).exists() and not force:
            raise UsageError(f"{folder / name} exists; add --force to replace it")


def write(results: Results, folder: Path, force: bool) -> None:
    from gtbench.report import plots

    makers: tuple[Callable[[Results], str | bytes], ...] = (
        lambda raw: json.dumps(raw, indent=2) + "\n",
        as_csv,
        as_markdown,
        plots.sizes,
        plots.size_against_load,
    )
    folder.mkdir(parents=True, exist_ok=True)
    for name, make in zip(_FILES, makers, strict=True):
        content = make(results)
        with Target(folder / name, force=force) as target:
            target.open().write(content if isinstance(content, bytes) else content.encode(errors="backslashreplace"))
