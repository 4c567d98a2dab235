import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import gtcore
from gtbench.harness.datasets import DEMO
from gtcore import conformance
from support.cohorts import vcf_text
from support.files import ROOT, records, write

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def example(page):
    names = {"__name__": __name__}
    exec("\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)), names)
    return names


def test_the_python_example_runs():
    shutil.copy(DEMO, "cohort.vcf.gz")
    rows = [[1, 5, ".", "A", "C", ".", ".", "AF=0.25", "GT:AD:DP", "0/1:3,4:7", "0/0:9,0:9", "./.:.:."]]
    gtcore.convert(write("sequenced.vcf", vcf_text(rows, 3)), "sequenced.gtpk")
    names = example("python.md")
    assert (names["reads"].tolist(), names["mean_depths"].tolist()) == ([[[3, 4], [9, 0]]], [7, 9, None])
    first = np.linalg.svd(names["scaled"].values, full_matrices=False)[2][0]
    assert abs(np.corrcoef(first, names["components"][:, 0])[0, 1]) > 0.99
    assert Path("pca.png").read_bytes().startswith(b"\x89PNG")
    assert names["dosages"].tolist() == (names["alleles"][:, :2] > 0).sum(axis=2).tolist()
    assert len(names["dosages"]) == (names["sites"]["POS"] <= 200_000).sum() > names["written"] > 0
    assert names["saved"].variants == len(names["sites"])
    assert [row[9:] for row in records("haplotypes.vcf")] == [["0|1", "1|1"], ["2|0", "1"]]


def test_the_query_example_runs():
    gtcore.convert(DEMO, "cohort.gtpk", codec="gqt")
    names = example("queries.md")
    assert names["count"] == len(names["variants"]) > 0
    assert names["shared"].shape == (10, 10)


def test_the_codec_example_conforms():
    (codec,) = example("plugins.md")["gtbench_codecs"]()
    assert issubclass(codec, gtcore.Codec)
    for check in set(conformance.CHECKS) - {conformance.archive}:
        check(codec())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        headings = re.findall(r"^#+ (.+)", (page.parent / path if path else page).read_text(), re.MULTILINE)
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_files_that_are_named_exist(page):
    named = re.findall(r"`((?:tests|scripts|plugins|examples|core|bench)/[\w./-]+)`", page.read_text())
    assert [path for path in named if not (ROOT / path).exists()] == []
