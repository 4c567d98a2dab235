"""The report of `gtbench run`: the answer first, then each dataset's tables and plots."""

from __future__ import annotations

import re
import shlex
from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

from gtbench.harness.runner import OPERATIONS
from gtbench.harness.workloads import WORKLOADS
from gtbench.report import comparison_plots
from gtbench.report.document import (
    Answer,
    Answers,
    Cell,
    Figure,
    Heading,
    Part,
    Results,
    Table,
    Text,
    machine,
    megabytes,
    number,
    percent,
    seconds,
    significant,
)
from gtbench.report.plots import Bars
from gtbench.report.rows import Row, describe, pareto_front, rows_of, verified
from gtcore import SIZE_PARTS

# For each model: what a codec of that model stores, and what it leaves to the core.
_MODELS = {
    "dosage": ("0, 1, 2 or missing", "phase, allele order, further alleles, other ploidies"),
    "haplotype": ("REF or not, for both haplotypes", "missing calls, phase marks, further alleles, other ploidies"),
    "alleles": ("two of up to 15 alleles, or missing", "mixed phase, half calls, other ploidies"),
}
_QUESTIONS: dict[str, Callable[[Row], tuple[float, ...]]] = {
    "Smallest": lambda row: (row["size"], row["load"]["median"]),
    "Fastest to load": lambda row: (row["load"]["median"], row["size"]),
    "Best trade-off": lambda row: (row["size"] * row["load"]["median"],),
}


def document(results: Results) -> list[Part]:
    parts: list[Part] = [Heading("gtbench comparison", 1)]
    for dataset in results["datasets"]:
        parts += _answer(results, dataset)
    parts.append(_method(results))
    for place, dataset in enumerate(results["datasets"], 1):
        parts += _details(results, dataset, f"-{place}" if place > 1 else "")
    return parts + machine(results)


def brief(results: Results) -> list[Part]:
    """For a terminal, where the answer is best seen last."""
    parts: list[Part] = []
    for dataset in results["datasets"]:
        rows, (heading, description, *answer) = rows_of(results, dataset), _answer(results, dataset)
        tables = [table for table in (_summary(rows, dataset), _breakdown(rows), _queries(rows)) if table.rows]
        parts += [heading, description, *tables, *_notes(rows), *answer]
    return [*parts, _method(results), Text(f"An idle interpreter takes {megabytes(results['idle_ram']).text} MB.")]


def _answer(results: Results, dataset: dict[str, Any]) -> list[Part]:
    rows = verified(rows_of(results, dataset))
    codecs = [row for row in rows if row["kind"] == "codec"]
    parts: list[Part] = [Heading(dataset["name"]), Text(describe(results, dataset) + ".")]
    answers, rivals = [], []
    for question, key in _QUESTIONS.items() if rows else ():
        if (best := min(rows, key=key))["kind"] != "codec":
            rivals.append(f"{question} of all entries: {best['entry']}, {_figures(best)}.")
        if codecs:
            best = min(codecs, key=key)
            answers.append(Answer(question, best["entry"], _figures(best), _command(results, dataset, best)))
    parts += [Answers(answers)] if answers else []
    parts += [Text(" ".join(rivals))] if rivals else []
    if broken := [f"{row['entry']} ({row['status']})" for row in rows_of(results, dataset) if row not in rows]:
        parts.append(Text(f"Not verified: {', '.join(broken)}."))
    return parts


def _figures(row: Row) -> str:
    return f"{row['size']:,} bytes (ratio {row['ratio']:.1f}), loaded in {significant(1e3 * row['load']['median'])} ms"


