"""The command line: the registered commands, and how errors reach the user."""

import logging
import os
import signal
import sys
from typing import Annotated

# Nothing here multiplies matrices, and starting BLAS's threads slows every command. This must precede NumPy's import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer

import gtcore


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("gtbench", version("gtbench"))
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    """Compare genotype codecs on your cohort, then store it with the best one."""


def application() -> typer.Typer:
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name, command in gtcore.installed().commands.items():
        if isinstance(command.run, typer.Typer):
            app.add_typer(command.run, name=name)
        else:
            app.command(name)(command.run)
    return app


class _Messages(logging.Handler):
    """Finds standard error at each message, as a progress display replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"gtbench: {record.getMessage()}", file=sys.stderr)


def main() -> None:
    logger = logging.getLogger("gtbench")
    logger.addHandler(_Messages())
    for stop in (signal.SIGTERM, signal.SIGHUP):  # as an exception, so that partial files are removed
        if signal.getsignal(stop) is signal.SIG_DFL:
            signal.signal(stop, lambda number, _: sys.exit(128 + number))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            application()(prog_name="gtbench")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        _abandon_output()
    except (gtcore.GtbenchError, OSError, MemoryError) as error:
        logger.error("error: %s", _explain(error))
        _abandon_output()
        sys.exit(2 if isinstance(error, gtcore.UsageError) else 1)
    except SystemExit as end:
        if not isinstance(end.__context__, BrokenPipeError):  # Typer makes a closed pipe a failure
            raise
        _abandon_output()


def _abandon_output() -> None:
    """Python flushes standard output when it exits, and would complain again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; try fewer --threads"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)


if __name__ == "__main__":
    main()
