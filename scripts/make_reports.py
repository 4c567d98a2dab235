"""Measure everything in reports/ afresh, and rewrite the figures that README.md and reports/README.md quote from it.

    python scripts/make_reports.py [NAME...]

NAME is a paper or `comparison`; by default all are measured. `redraw` draws the others again from their results.
The cohorts of `gtbench datasets` are downloaded, unless the folders in GTBENCH_DATA have them.
"""

import os
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

import pysam

import gtcore
from gtbench import catalogue, compressor_programs
from gtbench.harness.formats import FORMATS
from gtbench.papers import NAMES, reproduction
from gtbench.papers.claims import Verdict
from gtbench.report import files, rows, text
from gtbench.report.document import Cell, Table, Text, number, significant

ROOT = Path(__file__).resolve().parents[1]
# GT alone, sequenced, imputed, and on many contigs. The first is the public kg2504 with --keep gt.
GT_ONLY = "kg2504.gt.vcf.gz"
DATASETS = (GT_ONLY, "gatk100", "beagle50", "ipyrad214")
# `gtbench paper` uses these if they are on the machine.
FOR_PAPERS = ("kg2504", "blight18", "worm152")
# These are named, so that one that is absent gets a row.
RIVALS = (*FORMATS, *(program.id for program in compressor_programs.definitions()))

COMMANDS = {name: f"paper {name} --scale 20" for name in NAMES}
COMMANDS["comparison"] = " ".join(
    ["run", *DATASETS, *(f"--codec {spec}" for spec in ("all", *RIVALS)), "--head 10000 --queries"]
)


def command(name: str) -> str:
    return f"gtbench {COMMANDS[name]} --threads 2 --out reports/{name}"


def run(line: str, folder: Path = ROOT) -> int:
    return subprocess.call([sys.executable, "-m", *shlex.split(line), "--force"], cwd=folder)


def compare() -> int:
    """An outside program that loses data is a finding, though `run` fails for it."""
    report = ROOT / "reports/comparison"
    if variable := os.environ.get(catalogue.FOLDERS_VARIABLE):  # the run starts elsewhere
        os.environ[catalogue.FOLDERS_VARIABLE] = os.pathsep.join(map(os.path.abspath, variable.split(os.pathsep)))
    before = files.read_results(report)["created"]
    with tempfile.TemporaryDirectory() as folder:
        gtcore.convert(catalogue.locate("kg2504"), plain := f"{folder}/plain.vcf", keep="gt")
        pysam.tabix_compress(plain, f"{folder}/{GT_ONLY}")  # as small as a user's would be
        Path(folder, "reports").symlink_to(report.parent)
        status = run(command("comparison"), Path(folder))
    results = files.read_results(report)
    if results["created"] == before:
        return status
    return any(row["status"] != "verified" for row in results["rows"] if row["kind"] in ("codec", "general"))


def drop_unused_figures(report: Path) -> None:
    for figure in (report / "figures").iterdir():
        if f"figures/{figure.name}" not in (report / "report.md").read_text("utf-8"):
            figure.unlink()


def headline() -> str:
    """Each dataset's compression ratio, and the first one's times."""
    results = files.read_results(ROOT / "reports/comparison")
    first, names = results["datasets"][0], [dataset["name"] for dataset in results["datasets"]]
    ratios = {(row["dataset"], row["entry"]): row["ratio"] for row in rows.ranked(results["rows"])}
    lines: list[list[Cell | str]] = [
        [
            row["entry"],
            number(row["size"]),
            *(Cell(significant(1e3 * row[task]["median"]), 0) for task in ("compress", "load")),
            *(number(ratios.get((name, row["entry"]))) for name in names),
        ]
        for row in rows.ranked(rows.rows_of(results, first))
    ]
    head = ["entry", "bytes", "compress ms", "load ms", *(f"ratio, {name.partition('.')[0]}" for name in names)]
    machine, settings = results["machine"], results["settings"]
    method = (
        f"Bytes and times are for {first['name']}: {first['samples']:,} samples and {first['variants']:,} variants. "
        f"Times are medians of {'up to ' * bool(settings.get('once_over'))}{settings['repeats']}, "
        f"with {settings['threads']} threads on {machine['cpu']}."
    )
    if any(not cell.text for line in lines for cell in line if isinstance(cell, Cell)):
        method += " A ratio is empty where the entry did not keep all of the data."
    return text.as_markdown([Table(head, lines), Text(method)])


def index() -> str:
    lines: list[list[Cell | str]] = []
    for name in NAMES:
        results = files.read_results(ROOT / "reports" / name)
        tally = reproduction.tally(results)
        lines.append([name, *(number(tally[verdict]) for verdict in Verdict), results["commit"] or ""])
    table = text.as_markdown([Table(["paper", *(verdict.value for verdict in Verdict), "commit"], lines)])
    return table + "\n" + "".join(f"    {command(name)}\n" for name in COMMANDS)


def rewrite(page: Path, content: str) -> None:
    before, _, after = re.split(r"(?m)^<!-- .*make_reports.py.* -->\n", page.read_text("utf-8"))
    marks = (f"<!-- {word} what scripts/make_reports.py writes -->\n" for word in ("start of", "end of"))
    page.write_text(before + f"\n{content}\n".join(marks) + after, "utf-8")


def main(names: list[str]) -> None:
    if set(names) - {*COMMANDS, "redraw"}:
        sys.exit(__doc__)
    for cohort in FOR_PAPERS if not names or set(names) & set(NAMES) else ():
        catalogue.locate(cohort)
    for name in COMMANDS:
        status = 0
        if name in names or not names:
            status = compare() if name == "comparison" else run(command(name))
        elif "redraw" in names:
            status = run(f"gtbench report reports/{name} --out reports/{name}")
        if status:
            sys.exit(f"reports/{name} is not as it should be, so the READMEs are left alone")
        drop_unused_figures(ROOT / "reports" / name)
    rewrite(ROOT / "README.md", headline())
    rewrite(ROOT / "reports/README.md", index())


if __name__ == "__main__":
    main(sys.argv[1:])
