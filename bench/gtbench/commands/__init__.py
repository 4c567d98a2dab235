"""gtbench's own commands, registered as any plugin's are."""

from gtcore import Command, hookimpl


@hookimpl
def gtbench_commands() -> list[Command]:
    from gtbench.commands import examine, plugins, run, store

    return [
        Command("run", run.run),
        Command("compress", store.compress),
        Command("decompress", store.decompress),
        Command("info", examine.info),
        Command("verify", examine.verify),
        Command("plugins", plugins.app),
    ]
