"""`compress` and `decompress`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

from typer import Argument, Option

import gtcore
from gtbench.commands.options import Force, Format, Input, Kept, Threads

DEFAULT_CODEC = "snpack"


def compress(
    inputs: Annotated[list[str], Argument(metavar="IN...", help="Files with the same samples; - is standard input.")],
    output: Annotated[str, Option("--output", "-o", help="OUT.gtpk, or another format's name such as OUT.pck.")],
    codec: Annotated[
        str | None, Option(metavar="SPEC", help=f"name or name:key=value,key=value. By default {DEFAULT_CODEC}.")
    ] = None,
    keep: Kept = gtcore.Keep.ALL,
    format: Format = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Store genotype files in an archive, losslessly."""
    if output == "-" and sys.stdout.isatty():
        raise gtcore.UsageError("an archive is not text; name a file with -o, or pipe it")
    format = format or ("gtpk" if output == "-" else None)
    if gtcore.installed().container_for(output, format).id == "gtpk":
        codec = codec or DEFAULT_CODEC
    with _counter(output) as progress:
        gtcore.convert(
            inputs, output, format=format, codec=codec, keep=keep, threads=threads, force=force, progress=progress
        )


def decompress(
    source: Input,
    output: Annotated[str, Option("--output", "-o", help="Its name tells the format; - is standard output.")] = "-",
    keep: Kept = gtcore.Keep.ALL,
    format: Format = None,
    threads: Threads = None,
    force: Force = False,
) -> None:
    """Write an archive, or any other genotype file, as VCF or as PLINK files."""
    with _counter(output) as progress:
        gtcore.convert(source, output, format=format, keep=keep, threads=threads, force=force, progress=progress)


@contextmanager
def _counter(output: str) -> Iterator[Callable[[int], None] | None]:
    """A running count of variants, on a terminal that is not showing the output."""
    if output == "-" or not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console

    with Console(stderr=True).status("reading") as status:
        yield lambda count: status.update(f"{count:,} variants")
