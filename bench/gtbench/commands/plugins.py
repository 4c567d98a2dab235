"""`plugins` and `plugins test`."""

import json
from typing import Annotated, Any

import typer

import gtcore
from gtbench.commands.options import AsJson

app = typer.Typer()


@app.callback(invoke_without_command=True)
def plugins(context: typer.Context, as_json: AsJson = False) -> None:
    """List the installed codecs, formats, queries and commands."""
    if context.invoked_subcommand:
        return
    listing = _listing(gtcore.installed())
    if as_json:
        print(json.dumps(listing, indent=2))
        return
    for kind, entries in listing.items():
        print(kind)
        for entry in entries:
            print(f"  {entry['id']:<12} {entry['description']}")
            for name, setting in entry.get("parameters", {}).items():
                print(f"{'':17}{name}={setting['default']}: {setting['help']}")


@app.command()
def test(codec: Annotated[str, typer.Argument(metavar="CODEC", help="name or name:key=value,key=value.")]) -> None:
    """Run the conformance kit on a codec."""
    from gtcore import conformance

    chosen, failed = gtcore.installed().codec(codec), False
    for check in conformance.CHECKS:
        try:
            check(chosen)
            print(f"passed  {check.__name__}", flush=True)
        except Exception as error:
            print(f"FAILED  {check.__name__}: {type(error).__name__}: {error}", flush=True)
            failed = True
    if failed:
        raise typer.Exit(1)


def _summary(documented: object) -> str:
    text = typer.main.get_command(documented).help if isinstance(documented, typer.Typer) else documented.__doc__
    return (text or "").strip().partition("\n")[0]


def _configurable(kind: type[gtcore.Configurable]) -> dict[str, Any]:
    parameters = {
        name: {"type": type(setting.default).__name__, "default": setting.default, "help": setting.help}
        for name, setting in kind.parameters().items()
    }
    return {"id": kind.id, "description": _summary(kind), "parameters": parameters}


def _listing(registry: gtcore.Registry) -> dict[str, list[dict[str, Any]]]:
    from gtbench.harness.compressors import COMPRESSORS

    entries: dict[str, dict[str, dict[str, Any]]] = {
        "codecs": {
            key: _configurable(codec) | {"version": codec.version, "model": codec.model.value}
            for key, codec in registry.codecs.items()
        },
        "containers": {
            key: {"id": key, "description": form.description, "suffixes": form.suffixes}
            | {"reads": bool(form.reader), "writes": bool(form.writer)}
            for key, form in registry.containers.items()
        },
        "queries": {
            key: {"id": query.name, "codec": query.codec, "description": f"for {query.codec or 'any codec or format'}"}
            for key, query in registry.queries.items()
        },
        "commands": {
            key: {"id": key, "description": _summary(command.run)} for key, command in registry.commands.items()
        },
    }
    listing = {
        kind: [entry | {"plugin": registry.owner(kind, key)} for key, entry in found.items()]
        for kind, found in entries.items()
    }
    return listing | {"baselines": [_configurable(compressor) for compressor in COMPRESSORS.values()]}
