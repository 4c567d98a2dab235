import json
import os
import subprocess
import sys
from collections import Counter

import pytest

import gtcore
from gtbench.application import application
from gtbench.harness import isolation, measurements
from gtbench.harness.isolation import Stopped
from gtbench.report import plots
from support import stranger
from support.files import DATA

NO_DATA = "the real genotypes are not in ../shared/data; docs/development.md, under Test data, says how to get them"


def pytest_terminal_summary(terminalreporter):
    """A line for each reason to skip, where pytest would give one for each test."""
    reasons = Counter(
        report.longrepr[2].removeprefix("Skipped: ") for report in terminalreporter.stats.get("skipped", ())
    )
    for reason, count in reasons.most_common():
        terminalreporter.write_line(f"Skipped {count} test{'s' * (count > 1)}: {reason}", yellow=True)


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def data():
    """The folder of real genotypes, which are not part of the repository."""
    if not DATA.is_dir():
        absent = pytest.fail if os.environ.get("GTBENCH_REQUIRE_DATA") else pytest.skip
        absent(NO_DATA)
    return DATA


@pytest.fixture
def gtbench():
    """Run the command in a new process, and check its exit status."""

    def run(*arguments, status=0, stdin=b"", **environment):
        command = [sys.executable, "-m", "gtbench", *map(str, arguments)]
        ended = subprocess.run(command, input=stdin, capture_output=True, env=os.environ | environment)
        assert b"Traceback" not in ended.stderr, ended.stderr.decode()
        assert ended.returncode == status, ended.stderr.decode()
        return ended

    return run


@pytest.fixture
def with_stranger(tmp_path_factory, monkeypatch):
    """Install support/stranger.py, for this process and its children."""
    folder = tmp_path_factory.mktemp("site")
    monkeypatch.setenv("PYTHONPATH", stranger.install(folder))
    monkeypatch.syspath_prepend(folder)
    gtcore.installed.cache_clear()
    yield
    gtcore.installed.cache_clear()


@pytest.fixture
def in_process(capfdbinary):
    """Run a command without starting a process, and return its standard output. Errors are raised."""

    def run(*arguments):
        capfdbinary.readouterr()
        application(arguments[0])(list(map(str, arguments)), standalone_mode=False)
        return capfdbinary.readouterr().out

    return run


@pytest.fixture
def measured_here(monkeypatch):
    """Take each measurement once and in this process, which is many times quicker."""

    def call(function, arguments, timeout=None, folder=None):
        before = os.getcwd()
        try:
            return json.loads(json.dumps(function(**json.loads(json.dumps(arguments)))))
        except gtcore.GtbenchError as error:
            raise Stopped("failed", str(error)) from None
        finally:
            os.chdir(before)

    monkeypatch.setattr(isolation, "call", call)
    monkeypatch.setattr(measurements, "LEAST_SECONDS", 0)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "as_png", lambda figure: b"")
