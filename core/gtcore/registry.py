"""Everything that the installed plugins register."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache, cached_property
from typing import Any, TypeVar

import pluggy

from gtcore import hookspecs
from gtcore.codec import Codec
from gtcore.container import Container
from gtcore.errors import InputError, PluginError, UsageError
from gtcore.hookspecs import PROJECT, Command
from gtcore.parameters import parse_spec
from gtcore.query import Query
from gtcore.source import Source

Entry = TypeVar("Entry")


class Registry:
    """The entries of `plugins`, which maps names to modules or objects with hooks. An id may be used once."""

    def __init__(self, plugins: Mapping[str, object]) -> None:
        self._manager = pluggy.PluginManager(PROJECT)
        self._manager.add_hookspecs(hookspecs)
        self._owners: dict[tuple[str, str], str] = {}
        try:
            for name, plugin in plugins.items():
                self._manager.register(plugin, name)
            self._manager.check_pending()
        except pluggy.PluginValidationError as error:
            raise PluginError(f"a plugin has a wrong hook: {error}") from None

    @cached_property
    def codecs(self) -> dict[str, type[Codec]]:
        return self._collect("codecs", lambda codec: codec.id)

    @cached_property
    def containers(self) -> dict[str, Container]:
        return self._collect("containers", lambda container: container.id)

    @cached_property
    def queries(self) -> dict[str, Query]:
        """Keyed by `name`, or `name@codec` for a codec's own version."""
        return self._collect("queries", lambda query: f"{query.name}@{query.codec}" if query.codec else query.name)

    @cached_property
    def commands(self) -> dict[str, Command]:
        return self._collect("commands", lambda command: command.name)

    def owner(self, kind: str, key: str) -> str:
        """The plugin behind an entry of `codecs`, `containers`, `queries` or `commands`."""
        getattr(self, kind)
        return self._owners[kind, key]

    def codec(self, spec: str) -> Codec:
        """The codec for `name` or `name:key=value,key=value`."""
        name, settings = parse_spec(spec)
        return _choose("codec", name, self.codecs).configure(settings)

    def query(self, name: str) -> Query:
        return _choose("query", name, {key: query for key, query in self.queries.items() if not query.codec})

    def container_of(self, source: Source) -> Container:
        """The format of an input."""
        if not source.head.strip():
            raise InputError(source.name, "the file is empty")
        readable = [container for container in self.containers.values() if container.reader]
        by_content = [container for container in readable if container.recognises and container.recognises(source)]
        by_name = [container for container in by_content or readable if source.suffix in container.suffixes]
        if not by_name and not by_content:
            known = ", ".join(container.id for container in readable)
            raise InputError(source.name, f"this is not in a format that gtbench reads ({known})")
        return (by_name or by_content)[0]

    def container_for(self, path: str | os.PathLike[str], format: str | None = None) -> Container:
        """The format of an output: `format`, or the one that the file's name ends with."""
        writable = {name: container for name, container in self.containers.items() if container.writer}
        if format:
            return _choose("format", format, writable)
        for container in writable.values():
            if os.fspath(path).lower().endswith(container.suffixes):
                return container
        known = ", ".join(suffix for container in writable.values() for suffix in container.suffixes)
        raise UsageError(f"the name {path} does not tell the format; end it with one of {known}, or give --format")

    def _collect(self, kind: str, key_of: Callable[[Any], str]) -> dict[str, Any]:
        found = {}
        for hook in getattr(self._manager.hook, f"{PROJECT}_{kind}").get_hookimpls():
            try:
                entries: Iterable[tuple[str, Any]] = [(key_of(entry), entry) for entry in hook.function()]
            except Exception as error:
                raise PluginError(f"plugin {hook.plugin_name} cannot list its {kind}: {error!r}") from error
            for key, entry in entries:
                if not re.fullmatch(r"\w[\w.@-]*", key):
                    raise PluginError(
                        f"plugin {hook.plugin_name}: the id '{key}' may have only letters, digits and ._-"
                    )
                if key in found:
                    both = f"{self._owners[kind, key]} and {hook.plugin_name}"
                    raise PluginError(f"plugins {both} both have '{key}' among their {kind}; uninstall one")
                found[key], self._owners[kind, key] = entry, hook.plugin_name
        return dict(sorted(found.items()))


def _choose(kind: str, name: str, entries: Mapping[str, Entry]) -> Entry:
    if name not in entries:
        raise UsageError(f"there is no {kind} '{name}'; choose from: {', '.join(entries)}")
    return entries[name]


@cache
def installed() -> Registry:
    """The registry of the `gtbench` entry-point group."""
    from importlib.metadata import entry_points

    plugins = {}
    for point in entry_points(group=PROJECT):
        name = point.name if point.name not in plugins else f"{point.name} ({point.value})"
        try:
            plugins[name] = point.load()
        except Exception as error:
            raise PluginError(f"plugin {name} does not load ({error!r}); mend or uninstall it") from error
    return Registry(plugins)
