"""What every release promises: what it stored opens, and programs written against it run."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from keep_archive import FOLDER, SOURCE, path_of

import gtcore
from support import surface
from support.cohorts import naive_dosages
from support.files import ROOT, codec_specs, dosages_of

RELEASES = ROOT / "tests/fixtures/releases"
FIRST = RELEASES / "0.1.0"


@pytest.mark.parametrize("spec", codec_specs())
def test_each_codec_has_a_kept_archive(spec):
    assert path_of(spec).exists(), f"add it with: python scripts/keep_archive.py {spec}"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.gtpk")), ids=lambda path: path.name)
def test_a_kept_archive_still_opens(path):
    gtcore.convert(path, "out.vcf")
    assert Path("out.vcf").read_bytes() == SOURCE.read_bytes()
    np.testing.assert_array_equal(dosages_of(path, samples=["s66", "s1"]), naive_dosages(SOURCE)[:, [66, 1]])


@pytest.mark.parametrize("path", sorted(RELEASES.glob("*/cohort.*.gtpk")), ids=lambda path: path.name)
def test_each_column_coding_still_opens(path):
    gtcore.convert(path, "out.vcf")
    assert Path("out.vcf").read_bytes() == path.with_name("cohort.vcf").read_bytes()
    assert not gtcore.verify(path).damage


def test_a_stored_sample_table_still_opens():
    with gtcore.open(FIRST / "cohort.table.gtpk") as cohort:
        assert gtcore.SampleTable.of(cohort.header).columns["group"] == ["a", "b"] * 12


@pytest.mark.parametrize("name", ["array.gtpk", "array.pck"])
def test_a_stored_plink_set_still_opens(name):
    gtcore.convert(FIRST / name, "out.bed")
    for suffix in ("bed", "bim", "fam"):
        assert Path(f"out.{suffix}").read_bytes() == (FIRST / f"array.{suffix}").read_bytes()


def test_a_stored_gtb_still_opens():
    gtcore.convert(FIRST / "cohort.gtb", "out.vcf")
    assert Path("out.vcf").read_bytes() == (FIRST / "cohort.gtb.vcf").read_bytes()


def test_stored_results_and_baselines_still_open(in_process):
    shutil.copytree(FIRST, "old")
    assert b"passed" in in_process("check", "old/results.json", "--baseline", "old/baseline.json")
    assert b"passed" in in_process("check", "--baseline", "old/baseline.json", "--tolerance", 50)
    in_process("report", "old/results.json", "--out", "drawn")
    assert "2,829" in Path("drawn/report.md").read_text()


@pytest.mark.parametrize("name", ["snpack", "speedgene", "hapzipper", "gbc", "gqt"])
def test_a_papers_stored_results_still_open(in_process, no_plots, name):
    in_process("report", FIRST / f"papers/{name}.json", "--out", "drawn")
    stored = json.loads((FIRST / f"papers/{name}.json").read_text())["experiments"]
    kinds = [line.split(",")[1] for line in Path("drawn/results.csv").read_text().splitlines()[1:]]
    assert {kind: kinds.count(kind) for kind in stored} == {kind: len(group) for kind, group in stored.items()}
    report = Path("drawn/report.md").read_text()
    assert "from gtbench 0.1.0" in report and kinds.count("claims") > 10 and "![" in report


def test_info_still_says_what_it_said(in_process):
    now = json.loads(in_process("info", FIRST / "cohort.quick.gtpk", "--json", "--statistics"))
    before = json.loads((FIRST / "info.json").read_text())
    assert {key: now[key] for key in before} == before


def accepts(now, before):
    """Whether every call that suited the arguments `before` suits those `now`."""

    def by_place(listed):
        return [name.rstrip("=") for name in listed[: listed.index("*") if "*" in listed else None]]

    kept = all(name in now or f"{name}=" in now for name in before)
    added = (name for name in now if name not in before and name[0] not in "*/")
    in_place = by_place(now)[: len(by_place(before))] == by_place(before)
    return kept and in_place and all(name.endswith("=") for name in added)


@pytest.mark.parametrize(
    ("now", "works"),
    [
        ("a b= c= * d= e=", True),
        ("a= b= * d=", True),
        ("b= a * d=", False),
        ("a b * d=", False),
        ("a b= c * d=", False),
    ],
)
def test_a_changed_signature_is_judged(now, works):
    assert accepts(now.split(), ["a", "b=", "*", "d="]) == works


@pytest.fixture(scope="module")
def today():
    return surface.surface()


@pytest.fixture(params=sorted(RELEASES.glob("*/surface.json")), ids=lambda path: path.parent.name)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_name_takes_its_old_arguments(released, today):
    assert not released["python"].keys() - today["python"].keys()
    called = {name: before for name, before in released["python"].items() if before is not None}
    assert [name for name, before in called.items() if not accepts(today["python"][name], before)] == []


@pytest.mark.parametrize("kind", ["commands", "registered", "cython"])
def test_every_released_flag_id_and_declaration_stays(released, today, kind):
    for name, before in released[kind].items():
        assert [item for item in today[kind][name] if item in before] == before, name


def test_the_public_names_are_the_listed_ones(today):
    """A name is a promise, so one is added to the list on purpose."""
    names = sorted(name for name in today["python"] if name.rpartition(".")[0] in surface.MODULES)
    assert names == (ROOT / "tests/fixtures/public_names.txt").read_text().splitlines()


def test_a_cython_module_can_cimport_the_core(tmp_path):
    (tmp_path / "plugin.pyx").write_text("""
from gtcore.native cimport *
from gtcore.range_coder cimport *

def count(uint64_t word):
    cdef Buffers out = Buffers(1)
    cdef gt_coder coder = gt_encoder(out.at)
    gt_finish(&coder)
    return gt_popcount(word), out.value(0)
""")
    (tmp_path / "setup.py").write_text(f"""
from Cython.Build import cythonize
from setuptools import Extension, setup

module = Extension("plugin", ["plugin.pyx"], include_dirs=[{gtcore.get_include()!r}], extra_compile_args=["-O0", "-g0"])
setup(ext_modules=cythonize([module], include_path=[{str(Path(gtcore.__file__).parents[1])!r}]))
""")
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "--inplace"], check=True, capture_output=True)
    assert subprocess.check_output([sys.executable, "-c", "import plugin; print(plugin.count(7)[0])"]) == b"3\n"


def test_public_modules_are_still_attributes_of_the_package():
    subprocess.run(
        [sys.executable, "-c", "import gtcore; gtcore.edit, gtcore.meta, gtcore.native, gtcore.sidecars"], check=True
    )
