import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gtcore
from gtbench import catalogue
from gtbench.harness import peers
from gtbench.harness.datasets import DEMO
from gtbench.papers import NAMES, lab, public, records, reproduction
from gtbench.papers.claims import Verdict
from gtbench.papers.gbc import equations
from gtbench.papers.gqt import experiments as gqt
from gtbench.papers.hapzipper import experiments as hapzipper
from gtbench.papers.snpack import experiments as snpack
from gtbench.papers.speedgene import experiments as speedgene
from gtbench.papers.speedgene.published import formula
from gtbench.report import files
from support.files import OK, ROOT, files_here

QUICK = ("--scale", 0.01, "--repeats", 1, "--out", "out")


@pytest.fixture
def paper(in_process, measured_here, no_plots, monkeypatch):
    """Reproduce without plots or a process for each measurement, which would be nearly all of the time."""

    def run(name, *flags):
        in_process("paper", name, *QUICK, *flags)
        return json.loads(Path("out/results.json").read_text())

    monkeypatch.setattr(public, "DEBIAN_FOLDERS", [])
    monkeypatch.setattr(catalogue, "cache_folder", lambda: Path("no-cache"))
    monkeypatch.delenv(catalogue.FOLDERS_VARIABLE, raising=False)
    return run


@pytest.fixture
def without_tools(monkeypatch):
    monkeypatch.setattr(peers, "_find", lambda tool: None)
    monkeypatch.setenv("PATH", "")


def verdicts(results):
    return {claim.statement: claim.verdict for claim in reproduction.claims(results)}


@pytest.mark.parametrize("name", NAMES)
def test_each_paper_runs_on_named_stand_ins_and_says_what_it_lacked(paper, name):
    results, report = paper(name), Path("out/report.md").read_text()
    assert all(cohort["simulated"] and cohort["of"] for cohort in results["cohorts"])
    assert "simulated with" in report and "was not found. To use it" in report and "gtbench-" not in json.dumps(results)
    table = report.partition("## Verdicts")[2].partition("\n## ")[0]
    assert table.count("| reproduced  ") == list(verdicts(results).values()).count(Verdict.REPRODUCED) > 0
    assert {job.get("status", "ok") for job in reproduction.records(results)} <= {"ok", "absent"}


@pytest.mark.parametrize(
    ("name", "real"), [("snpack", ["kg2504"]), ("hapzipper", ["HapMap ASW", "geuvadis358"]), ("gqt", ["kg2504"])]
)
def test_public_cohorts_are_used_where_they_are_found(paper, data, monkeypatch, name, real):
    monkeypatch.setenv(catalogue.FOLDERS_VARIABLE, f"{data}:{data / 'cohorts'}")
    results = paper(name)
    assert [cohort["name"] for cohort in results["cohorts"] if not cohort["simulated"]] == real
    assert [cohort["name"] for cohort in results["absent"]] == ["HLC"] * (name == "snpack")


@pytest.mark.parametrize("name", NAMES)
def test_each_paper_runs_on_a_users_file_without_other_tools(paper, without_tools, data, name):
    results = paper(name, "--data", data / "mixed_phase.vcf.gz", "--head", 300)
    cohort = results["cohorts"][0]
    assert (cohort["name"], cohort["simulated"], cohort["samples"]) == ("mixed_phase.vcf.gz", False, 203)
    tools = [job for job in reproduction.records(results) if job.get("tool") in ("bcftools", "plink", "plink1.07")]
    assert {job["status"] for job in tools} == (set() if name == "hapzipper" else {"absent"})
    against_them = {
        verdict for claim, verdict in verdicts(results).items() if "than bcftools" in claim or "1.07" in claim
    }
    assert against_them == (set() if name == "hapzipper" else {Verdict.UNTESTED})
    assert not tools or "is not installed" in Path("out/report.md").read_text()


def test_an_array_with_numbered_alleles_is_taken_for_snps(paper, data):
    results = paper("hapzipper", "--data", data / "hapmap3.bed", "--head", 200)
    assert results["cohorts"][0]["variants"] == 200
    assert verdicts(results)["HapZipper's fold compression for 340 haplotypes"] is not Verdict.UNTESTED


def test_a_verdict_follows_the_results():
    results = files.read_results(ROOT / "reports/hapzipper")
    for size, expected in ((1, Verdict.BETTER), (10**9, Verdict.CONTRADICTED)):
        for row in records.pick(results["experiments"]["populations"], method="HapZipper"):
            row["size"] = size
        assert verdicts(results)["HapZipper is smaller than LZMA, over all populations"] is expected


@pytest.mark.parametrize("name", NAMES)
def test_a_committed_report_names_its_commit_explains_itself_and_is_long_enough(name):
    results = files.read_results(ROOT / "reports" / name)
    assert results["commit"] and "dirty" not in results["commit"] and not results["absent"]
    for claim in reproduction.claims(results):
        assert claim.verdict is not Verdict.CONTRADICTED or any(map(str.isdigit, claim.cause)), claim.statement
        assert "both jobs take under" not in claim.rule and "not measured" not in claim.rule, claim.statement


