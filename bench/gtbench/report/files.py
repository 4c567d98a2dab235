"""A report's folder: reading the raw results, and writing everything that is drawn from them."""

from __future__ import annotations

import itertools
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from gtbench.harness.runner import RESULTS_VERSION
from gtbench.report import plots, text
from gtbench.report.document import Figure, Part, Results
from gtcore import InputError, Target, UsageError, VersionError

_DRAWN = ("results.csv", "report.md", "report.html", "figures")


def choose_folder(folder: Path | None, force: bool, raw: bool = True) -> Path:
    """Refuse now what `write` would refuse after the measurements. `raw` is whether results.json will be written."""
    if folder is None:
        names = (f"gtbench-results{f'-{number}' if number > 1 else ''}" for number in itertools.count(1))
        folder = next(path for path in map(Path, names) if not path.exists())
    nearest = next(path for path in (folder / "figures", folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise UsageError(f"{nearest} is not a folder that can be written to; choose another --out")
    for name in ("results.json",) * raw + _DRAWN:
        if (folder / name).exists() and not force:
            raise UsageError(f"{folder / name} exists; add --force to replace it")
    return folder


def read_versioned(path: Path, what: str, newest: int) -> dict[str, Any]:
    """A JSON file that has the key `WHAT_version`."""
    with understanding(path, what):
        content: dict[str, Any] = json.loads(path.read_bytes())
        if (version := content[f"{what}_version"]) > newest:
            raise VersionError(path, f"{what} version {version} is too new for this gtbench; upgrade it")
    return content


def read_results(path: Path) -> Results:
    return read_versioned(path / "results.json" if path.is_dir() else path, "results", RESULTS_VERSION)


@contextmanager
def understanding(path: object, what: str) -> Iterator[None]:
    """Whatever is absent from a JSON file, or of the wrong type, shows when it is used."""
    try:
        yield
    except UsageError:
        raise
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        StopIteration,
        TypeError,
        ValueError,
    ) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(path, f"this is not a gtbench {what} file ({cause})") from None


def as_json(content: dict[str, Any]) -> bytes:
    """With a line for each record, so that the file is short and its changes are easy to read."""

    def spell(value: object, indent: str) -> str:
        if isinstance(value, dict) and value and len(indent) < 4:
            items, ends = [f"{json.dumps(key)}: {spell(item, indent + '  ')}" for key, item in value.items()], "{}"
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            items, ends = list(map(json.dumps, value)), "[]"
        else:
            return json.dumps(value)
        return ends[0] + ",".join(f"\n{indent}  {item}" for item in items) + f"\n{indent}{ends[1]}"

    return f"{spell(content, '')}\n".encode()


def draw(documents: Sequence[Sequence[Part]], records: Sequence[dict[str, Any]]) -> dict[str, bytes]:
    """The files of a report, by their paths within its folder."""
    from gtbench.report import page

    parts = [
        replace(part, name=f"{place}-{part.name}") if isinstance(part, Figure) and len(documents) > 1 else part
        for place, document in enumerate(documents, 1)
        for part in document
    ]
    images = {part.name: plots.as_png(part) for part in parts if isinstance(part, Figure)}
    texts = text.as_csv(records), text.as_markdown(parts), page.as_html(parts, images)
    files = {name: content.encode() for name, content in zip(_DRAWN, texts, strict=False)}
    return files | {f"figures/{name}.png": image for name, image in images.items()}


def write(files: dict[str, bytes], folder: Path, force: bool) -> None:
    with ExitStack() as stack:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(Target(folder / name, force=force, durable=False)).open().write(content)
