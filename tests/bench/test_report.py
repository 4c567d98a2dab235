import base64
import csv
import html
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
from gtbench.report import comparison, files, text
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


def said(results):
    """On a terminal, but in one line."""
    return " ".join(text.as_lines(comparison.brief(results)).replace("\\\n", "").split())


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(content)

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


def test_times_within_the_noise_are_a_tie_that_the_smaller_wins():
    results = run_of(snpack=(1000, 1.08), speedgene=(2000, 1.0), gbc=(900, 1.5))
    assert "Fastest to load: snpack, 1,000 bytes, written in 1.08 s, loaded in 1.08 s; a tie with speedgene " in said(
        results
    )
    results["rows"][2]["load"] = {"median": 1.5, "seconds": [1.0, 1.5, 1.6], "peak_ram": 1}
    assert "Fastest to load: gbc," in said(results)
    results["rows"][1]["load"] = {"median": 0.1, "seconds": [0.1, 0.1, 5.0], "peak_ram": 1}
    assert "Fastest to load: speedgene," in said(results)


def test_the_terminal_opens_with_the_size_now_and_the_estimate_for_the_whole_file():
    results = run_of(pbwt=(1100, 2.0))
    results["rows"][0]["bytes"] = dict.fromkeys(gtcore.SIZE_PARTS, 0) | {"genotypes": 1000, "header": 100}
    results["datasets"][0] |= {"file_bytes": 5500, "origin": "my data/a.vcf"}
    results["settings"]["columns"] = "plain"
    assert said(results).startswith(
        "a.vcf It takes 5,500 bytes now. With pbwt it would take 1,100 bytes, 20.0% of that."
    )
    assert "gtbench compress 'my data/a.vcf' -o a.gtpk --codec pbwt --columns plain" in said(results)
    results["datasets"][0] |= {"file_bytes": 10**7, "whole": {"variants": 3003, "counted": False}}
    assert "about 1.00 MB, 10.0% of that. These figures are an estimate, from the first 3 of about 3,000" in said(
        results
    )
    assert "written in about 33.4 min" in said(results)


def test_the_bytes_are_shown_by_key_with_what_keep_would_save():
    results = run_of(pbwt=(1000, 2.0))
    parts = {"genotypes": 90, "remainder": 10, "sites": 250, "fields": 600, "header": 30, "container": 20}
    results["rows"][0] |= {"bytes": parts, "keys": {"POS": 50, "INFO/AF": 200, "FORMAT/PL": 500, "FORMAT/DP": 100}}
    assert "FORMAT/PL 500 50.0% INFO/AF 200 20.0% GT 100 10.0%" in said(results)
    assert "--keep gt,QUAL,FILTER,INFO would save about 60%" in said(results)
    assert "--keep gt would save about 80%" in said(results)


def test_losses_are_shown_and_what_keeps_less_is_not_ranked():
    results = run_of(pbwt=(1000, 2.0), lzma=(500, 50.0), lossy=(10, 0.1)) | {"default_codec": "pbwt"}
    results["rows"][2] |= {"kind": "program", "kept": "gt", "note": "ID differs at 1:5"}
    assert "size loses by 2.00x lzma 500 1,000 compress wins by 25.0x" in said(results)
    opening, _, rest = said(results).partition("so they are not ranked")
    assert "lossy" not in opening and "lossy keeps samples, CHROM, POS, REF, ALT and GT; ID differs at 1:5." in rest


def test_long_names_and_huge_figures_fit_80_columns_uncut():
    results = run_of(**{"gbc:compressor=lzma,level=9,amdo=off,block=1000": (123_456_789_012, 98_765.0), "a": (5, 0.1)})
    for row in results["rows"]:
        row["load"]["seconds"] = [row["load"]["median"], 2 * row["load"]["median"]]
    assert max(map(len, text.as_lines(comparison.brief(results)).splitlines())) <= 80
    assert "amdo=off,block=1000 123,456,789,012" in said(results) and "98,765,000 ±50%" in said(results)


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


def title_in_browser(content, folder):
    page = write(folder / "page.html", content)
    flags = ["--headless", "--no-sandbox", "--disable-background-networking", f"--user-data-dir={folder}/profile"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND"]
    dom = subprocess.run(["chromium", *flags, "--dump-dom", page.as_uri()], capture_output=True, text=True, timeout=120)
    return re.search("<title>(.*?)</title>", dom.stdout)[1]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_click_sorts_a_table_in_a_browser(report, no_plots, tmp_path):
    results = run_of(**POINTS)
    results["rows"].insert(0, {"dataset": "a.vcf", "entry": "broken", "kind": "codec", "status": "failed", "note": ""})
    clicks = """<script>const table = document.querySelector("table"); document.title = [6, 1, 1, 0].map(column => {
        table.querySelectorAll("th button")[column].click();
        return [...table.tBodies[0].rows].map(row => row.cells[0].textContent).join(" ") }).join(",")</script>"""
    assert title_in_browser(report(results) + clicks, tmp_path).split(",") == [
        "speedgene snpack gbc lzma broken",
        "lzma gbc snpack speedgene broken",
        "speedgene snpack gbc lzma broken",
        "broken gbc lzma snpack speedgene",
    ]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_page_is_no_wider_than_a_phone(report, tmp_path):
    page = html.escape(report(run_of(**POINTS)))
    measure = "document.title = this.contentDocument.documentElement.scrollWidth"
    assert 0 < int(title_in_browser(f'<iframe width=360 srcdoc="{page}" onload="{measure}"></iframe>', tmp_path)) <= 360


def test_runs_share_a_table_only_if_they_are_alike(report, no_plots):
    elsewhere = run_of(bed=(5, 1.0))
    elsewhere["machine"]["cpu"] = "another"
    page = Page(report(run_of(gbc=(9, 2.0)), run_of(gqt=(8, 3.0)), elsewhere))
    assert page.tags.count("h1") == 2 and "these: gqt, gbc." in page.text and "these: bed." in page.text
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