def _command(results: Results, dataset: dict[str, Any], row: Row) -> str:
    name = "cohort.vcf.gz" if dataset["simulated"] else dataset["name"]
    stem = "cohort" if name == "-" else re.sub(r"(?<=.)\.\w+(\.txt)?(\.(b?gz|bz2|xz|zst))?$", "", PurePath(name).name)
    if row["entry"].partition(":")[0] == dataset["format"] == "bed":
        output, choices = f"{stem}.plain.bed", []
    else:
        output, choices = f"{stem}{'.new' if name.endswith('.gtpk') else ''}.gtpk", ["--codec", row["entry"]]
    source, output = (f"./{path}" if path.startswith("-") and path != "-" else path for path in (name, output))
    keep = results["settings"]["keep"]
    return shlex.join(["gtbench", "compress", source, "-o", output, *choices, *["--keep", keep] * (keep != "all")])


def _method(results: Results) -> Text:
    settings = results["settings"]
    return Text(
        "The answers choose among codecs, and the best trade-off has the least product of size and load time. "
        f"Times: median of {settings['repeats']} ± half the range. Threads: {settings['threads']}."
    )


def _details(results: Results, dataset: dict[str, Any], suffix: str) -> list[Part]:
    name, every = dataset["name"], rows_of(results, dataset)
    parts: list[Part] = [Heading(f"{name} in detail"), _summary(every, dataset), *_notes(every)]
    if not (rows := verified(every)):
        return parts
    title = f"{name}: {dataset['samples']:,} samples, {dataset['variants']:,} variants"
    for operation in ("load", "compress"):
        front = ", ".join(row["entry"] for row in pareto_front(rows, operation))
        caption = f"Size against time to {operation}. No other entry beats these at both: {front}."
        panel = partial(comparison_plots.trade_off, title, rows, operation)
        parts.append(Figure(f"size-vs-{operation}{suffix}", caption, [panel], height=4.6))
    bars = partial(comparison_plots.size_bars, title, rows)
    parts += [
        Heading("Bytes by part", 3),
        Figure(f"size{suffix}", "The size of each entry, by part.", [bars], height=1.6 + 0.26 * len(rows)),
    ]
    parts += [table for table in [_breakdown(rows)] if table.rows]
    if (holdings := _holdings(rows)).rows:
        why = "A codec stores only its model of a call. The core stores the remainder, and every size counts it."
        parts += [Heading("What each codec holds by itself", 3), Text(why), holdings]
    if (queries := _queries(rows)).rows:
        meanings = "; ".join(f"{workload} is {meaning}" for workload, meaning in WORKLOADS.items())
        parts += [Heading("Queries", 3), Text(f"From opening the stored file to the answer: {meanings}."), queries]
    for place, sweep in enumerate(results.get("sweeps", []), 1):
        parts += _sweep(sweep, rows, f"sweep{place}{suffix}")
    memory = [[row["entry"], *(megabytes(row[operation]["peak_ram"]) for operation in OPERATIONS)] for row in rows]
    return [*parts, Heading("Peak RAM in MB", 3), Table(["entry", *OPERATIONS], memory)]


def _summary(rows: list[Row], dataset: dict[str, Any]) -> Table:
    def sizes(size: int) -> list[Cell]:
        ratio, bits = dataset["bytes"] / size, 8 * size / dataset["samples"] / dataset["variants"]
        return [number(size), Cell(f"{ratio:.1f}", ratio), Cell(f"{bits:.3f}", bits)]

    lines: list[list[Cell | str]] = []
    for row in rows:
        if row["status"] != "verified":
            lines.append([row["entry"], *[""] * 7, Cell(row["status"], tone="bad")])
            continue
        costs = [row[operation] for operation in OPERATIONS]
        peak = megabytes(max(cost["peak_ram"] for cost in costs))
        lines.append([row["entry"], *sizes(row["size"]), *map(seconds, costs), peak, row["status"]])
        if size := row.get("size_with_reference"):
            lines.append([f"{row['entry']}, with its reference counted", *sizes(size), *[""] * 5])
    return Table(
        ["entry", "bytes", "ratio", "bits/GT", *(f"{name} s" for name in OPERATIONS), "peak MB", "status"], lines
    )


def _notes(rows: list[Row]) -> list[Text]:
    left_out = "the ranking and the plots leave out its reference"
    notes = [(row["entry"], left_out) for row in rows if "size_with_reference" in row]
    return [Text(f"{entry}: {note}.") for entry, note in notes + [(row["entry"], row["note"]) for row in rows] if note]


