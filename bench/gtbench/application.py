"""The Typer application: every registered command."""

from typing import Annotated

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


def application(wanted: str = "") -> typer.Typer:
    """With only the wanted command, if that is one: Typer takes a millisecond or two to build each."""
    app = typer.Typer(
        callback=_options,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    commands = gtcore.installed().commands
    for name, command in ({wanted: commands[wanted]} if wanted in commands else commands).items():
        if isinstance(command.run, typer.Typer):
            app.add_typer(command.run, name=name)
        else:
            app.command(name)(command.run)
    return app
