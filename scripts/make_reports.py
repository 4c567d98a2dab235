"""Measure everything in reports/ afresh, and rewrite the figures that README.md and reports/README.md quote from it.

    python scripts/make_reports.py [NAME...]

NAME is a paper or `comparison`; by default all are measured. `redraw` draws the others again from their results.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

from gtbench.papers import NAMES, reproduction
from gtbench.report import files, rows, text
from gtbench.report.document import Cell, Table, Text, number, significant

ROOT = Path(__file__).resolve().parents[1]
DATASETS = ("kg2504.vcf.gz", "kg300.vcf.gz", "hapmap3.bed")
ENTRIES = ("all", "pbwt:level=max", "bcf", "pgen")

COMMANDS = {name: f"paper {name}" for name in NAMES}
COMMANDS["comparison"] = " ".join(
    ["run", *(f"../shared/data/{name}" for name in DATASETS), *(f"--codec {spec}" for spec in ENTRIES), "--queries"]
)


def command(name: str) -> str:
    return f"gtbench {COMMANDS[name]} --threads 2 --out reports/{name}"


def run(line: str) -> None:
    if status := subprocess.call([sys.executable, "-m", *shlex.split(line), "--force"], cwd=ROOT):
        sys.exit(status)


def headline() -> str:
    """Each dataset's compression ratio, and the first one's times."""
    results = files.read_results(ROOT / "reports/comparison")
    first = results["datasets"][0]
    ratios = {(row["dataset"], row["entry"]): row.get("ratio") for row in results["rows"]}
    lines: list[list[Cell | str]] = [
        [
            row["entry"],
            number(row["size"]),
            *(Cell(significant(1e3 * row[task]["median"]), 0) for task in ("compress", "load")),
            *(number(ratios[dataset["name"], row["entry"]]) for dataset in results["datasets"]),
        ]
        for row in rows.verified(rows.rows_of(results, first))
    ]
    head = [
        "entry",
        "bytes",
        "compress ms",
        "load ms",
        *(f"ratio, {Path(name).stem.removesuffix('.vcf')}" for name in DATASETS),
    ]
    machine, settings = results["machine"], results["settings"]
    method = (
        f"Bytes and times are for {first['name']}: {first['samples']:,} samples and {first['variants']:,} variants. "
        f"Times are medians of {settings['repeats']}, with {settings['threads']} threads on {machine['cpu']}."
    )
    return text.as_markdown([Table(head, lines), Text(method)])


def index() -> str:
    lines = ["| report | claims that hold | do not | not tested | made by |", "|---|--:|--:|--:|---|"]
    for name in COMMANDS:
        counts = ["", "", ""]
        if name in NAMES:
            tally = reproduction.tally(files.read_results(ROOT / "reports" / name))
            counts = [str(tally[verdict]) for verdict in ("holds", "does not hold", "not tested")]
        lines.append(f"| [{name}]({name}/report.md) | {' | '.join(counts)} | `{command(name)}` |")
    return "\n".join(lines) + "\n"


def rewrite(page: Path, content: str) -> None:
    before, _, after = re.split(r"(?m)^<!-- .*make_reports.py.* -->\n", page.read_text("utf-8"))
    marks = (f"<!-- {word} what scripts/make_reports.py writes -->\n" for word in ("start of", "end of"))
    page.write_text(before + f"\n{content}\n".join(marks) + after, "utf-8")


def main(names: list[str]) -> None:
    if set(names) - {*COMMANDS, "redraw"}:
        sys.exit(__doc__)
    for name in COMMANDS:
        if name in names or not names:
            run(command(name))
        elif "redraw" in names:
            run(f"gtbench report reports/{name} --out reports/{name}")
    rewrite(ROOT / "README.md", headline())
    rewrite(ROOT / "reports/README.md", index())


if __name__ == "__main__":
    main(sys.argv[1:])