@pytest.mark.skipif(not shutil.which("bcftools"), reason="bcftools is not installed")
def test_a_tool_that_fails_or_disagrees_gets_no_time(tmp_path):
    bench = lab.Lab(tmp_path, None, lab.Settings(1, None, 1, 1, 1), lambda doing: None)
    shutil.copy(OK / "plain.vcf", "a.vcf")
    jobs = [
        peers.Job("view", "gtbench", "view a.vcf -o out.vcf --force", "out.vcf"),
        peers.Job("view", "bcftools", "view a.vcf -o out.vcf", "out.vcf"),
        peers.Job("view", "bcftools", "view a.vcf -t 1:110 -o out.vcf", "out.vcf"),
        peers.Job("view", "bcftools", "view absent.vcf -o out.vcf", "out.vcf"),
    ]
    outcomes = [(record["status"], "time" in record) for record in bench.time(jobs, tmp_path)]
    assert outcomes == [("ok", True), ("ok", True), ("mismatch", False), ("failed", False)]


def test_neighbourhood_extents_span_each_group_of_copies():
    groups = np.random.default_rng(1).integers(0, 3, (4, 900))[[0, 0, 1, 0, 2, 3, 3]]
    sites = gtcore.Sites("1", np.array([10, 20, 35, 70, 100, 200, 205]))
    calls = gtcore.Calls.from_spellings(groups, [b"0/0", b"0/1", b"1/1"])
    encoded = gtcore.Encoded.of(gtcore.installed().codec("snpack"), calls, sites)
    assert sorted(snpack.neighbourhood_extents(encoded, sites.pos)) == [0, 0, 5, 60]


def test_runs_are_those_of_each_sample():
    with gtcore.open(DEMO) as cohort:
        dosages = cohort.dosages(samples=cohort.samples[:5])
    naive = [[len(list(run)) for _, run in itertools.groupby(column)] for column in dosages.T]
    lengths, counts = gqt.runs(dosages)
    assert lengths.tolist() == list(itertools.chain(*naive)) and counts.tolist() == list(map(len, naive))


def test_gqts_stored_order_is_by_allele_count():
    with gtcore.open(DEMO) as cohort:
        block = next(cohort.iter_blocks())
    order = gqt.stored_order(gtcore.Encoded.of(gtcore.installed().codec("gqt"), block.calls, block.sites))
    counts = block.calls.dosages().sum(axis=1)
    assert sorted(order) == list(range(len(block))) and counts[order].tolist() == sorted(counts) != counts.tolist()


def test_hapzippers_layout_by_snp_is_the_codecs():
    with gtcore.open(DEMO) as cohort:
        block, alleles = next(cohort.iter_blocks()), cohort.genotypes()
    matrix = alleles[: len(block)].reshape(len(block), -1) > 0
    sizes = hapzipper.layout_sizes(matrix, by_haplotype=False)
    for spec, key in (("hapzipper:split=off", "whole"), ("hapzipper", "split_by_ones")):
        assert sizes[key] == pytest.approx(lab.statistics(spec, block)["payload bytes"], rel=0.02)
    assert hapzipper.layout_sizes(matrix.T, by_haplotype=True)["whole"] == sizes["whole"]


@pytest.mark.parametrize(("output", "process"), [(1, 10), (3, 4), (5, 1)])
def test_gbcs_equation_9_is_the_time_of_threads_that_take_turns_to_write(output, process):
    for tasks, threads in itertools.product(range(1, 14), range(1, 6)):
        free, written = [0] * threads, 0
        for task in range(tasks):
            written = free[task % threads] = max(free[task % threads] + process, written) + output
        assert equations.total_time(tasks, threads, output, process) == written
    assert equations.efficiency(12, 1, output, process) == 1


def test_gbcs_equation_7_weighs_alpha_against_beta():
    compressed = {size: size + 20 for size in range(1, 100_000, 7)}
    alpha, beta = equations.fitted(compressed)
    assert beta == pytest.approx((20 * 10 * 1024**2) ** 0.5, abs=512)  # where 20 / beta + beta / 10 MiB is least
    assert min(equations.bound(size, alpha, beta) - result for size, result in compressed.items()) == pytest.approx(0)


def test_speedgenes_formulas_and_wrights_distribution():
    assert formula(1000, 0.1) == pytest.approx((2000, 10 * (10 + 180 + 3), 1000 + 10 * (10 + 2)))
    copies = np.bincount(np.rint(2000 * speedgene.wright(1000, 200_000, np.random.default_rng(1))).astype(int))
    assert copies[10] / copies[100] == pytest.approx(10 * np.exp(12 * 0.045) * 0.95 / 0.995, rel=0.2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["gzip"], "choose from"),
        (["gqt", "--scale", "nan"], "--scale"),
        (["gqt", "--head", 5], "--data"),
        (["gqt", "--data", "absent.vcf"], "no such file"),
        (["gbc", "--data", OK / "plain.vcf"], "at least 10 samples"),
        (["snpack", "--data", OK / "sites_only.vcf"], "at least 10 samples"),
        (["hapzipper", "--data", OK / "header_only.vcf"], "at least 10 samples"),
    ],
)
def test_bad_input_leaves_nothing(in_process, arguments, message):
    with pytest.raises(gtcore.GtbenchError, match=message):
        in_process("paper", *arguments)
    assert files_here() == []
