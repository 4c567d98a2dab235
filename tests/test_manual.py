"""The commands in the manual, run as they are written, on small files of the names that they use."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gtcore
from gtbench import catalogue
from gtbench.harness.roster import Roster
from gtbench.papers import reproduction
from gtbench.report import files
from gtcore import meta, toolkit
from support import stranger
from support.cohorts import random_dosages
from support.files import OK, ROOT, write
from support.server import serving

PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
SAMPLES = ["NA12878", "NA12891", "NA12892", *(f"s{number}" for number in range(17))]
# These pages' commands follow from each other, or need a plugin, a server or a cluster.
IN_ORDER = ["benchmark", "check", "cluster", "papers", "plugins", "programs", "remote"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", PAGES[page].read_text(), re.DOTALL)


def commands_of(page):
    """With whatever follows a pipe left out, and without those that need another program first."""
    for line in "".join(blocks(page, "sh")).replace("\\\n", "").splitlines():
        words = [*shlex.split(line, comments=True), "|"]
        if words[0] == "gtbench":
            yield words[1 : words.index("|")]


def commands():
    for page in (page for page in PAGES if page not in IN_ORDER):
        yield from (pytest.param(words, id=f"{page}: {' '.join(words[:4])}") for words in commands_of(page))


def help_examples():
    """Without those that measure or fetch."""
    for name, command in gtcore.installed().commands.items():
        for example in command.examples if command.task not in ("choose", "develop") else ():
            yield pytest.param([name, *shlex.split(example)], id=f"help: {name} {example}")


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    dosages = random_dosages(1, 90, len(SAMPLES))
    calls = np.stack([np.minimum(dosages, 1), np.where(dosages < 0, -1, dosages // 2)], axis=2)
    positions = np.concatenate([11_700_000 + 4000 * np.arange(30), *[1_000_000 + 1000 * np.arange(30)] * 2])
    sites = {"CHROM": np.repeat(["1", "20", "21"], 30), "POS": positions, "REF": "A", "ALT": "C"}
    cohort = folder / "cohort.vcf.gz"
    gtcore.write(folder / "plain.vcf", calls, samples=SAMPLES, sites=sites, phased=True)
    declared = [
        f'##{kind}=<ID={key},Number=1,Type=Float,Description="">' for kind, key in (("FORMAT", "DP"), ("INFO", "AF"))
    ]
    with gtcore.open(folder / "plain.vcf") as plain:
        gtcore.Output(cohort).write(meta.with_lines(plain.header, declared), plain.iter_blocks(), [plain])
    rows = [f"{name}\t{1 + n % 2}\t{'AFR' if n < 9 else 'EUR'}\n" for n, name in enumerate(SAMPLES)]
    table = write(folder / "samples.tsv", "sample\tPhenotype\tsuper_pop\n" + "".join(rows))
    for name in ("cohort", "chr1", "chr2", "both", "batch1", "batch2", "damaged"):
        gtcore.convert(
            cohort, folder / f"{name}.gtpk", codec="gqt:block=30" if name == "damaged" else "gqt", table=table
        )
    write(folder / "damaged.gtpk", (folder / "damaged.gtpk").read_bytes()[:-400])
    for name in ("chr1.vcf.gz", "chr2.vcf.gz", "dbsnp.vcf.gz", "cohort.bed", "cohort.pck", "theirs.gtb"):
        gtcore.convert(cohort, gtcore.Output(folder / name, lossy=True, force=True))
    for name in ("chr20.vcf.gz", "huge.vcf.gz", "imputed.vcf.gz", "data/small.vcf.gz"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(cohort, folder / name)
    for name in ("array.bed", "chr20.bgen"):
        gtcore.convert(cohort, gtcore.Output(folder / name, lossy=True))
    gtcore.convert(folder / "chr20.bgen", folder / "chr20.gtpk")
    shutil.copy(OK / "hm3_trailing_space.unr.phased", folder / "chr10_asw.phased.gz")
    gtcore.installed().commands["make-reference"].run(str(cohort), str(folder / "dbsnp.ref"))
    gtcore.convert(folder / "chr10_asw.phased.gz", folder / "asw.gtpk", codec="hapzipper")
    for name, chosen in (("cases", SAMPLES[:9]), ("controls", SAMPLES[9:])):
        toolkit.view(cohort, gtcore.Output(folder / f"{name}.gtpk", codec="gqt"), toolkit.Selection(samples=chosen))
    lists = {"sites.tsv": "20\t1001000\n", "withdrawn.txt": "s1\n", "names.txt": "s1 one\n"}
    for name, text in (lists | {"europeans.txt": "\n".join(SAMPLES[9:])}).items():
        write(folder / name, text)
    return folder


@pytest.fixture
def follow(examples, in_process, measured_here, no_plots, monkeypatch):
    """Run a command of the manual, in place of any output that it has. `all` is two entries, to save time."""

    def run(arguments):
        output = arguments[arguments.index("-o") + 1] if "-o" in arguments else None
        for suffix in [Path(output).suffix, *[".bim", ".fam"] * output.endswith(".bed")] if output else ():
            Path(output).with_suffix(suffix).unlink(missing_ok=True)
        for path in Path().glob("chr*.vcf.gz" if "{contig}" in str(output) else "none"):
            path.unlink()
        printed = in_process(*arguments)
        output = arguments[arguments.index("--out") + 1] if "--out" in arguments else output
        assert Path(output.format(contig=1)).exists() if output else printed

    shutil.copytree(examples, ".", dirs_exist_ok=True)
    monkeypatch.setattr(Roster, "_all", lambda roster: ["pbwt", "gzip", *roster.tools])
    return run


@pytest.mark.parametrize("arguments", [*commands(), *help_examples()])
def test_the_command_works(follow, arguments):
    follow(arguments)


@pytest.fixture
def follow_page(follow):
    def run(page, **stand_ins):
        """`stand_ins` replace the parts of an argument that are the reader's own."""
        found = list(commands_of(page))
        for words in found:
            for old, new in stand_ins.items():
                words = [word.replace(old, new) for word in words]
            follow([str(path) for word in words for path in ("*" in word and sorted(Path().glob(word))) or [word]])
        assert found

    return run


