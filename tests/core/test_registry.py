from dataclasses import dataclass
from types import SimpleNamespace

import pytest

import gtcore
from support import stranger


def test_a_strangers_plugin_is_found_by_its_entry_point(with_stranger, gtbench):
    assert gtcore.installed().owner("codecs", "deflated") == "stranger"
    assert gtbench("greet", "world").stdout == b"hello world\n"


def test_a_duplicate_id_names_both_plugins():
    twin = SimpleNamespace(gtbench_codecs=stranger.gtbench_codecs)
    with pytest.raises(gtcore.PluginError, match="one and two both have 'deflated'"):
        gtcore.Registry({"one": stranger, "two": twin}).codec("deflated")


def test_a_misspelt_hook_is_caught():
    class Plugin:
        @gtcore.hookimpl
        def gtbench_codec(self):
            return []

    with pytest.raises(gtcore.PluginError, match="gtbench_codec"):
        gtcore.Registry({"typo": Plugin()})


def test_parameters_without_the_dataclass_decorator_are_caught():
    class Forgetful(stranger.Deflated):
        depth: int = gtcore.parameter(1, "how deep")

    with pytest.raises(gtcore.PluginError, match="@dataclass"):
        Forgetful()


@dataclass(frozen=True)
class Tunable(gtcore.Configurable):
    id = "tunable"
    sort: bool = gtcore.parameter(True, "")
    rate: float = gtcore.parameter(0.5, "", most=1)
    mode: str = gtcore.parameter("fast", "", choices=("fast", "max"))


def test_specs_set_typed_parameters():
    tuned = Tunable.configure(gtcore.parse_spec("tunable:sort=off, rate=1e-2,mode=max")[1])
    assert tuned.settings == {"sort": False, "rate": 0.01, "mode": "max"}
    assert (tuned.spec, Tunable().spec) == ("tunable:sort=False,rate=0.01,mode=max", "tunable")


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"sort": "maybe"}, "true or false"), ({"rate": "nan"}, "at most 1"), ({"mode": "x"}, "fast, max")],
)
def test_wrong_values_say_what_is_allowed(settings, message):
    with pytest.raises(gtcore.UsageError, match=message):
        Tunable.configure(settings)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("snpak", "no codec 'snpak'; choose from: .*snpack"),
        ("snpack:depth=2", "no parameter 'depth'; it has: block, window, chunks"),
        ("snpack:window=1.5", "window must be a whole number"),
        ("snpack:chunks=0", "at least 1"),
        ("snpack:window", "not key=value"),
        ("snpack:window=1,window=2", "set twice"),
    ],
)
def test_wrong_specs(spec, message):
    with pytest.raises(gtcore.UsageError, match=message):
        gtcore.installed().codec(spec)
