"""Progress on standard error: a bar on a terminal, and a line for each measurement in a log."""

from __future__ import annotations

import sys

from rich import progress
from rich.console import Console


class Progress:
    def __init__(self) -> None:
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
        )
        self._task = self._bar.add_task("", total=None)

    def __enter__(self) -> Progress:
        if sys.stderr.isatty():
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if sys.stderr.isatty():
            self._bar.stop()

    def __call__(self, done: int, total: int | None, doing: str) -> None:
        self._bar.update(self._task, completed=done, total=total, description=doing)
        if not sys.stderr.isatty():
            print(f"[{done}{f'/{total}' if total else ''}] {doing}", file=sys.stderr, flush=True)