def test_the_benchmark_page(follow_page, in_process, data, monkeypatch):
    small = {name: catalogue.cohorts()["gatk100"] for name in ("gatk100", "beagle50")}
    monkeypatch.setattr(catalogue, "cohorts", lambda: small)
    monkeypatch.setenv(catalogue.FOLDERS_VARIABLE, str(data / "cohorts"))
    for day, codec in (("monday", "pbwt"), ("tuesday", "gzip")):
        in_process("run", "cohort.vcf.gz", "--codec", codec, "--out", day)
    follow_page("benchmark")


def test_the_check_page(follow_page, in_process):
    in_process("run", "data/small.vcf.gz", "--codec", "speedgene")
    follow_page("check", mycodec="speedgene")


def test_the_papers_page(follow_page, monkeypatch):
    """The experiments have tests of their own."""
    monkeypatch.setattr(reproduction, "reproduce", lambda name, *_: files.read_results(ROOT / "reports" / name))
    follow_page("papers", **{"100000": "1000"})


def test_the_programs_page(follow_page, monkeypatch):
    write("tools.toml", blocks("programs", "toml")[0])
    write("mytool", '#!/bin/sh\ncp "$2" "$3"\n').chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}{os.pathsep}{os.environ['PATH']}")
    follow_page("programs")
    assert {row["entry"]: row["status"] for row in files.read_results(Path("gtbench-results"))["rows"]}[
        "mytool"
    ] == "verified"


def test_the_plugins_page(follow_page, tmp_path, monkeypatch):
    for name in ("deflate", "places"):
        source = (ROOT / f"examples/{name}/gtbench_{name}.py").read_text()
        monkeypatch.setenv("PYTHONPATH", stranger.install(tmp_path / "site", f"example_{name}", source))
    monkeypatch.syspath_prepend(tmp_path / "site")
    gtcore.installed.cache_clear()
    try:
        follow_page("plugins")
    finally:
        gtcore.installed.cache_clear()


def test_the_remote_page(follow_page, examples):
    with serving(examples) as server:
        urls = "https://example.org/cohort.gtpk", "s3://bucket/cohort.vcf.gz"
        follow_page("remote", **{url: server.url(Path(url).name) for url in urls})


def test_the_cluster_page(follow_page):
    os.remove("chr20.vcf.gz")
    Path("shared").mkdir()
    follow_page("cluster", **{"tcp://head:8786": "local"})
    os.remove("cohort.gtpk")
    script = write("example.py", blocks("cluster", "python")[0] + "    print(len(carriers))\n")
    assert subprocess.run([sys.executable, script], capture_output=True, check=True).stdout == b"90\n"


def test_the_readmes_python(follow):
    exec(blocks("README", "python")[0], names := {})
    assert names["dosages"].shape == (30, len(SAMPLES))
