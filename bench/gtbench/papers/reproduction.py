"""One paper's results.json, and the report that is drawn from it."""

from __future__ import annotations

import importlib
import itertools
import logging
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from types import ModuleType

import gtcore
from gtbench.harness import isolation, peers, runner
from gtbench.harness.measurements import ONCE_OVER
from gtbench.papers import NAMES
from gtbench.papers.claims import Claim, Verdict
from gtbench.papers.lab import Lab, Settings
from gtbench.papers.records import Record, Records
from gtbench.report.comparison import cost_columns
from gtbench.report.document import Cell, Heading, Part, Results, Table, Text, machine, number, significant

_TONES = {Verdict.REPRODUCED: "good", Verdict.BETTER: "good", Verdict.CONTRADICTED: "bad"}
_OF_FIRST_RELEASE = (
    "These results are from gtbench 0.1.0, whose experiments differ from what is described below: GBC's ran on .gtpk "
    "archives, GQT's run lengths came from a plain sort, and several others were not run."
)


def _module(name: str, part: str) -> ModuleType:
    if name not in NAMES:
        raise ValueError(f"there is no paper '{name}'")
    return importlib.import_module(f"gtbench.papers.{name}.{part}")


def _records(results: Results) -> Records:
    return defaultdict(list, results["experiments"])


def reproduce(
    name: str, data: gtcore.FilePath | None, settings: Settings, progress: Callable[[int, int | None, str], None]
) -> Results:
    steps, logger = itertools.count(1), logging.getLogger("gtbench")
    results = runner.provenance()
    results["versions"] |= peers.versions()
    with tempfile.TemporaryDirectory(prefix="gtbench-") as folder:
        lab = Lab(Path(folder), data, settings, lambda doing: progress(next(steps), None, f"{name}: {doing}"))
        level = logger.level
        logger.setLevel(logging.ERROR)  # the experiments convert to formats that hold less, on purpose
        try:
            experiments = dict(_module(name, "experiments").measure(lab))
        finally:
            logger.setLevel(level)
        start_up = isolation.time_program([sys.executable, "-m", "gtbench", "info", "--help"], Path(folder))
    facts = {"paper": name, "settings": asdict(settings), "start_up": round(start_up["seconds"], 3)}
    return results | facts | {"cohorts": lab.cohorts, "absent": lab.absent, "experiments": experiments}


def claims(results: Results) -> list[Claim]:
    return list(_module(results["paper"], "verdicts").claims(_records(results)))


def tally(results: Results) -> Counter[Verdict]:
    return Counter(claim.verdict for claim in claims(results))


def brief(results: Results) -> list[Part]:
    """For the terminal."""
    lines = [
        Text(f"{one.statement}: {one.verdict.value} (paper: {one.paper}; here: {one.here or 'no figure'}).")
        for one in claims(results)
    ]
    return [Heading(_module(results["paper"], "published").TITLE, 1), *lines, _summary(results)]


def _summary(results: Results) -> Text:
    counts = tally(results)
    spelt = "; ".join(f"{verdict.value}, {counts[verdict]}" for verdict in Verdict if counts[verdict])
    return Text(f"Of {counts.total()} claims: {spelt}.")


def document(results: Results) -> list[Part]:
    published, exhibits = (_module(results["paper"], part) for part in ("published", "exhibits"))
    made = f" This report was made at commit {results['commit']}." if results.get("commit") else ""
    return [
        Heading(published.TITLE, 1),
        Text(f"{published.CITATION}, doi:{published.DOI}.{made}"),
        *([] if "commit" in results else [Text(_OF_FIRST_RELEASE)]),
        *exhibits.headline(_records(results)),
        *_verdicts(results),
        *_method(results),
        *exhibits.details(_records(results)),
        Heading("The paper's tables and figures"),
        Table(["in the paper", "here", "how, or why not"], published.CONTENTS),
        *machine(results),
    ]


def _verdicts(results: Results) -> Iterator[Part]:
    yield Heading("Verdicts")
    yield _summary(results)
    judged = claims(results)
    rows = [
        (one.statement, one.paper, one.here, Cell(one.verdict.value, tone=_TONES.get(one.verdict, "")), one.rule)
        for one in judged
    ]
    yield Table(["claim", "paper", "here", "verdict", "reproduced if, or why it is not tested"], rows)
    yield Text(
        "A verdict is about gtbench's implementation on these cohorts. "
        "A claim that is contradicted here may still be true of the authors' program on their data."
    )
    short = [
        one for one in judged if one.verdict is Verdict.CONTRADICTED or (one.verdict is Verdict.SMALLER and one.cause)
    ]
    if short:
        yield Heading("Why some fall short")
    for one in short:
        cause = one.cause or "No experiment here looks into the cause."
        yield Text(f"{one.statement} ({one.verdict.value}). {cause}")


def _method(results: Results) -> Iterator[Part]:
    settings = results["settings"]
    yield Heading("Cohorts and method")
    rows = [
        [
            one["name"],
            number(one["samples"]),
            number(one["variants"]),
            ("simulated with " if one["simulated"] else "real: ") + one["method"],
            one["of"],
        ]
        for one in results["cohorts"]
    ]
    yield Table(["cohort", "samples", "variants", "source", "stands in for"], rows)
    for one in results.get("absent", ()):
        yield Text(f"{one['name']} was not used, as {one['file']} was not found. To use it, {one['remedy']}.")
    yield Text(
        f"Scale {settings['scale']:g}, seed {settings['seed']}. Times are the median of {settings['repeats']} ± half "
        f"the range; a job of over {ONCE_OVER:g} s is timed once. Other tools are timed as whole processes. gtbench's "
        f"times leave out starting Python and importing, which takes {significant(results['start_up'])} s here and "
        "would vanish at the paper's scale. Its peak memory includes the interpreter."
    )
    troubled = (job for group in results["experiments"].values() for job in group if job.get("status", "ok") != "ok")
    notes = (
        job["note"] + "." if job["status"] == "absent" else f"{job['tool']}, {job['task']}: {job['note']}."
        for job in troubled
    )
    yield from map(Text, dict.fromkeys(notes))


def records(results: Results) -> list[Record]:
    """For results.csv: the claims, and then every raw record."""
    lines = [
        {"experiment": "claims", "claim": one.statement, "paper's": one.paper, "here": one.here}
        | {"verdict": one.verdict.value, "rule": one.rule}
        for one in claims(results)
    ]
    for experiment, group in results["experiments"].items():
        for record in group:
            lines.append(line := {"experiment": experiment})
            for key, value in record.items():
                line |= cost_columns(key, value) if isinstance(value, dict) else {key: value}
    return [{"paper": results["paper"]} | line for line in lines]
