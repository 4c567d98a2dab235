import pytest

import gtcore
from gtbench.harness import runner


@pytest.fixture
def measure(measured_here):
    """The rows of these entries, by name."""

    def rows(source, *specs, plan=runner.TIMINGS, tools=(), **choices):
        defaults = {"keep": gtcore.Keep.ALL, "head": None, "repeats": 1, "timeout": None, "threads": 2}
        settings = runner.Settings(**defaults | choices)
        measured = runner.benchmark([str(source)], list(specs), settings, lambda *_: None, plan, tools=tools)
        return {row["entry"]: row for row in measured["rows"]}

    return rows