def _breakdown(rows: list[Row]) -> Table:
    divided = [row for row in verified(rows) if row["bytes"]]
    return Table(
        ["entry", *SIZE_PARTS], [[row["entry"], *(number(row["bytes"][p]) for p in SIZE_PARTS)] for row in divided]
    )


def _holdings(rows: list[Row]) -> Table:
    lines: list[list[Cell | str]] = []
    for row in rows:
        if row.get("model") in _MODELS:
            own, rest = row["bytes"]["genotypes"], row["bytes"]["remainder"]
            lines.append([row["entry"], *_MODELS[row["model"]], number(own), percent(rest / max(1, own + rest))])
    return Table(["codec", "holds", "leaves to the core", "its bytes", "remainder's share of the calls' bytes"], lines)


def _queries(rows: list[Row]) -> Table:
    asked = [row for row in rows if "queries" in row]
    lines: list[list[Cell | str]] = [[row["entry"], *(seconds(row["queries"][w]) for w in WORKLOADS)] for row in asked]
    return Table(["entry", *(f"{workload} s" for workload in WORKLOADS)], lines)


def _sweep(sweep: dict[str, Any], rows: list[Row], name: str) -> list[Part]:
    swept = [row for entry in sweep["entries"] for row in rows if row["entry"] == entry]
    key, title = sweep["parameter"], f"{sweep['name']} by {sweep['parameter']}"
    values = [str(row["parameters"][key]) for row in swept]
    times = {operation: [row[operation]["median"] for row in swept] for operation in OPERATIONS}
    panels = [
        Bars("size", "", values, {"size": [row["size"] for row in swept]}, key, unit="B"),
        Bars("time", "", values, times, key, unit="s"),
    ]
    return [Heading(title, 3), Figure(name, f"Size and median times of {title}.", panels, 2)] if swept else []


def records(results: Results) -> list[dict[str, Any]]:
    """For results.csv."""
    lines = []
    for row in results["rows"]:
        line = {key: row[key] for key in ("dataset", "entry", "kind", "status", "note")}
        line |= {key: row.get(key) for key in ("size", "size_with_reference", "ratio", "bits_per_genotype")}
        line |= {f"{part}_bytes": (row.get("bytes") or {}).get(part) for part in SIZE_PARTS}
        for operation in OPERATIONS:
            line |= cost_columns(operation, row.get(operation, {}))
            line[f"{operation}_peak_ram"] = row.get(operation, {}).get("peak_ram")
        line["idle_ram"] = results["idle_ram"]
        for workload, cost in row.get("queries", {}).items():
            line |= cost_columns(workload, cost)
        lines.append(line)
    return lines


def cost_columns(name: str, cost: dict[str, Any]) -> dict[str, Any]:
    return {
        f"{name}_seconds": cost.get("median"),
        f"{name}_seconds_min": min(cost.get("seconds", []), default=None),
        f"{name}_seconds_max": max(cost.get("seconds", []), default=None),
    }


def joined(one: Results, other: Results) -> Results | None:
    """Two runs as one, if their figures can stand in one table: like machines and settings, and no entry in both."""
    datasets = {dataset["name"]: dataset for dataset in one["datasets"]}
    if (
        any(one.get(key) != other.get(key) for key in ("machine", "settings", "workers"))
        or any(one["versions"].get(name, version) != version for name, version in other["versions"].items())
        or any(datasets.setdefault(dataset["name"], dataset) != dataset for dataset in other["datasets"])
        or {(row["dataset"], row["entry"]) for row in one["rows"]} & {(r["dataset"], r["entry"]) for r in other["rows"]}
    ):
        return None
    return one | {
        "versions": one["versions"] | other["versions"],
        "datasets": list(datasets.values()),
        "rows": one["rows"] + other["rows"],
        "sweeps": one.get("sweeps", []) + other.get("sweeps", []),
    }
