"""Arguments that several commands take."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

import gtcore

DEFAULT_CODEC = "pbwt"

Input = Annotated[str, Argument(metavar="IN", help="A genotype file of any format, or - for standard input.")]
Kept = Annotated[
    gtcore.Keep,
    Option("--keep", help="gt keeps CHROM, POS, ID, REF, ALT and GT; dosage keeps what a PLINK .bed set holds."),
]
Format = Annotated[str | None, Option("--format", help="The output's format, if its name does not tell.")]
Threads = Annotated[int | None, Option("--threads", min=1, max=1024, help="By default the CPUs, up to 8.")]
Force = Annotated[bool, Option("--force", help="Replace existing output.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
Output = Annotated[str, Option("--output", "-o", help="Its name tells the format; - is standard output.")]
Codec = Annotated[
    str | None, Option("--codec", metavar="SPEC", help=f"For an archive. By default the input's, or {DEFAULT_CODEC}.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Work on a Dask cluster; local starts one here.")
]
Lossy = Annotated[bool, Option("--lossy", help="Drop whatever the output's format cannot hold.")]


def _use_reference(path: str | None) -> None:
    if path is not None and not os.path.exists(path):
        raise gtcore.InputError(path, "there is no such reference")
    if path is not None:
        os.environ[gtcore.REFERENCE_VARIABLE] = path


Reference = Annotated[
    str | None,
    Option("--reference", metavar="FILE", callback=_use_reference, help="The codec's reference, if it has moved."),
]


@contextmanager
def output_to(path: str, format: str | None, codec: str | None, lossy: bool, force: bool) -> Iterator[gtcore.Output]:
    """The output that these arguments describe. A terminal that is not showing it gets a running count."""
    output = gtcore.Output(path, format=format, codec=codec, fallback_codec=DEFAULT_CODEC, lossy=lossy, force=force)
    if path == "-" and format and sys.stdout.isatty():
        name = gtcore.parse_spec(format)[0]
        if not gtcore.installed().container_for(path, name).text:
            raise gtcore.UsageError(f"{name} is not text; name a file with -o, or pipe it")
    if path == "-" or not sys.stderr.isatty():
        yield output
        return
    from rich.console import Console

    with Console(stderr=True).status("working") as status:
        yield replace(output, progress=lambda count: status.update(f"{count:,} variants"))
