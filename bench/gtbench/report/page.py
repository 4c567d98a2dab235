"""A document as one HTML page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2

from gtbench.report.document import Part, printable


def as_html(parts: Sequence[Part], images: Mapping[str, bytes]) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not value.isprintable() else value,
    )
    return environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8")).render(
        parts=[(type(part).__name__, part) for part in parts],
        images={name: base64.b64encode(image).decode() for name, image in images.items()},
    )
