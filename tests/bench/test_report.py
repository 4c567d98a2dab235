import base64
import csv
import json
import os
import re
import shlex
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path

import make_reports
import pytest
from markdown_it import MarkdownIt

import gtcore
from gtbench.report import comparison, files, plots, text
from gtbench.report.document import Answers, significant
from support.files import OK, ROOT, files_here, write


def run_of(name="a.vcf", **points):
    """Results with these (size, load seconds) by entry."""
    rows = []
    for entry, (size, load) in points.items():
        cost = {"median": load, "seconds": [load], "peak_ram": 1}
        row = {"dataset": name, "entry": entry, "kind": "general" if entry == "lzma" else "codec", "status": "verified"}
        row |= {"note": "", "size": size, "bytes": None, "ratio": 1e6 / size, "bits_per_genotype": 1.0}
        rows.append(row | dict.fromkeys(["compress", "decompress", "load"], cost))
    return {
        "results_version": 1,
        "created": "2020-01-01",
        "machine": {"cpu": "made up", "cpus": 1, "memory": 1, "system": "", "avx2": False},
        "versions": {},
        "idle_ram": 1,
        "settings": {"keep": "all", "head": None, "repeats": 1, "threads": 1},
        "datasets": [{"name": name, "simulated": False, "format": "vcf", "samples": 2, "variants": 3, "bytes": 10**6}],
        "rows": rows,
    }


POINTS = {"gbc": (900, 9.0), "snpack": (1000, 2.0), "speedgene": (20_000, 1.0), "lzma": (500, 50.0)}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture
def report(in_process):
    def draw(*runs):
        in_process("report", *(write(f"{k}.json", json.dumps(run)) for k, run in enumerate(runs)), "--out", "out")
        return Path("out/report.html").read_text()

    return draw


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(plots, "as_png", lambda figure: b"")


def test_the_answers_are_codecs_and_their_commands_work(in_process):
    shutil.copy(OK / "plain.vcf", "-my cohort.vcf")
    parts = comparison.document(run_of("-my cohort.vcf", **POINTS))
    answers = next(part for part in parts if isinstance(part, Answers)).answers
    assert [(one.question, one.entry) for one in answers] == [
        ("Smallest", "gbc"),
        ("Fastest to load", "speedgene"),
        ("Best trade-off", "snpack"),
    ]
    assert "Smallest of all entries: lzma" in text.as_lines(parts)
    in_process(*shlex.split(answers[0].command)[1:])
    with gtcore.open("./-my cohort.gtpk") as cohort:
        assert cohort.reader.codec.id == "gbc"


def test_the_page_needs_no_other_file_and_names_stay_text(report):
    name = "=1+1 <script>alert(1)</script>\n| [a](b) ![c](d) `e` *f* _g_ $\\h$ &lt;\udcff\x1b.vcf"
    page = Page(report(run_of(name, **POINTS)))
    shown = name.replace("\n", "\\n").replace("\udcff", "\\udcff").replace("\x1b", "\\x1b")
    assert page.tags.count("script") == 1 and shown in page.text
    assert page.text.index("Smallest") < page.text.index("bits/GT") < page.text.index("made up")
    images = {base64.b64decode(link.removeprefix("data:image/png;base64,")) for link in page.links}
    assert images == {path.read_bytes() for path in Path("out/figures").iterdir()} and len(images) == 3

    markdown = Page(MarkdownIt().enable("table").render(Path("out/report.md").read_text()))
    assert not {"script", "a", "em"} & set(markdown.tags) and f"{shown} in detail" in markdown.text
    assert all(Path("out", link).exists() for link in markdown.links)
    with open("out/results.csv") as file:
        assert {line["dataset"] for line in csv.DictReader(file)} == {"'" + shown}


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_click_sorts_a_table_in_a_browser(report, no_plots, tmp_path):
    results = run_of(**POINTS)
    results["rows"].insert(0, {"dataset": "a.vcf", "entry": "broken", "kind": "codec", "status": "failed", "note": ""})
    clicks = """<script>const table = document.querySelector("table"); document.title = [6, 1, 1, 0].map(column => {
        table.querySelectorAll("th button")[column].click();
        return [...table.tBodies[0].rows].map(row => row.cells[0].textContent).join(" ") }).join(",")</script>"""
    page = write(tmp_path / "clicked.html", report(results) + clicks)
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={tmp_path}/profile"]
    dom = subprocess.run(["chromium", *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120)
    assert re.search("<title>(.*)</title>", dom.stdout)[1].split(",") == [
        "speedgene snpack gbc lzma broken",
        "lzma gbc snpack speedgene broken",
        "speedgene snpack gbc lzma broken",
        "broken gbc lzma snpack speedgene",
    ]


def test_runs_share_a_table_only_if_they_are_alike(report, no_plots):
    elsewhere = run_of(bed=(5, 1.0))
    elsewhere["machine"]["cpu"] = "another"
    page = Page(report(run_of(gbc=(9, 2.0)), run_of(gqt=(8, 3.0)), elsewhere))
    assert page.tags.count("h1") == 2 and "both: gqt, gbc." in page.text and "both: bed." in page.text
    assert comparison.joined(run_of(gbc=(9, 2.0)), run_of(gbc=(8, 2.0))) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("{", "not a gtbench results file"),
        ({"results_version": 2}, "too new"),
        ({"results_version": 1}, "lacks 'datasets'"),
        ({"results_version": 1, "paper": "os", "settings": {}, "experiments": {}, "cohorts": []}, "no paper 'os'"),
        (run_of(gbc=(1, 1.0)) | {"idle_ram": "much"}, "not a gtbench results file"),
    ],
)
def test_bad_results_leave_no_report(in_process, content, message):
    with pytest.raises(gtcore.InputError, match=message):
        in_process("report", write("a.json", content if isinstance(content, str) else json.dumps(content)))
    assert files_here() == ["a.json"]


def test_a_report_is_replaced_only_with_force(report, no_plots):
    report(run_of(**POINTS))
    with pytest.raises(gtcore.UsageError, match="--force"):
        report(run_of(**POINTS))


@pytest.mark.parametrize("name", make_reports.COMMANDS)
def test_the_committed_reports_follow_from_their_results(in_process, no_plots, name):
    in_process("report", ROOT / "reports" / name, "--out", "out")
    for file in ("report.md", "results.csv"):
        assert Path("out", file).read_text() == (ROOT / "reports" / name / file).read_text(), "dev.py reports redraw"
    assert sorted(os.listdir("out/figures")) == sorted(os.listdir(ROOT / "reports" / name / "figures"))


def test_the_readmes_quote_the_committed_results():
    assert make_reports.headline() in (ROOT / "README.md").read_text()
    assert make_reports.index() in (ROOT / "reports/README.md").read_text()


def test_results_are_json_and_figures_have_three_digits():
    assert json.loads(files.as_json(run_of(**POINTS))) == run_of(**POINTS)
    assert list(map(significant, (0.00012345, 0.09996, 1.5, 99.96, 12345.6))) == [
        "0.000123",
        "0.100",
        "1.50",
        "100",
        "12,346",
    ]
