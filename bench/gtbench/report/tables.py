"""The results as a terminal table, as Markdown and as CSV."""

import re
from typing import Any

from gtbench.harness.runner import OPERATIONS
from gtbench.report.rows import Results, Row, describe, pareto_front, rows_of, verified
from gtcore import SIZE_PARTS

Table = list[list[str]]


def _megabytes(size: int) -> str:
    return f"{size / 1e6:.0f}"


def _seconds(value: float) -> str:
    return f"{value:.3g}" if 0.001 <= value < 1000 else f"{value:.4f}" if value < 1 else f"{value:.0f}"


def _time(row: Row, operation: str) -> str:
    """The median, and half of the range as a share of it."""
    median, seconds = row[operation]["median"], row[operation]["seconds"]
    return _seconds(median) + (f" ±{(max(seconds) - min(seconds)) / 2 / median:.0%}" if len(seconds) > 1 else "")


def _summary(rows: list[Row], dataset: dict[str, Any]) -> Table:
    table = [["entry", "bytes", "ratio", "bits/GT", "compress s", "decompress s", "load s", "peak MB", "status"]]
    for row in rows:
        figures = [""] * 7
        if row["status"] == "verified":
            figures = [f"{row['size']:,}", f"{row['ratio']:.1f}", f"{row['bits_per_genotype']:.3f}"]
            figures += [_time(row, operation) for operation in OPERATIONS]
            figures.append(_megabytes(max(row[operation]["peak_ram"] for operation in OPERATIONS)))
        table.append([row["entry"], *figures, row["status"]])
        if size := row.get("size_with_reference"):
            ratio, bits = dataset["bytes"] / size, row["bits_per_genotype"] * size / row["size"]
            table.append(["  with its reference counted", f"{size:,}", f"{ratio:.1f}", f"{bits:.3f}", *[""] * 5])
    return table


def _breakdown(rows: list[Row]) -> Table:
    divided = [row for row in verified(rows) if row["bytes"]]
    return [["entry", *SIZE_PARTS], *([row["entry"], *(f"{row['bytes'][p]:,}" for p in SIZE_PARTS)] for row in divided)]


def _memory(rows: list[Row]) -> Table:
    figures = ([row["entry"], *(_megabytes(row[op]["peak_ram"]) for op in OPERATIONS)] for row in verified(rows))
    return [["entry", *OPERATIONS], *figures]


def _findings(rows: list[Row]) -> list[str]:
    front = [row["entry"] for row in pareto_front(rows)]
    answer = [f"Smallest: {front[0]}. Fastest to load: {front[-1]}. Pareto front: {', '.join(front)}."] if front else []
    answer += [
        f"{row['entry']}: the ranking and the plots leave out its reference."
        for row in rows
        if "size_with_reference" in row
    ]
    return answer + [f"{row['entry']}: {row['note']}." for row in rows if row["note"]]


def _method(results: Results) -> str:
    settings = results["settings"]
    return (
        f"Times: median of {settings['repeats']} ± half the range. Threads: {settings['threads']}. "
        f"An idle interpreter takes {_megabytes(results['idle_ram'])} MB."
    )


def _aligned(table: Table) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [[line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])] for line in table]


def show(results: Results) -> None:
    """Plain text, so that no figure is cut to fit a terminal or a log."""
    for dataset in results["datasets"]:
        rows = rows_of(results, dataset)
        print(f"{dataset['name']}: {describe(results, dataset)}\n")
        for table in (_summary(rows, dataset), _breakdown(rows)):
            if len(table) > 1:
                print(*("  ".join(line) for line in _aligned(table)), sep="\n", end="\n\n")
        print(*_findings(rows), sep="\n", end="\n\n")
    print(_method(results), flush=True)


def _literal(text: str) -> str:
    """Names come from users' files, and must stay text."""
    return re.sub(r"([\\`*_\[\]<>|&#])", r"\\\1", " ".join(text.split()))


def _markdown_table(table: Table) -> str:
    head, *body = _aligned([[_literal(cell) for cell in line] for line in table])
    rule = ["-" * len(head[0]), *("-" * (len(cell) - 1) + ":" for cell in head[1:])]
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *body))


def as_markdown(results: Results) -> str:
    parts = ["# gtbench results", _method(results)]
    for dataset in results["datasets"]:
        rows = rows_of(results, dataset)
        parts += [f"## {_literal(dataset['name'])}", describe(results, dataset) + "."]
        parts += [_markdown_table(_summary(rows, dataset)), *map(_literal, _findings(rows))]
        for title, table in (("Bytes by part", _breakdown(rows)), ("Peak RAM in MB", _memory(rows))):
            parts += [f"### {title}", _markdown_table(table)] if len(table) > 1 else []
    machine = results["machine"]
    parts += [
        "## Plots",
        "![Size of each entry](size.png)",
        "![Size against load time](size-vs-load.png)",
        "## Machine",
        f"{machine['cpu']}, {machine['cpus']} CPUs, {machine['memory'] / 1e9:.0f} GB, {machine['system']}, "
        f"AVX2 {'on' if machine['avx2'] else 'off'}; {results['created']}.",
        ", ".join(f"{name} {version}" for name, version in results["versions"].items()) + ".",
    ]
    return "\n\n".join(parts) + "\n"


def as_csv(results: Results) -> str:
    import pandas

    def text(value: str) -> str:  # a spreadsheet would run it as a formula
        return f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value

    records = []
    for row in results["rows"]:
        record: Row = {key: text(row[key]) for key in ("dataset", "entry", "kind", "status", "note")}
        record |= {key: row.get(key) for key in ("size", "size_with_reference", "ratio", "bits_per_genotype")}
        record |= {f"{part}_bytes": (row.get("bytes") or {}).get(part) for part in SIZE_PARTS}
        for operation in OPERATIONS:
            taken = row.get(operation, {})
            record |= {
                f"{operation}_seconds": taken.get("median"),
                f"{operation}_seconds_min": min(taken.get("seconds", []), default=None),
                f"{operation}_seconds_max": max(taken.get("seconds", []), default=None),
                f"{operation}_peak_ram": taken.get("peak_ram"),
            }
        records.append(record | {"idle_ram": results["idle_ram"]})
    return pandas.DataFrame(records, dtype=object).to_csv(index=False)
