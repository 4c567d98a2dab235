"""Arguments that several commands take."""

from typing import Annotated

from typer import Argument, Option

from gtcore import Keep

Input = Annotated[str, Argument(metavar="IN", help="A genotype file of any format, or - for standard input.")]
Kept = Annotated[
    Keep, Option("--keep", help="gt keeps CHROM, POS, ID, REF, ALT and GT; dosage keeps what a PLINK .bed set holds.")
]
Format = Annotated[str | None, Option("--format", help="The output's format, if its name does not tell.")]
Threads = Annotated[int | None, Option("--threads", min=1, max=1024, help="By default the CPUs, up to 8.")]
Force = Annotated[bool, Option("--force", help="Replace existing output.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
