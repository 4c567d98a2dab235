import csv
import gzip
import hashlib
import json
import lzma
import shutil
import statistics
from pathlib import Path

import pytest

import gtcore
from gtbench.harness import checksums
from gtbench.harness.compressors import COMPRESSORS
from gtbench.harness.datasets import DEMO
from gtbench.report.rows import pareto_front
from support import stranger
from support.cohorts import random_vcf
from support.files import BAD, CODECS, OK, files_here, write


def results(folder="gtbench-results"):
    return json.loads(Path(folder, "results.json").read_text())


def rows(folder="gtbench-results"):
    return {row["entry"]: row for row in results(folder)["rows"]}


def test_with_no_argument_every_entry_is_verified_on_the_simulated_cohort(gtbench):
    ended = gtbench("run", "--repeats", 1)
    assert b"simulated" in ended.stdout and b"snpack, load" in ended.stderr
    assert results()["datasets"][0]["simulated"]
    assert {entry: row["status"] for entry, row in rows().items()} == dict.fromkeys(
        [*CODECS, "gzip", "bzip2", "lzma", "zstd", "brotli"], "verified"
    )
    assert rows()["snpack"]["size"] < rows()["speedgene"]["size"] < rows()["bed"]["size"]
    with open("gtbench-results/results.csv") as file:
        sizes = {line["entry"]: int(line["size"]) for line in csv.DictReader(file)}
    assert sizes == {entry: row["size"] for entry, row in rows().items()}
    report = Path("gtbench-results/report.md").read_text()
    assert all(f"{size:,}" in report and f"{size:,}" in ended.stdout.decode() for size in sizes.values())
    for plot in ("size.png", "size-vs-load.png"):
        assert plot in report and Path("gtbench-results/figures", plot).read_bytes().startswith(b"\x89PNG")


def test_the_figures_are_those_of_the_real_files(gtbench):
    text = random_vcf(1, 30).encode()
    source = write("in.vcf.gz", gzip.compress(text))
    gtbench("run", source, "--codec", "snpack:window=9", "--codec", "lzma:level=1", "--repeats", 2, "--threads", 1)
    gtcore.convert(source, "a.gtpk", codec="snpack:window=9")
    row, size = rows()["snpack:window=9"], Path("a.gtpk").stat().st_size
    assert (row["size"], sum(row["bytes"].values()), row["parameters"]["window"]) == (size, size, 9)
    assert (row["ratio"], row["bits_per_genotype"]) == (len(text) / size, 8 * size / (30 * 60))
    assert rows()["lzma:level=1"]["size"] == 4 + len(lzma.compress(text, preset=1))
    assert results()["datasets"][0]["sha256"] == {".vcf": hashlib.sha256(text).hexdigest()}
    for operation in ("compress", "decompress", "load"):
        assert len(row[operation]["seconds"]) == 2
        assert row[operation]["median"] == statistics.median(row[operation]["seconds"])


def test_keep_and_head_apply_to_every_entry(gtbench):
    source = write("in.vcf", random_vcf(1, 30))
    gtbench("run", source, "--keep", "dosage", "--head", 9, "--repeats", 1, "--codec", "bed", "--codec", "gzip")
    gtcore.convert(source, "a.bed", keep="dosage", head=9)
    size = sum(path.stat().st_size for path in Path().glob("a.*"))
    assert (results()["datasets"][0]["variants"], results()["datasets"][0]["bytes"]) == (9, size)
    assert (rows()["bed"]["size"], rows()["bed"]["bytes"]["genotypes"]) == (size, 9 * 8)
    assert rows()["gzip"]["ratio"] == size / rows()["gzip"]["size"]


def test_several_datasets_each_in_its_own_form(gtbench):
    odd = shutil.copy(OK / "plain.vcf", "=a|$x^$.vcf")
    inputs = [OK / "ped_indel_alleles.ped", OK / "bed_sample_major.bed", odd]
    gtbench("run", *inputs, "--repeats", 1, "--codec", "speedgene", "--codec", "zstd")
    assert [dataset["format"] for dataset in results()["datasets"]] == ["ped", "bed", "vcf"]
    assert [row["status"] for row in results()["rows"]] == ["verified"] * 6
    assert "\n'=a|" in Path("gtbench-results/results.csv").read_text()
    assert "## =a\\|" in Path("gtbench-results/report.md").read_text()


def test_a_sweep_has_an_entry_for_each_value_and_a_plot(gtbench):
    gtbench("run", OK / "plain.vcf", "--sweep", "gbc:amdo=off,level=1,3", "--repeats", 1)
    assert [(row["parameters"]["amdo"], row["parameters"]["level"]) for row in rows().values()] == [
        (False, 1),
        (False, 3),
    ]
    assert results()["sweeps"][0]["entries"] == list(rows())
    assert "figures/sweep1.png" in Path("gtbench-results/report.md").read_text()


def test_queries_and_other_formats(gtbench):
    entries = [f"--codec={name}" for name in ("gqt", "zstd", "bcf", "pgen")]
    gtbench("run", DEMO, "--head", 400, "--queries", "--repeats", 1, *entries)
    assert [list(row["queries"]) for row in rows().values()] == [["region", "sample", "counts", "rare"]] * 4
    gtcore.convert(DEMO, "a.pgen", head=400)
    assert rows()["pgen"]["size"] == sum(path.stat().st_size for path in Path().glob("a.p*"))
    assert "rare_seconds" in Path("gtbench-results/results.csv").read_text()


def test_a_format_that_cannot_hold_the_data_is_a_row(gtbench):
    gtbench("run", OK / "triploid.vcf", "--codec", "bcf", "--codec", "pgen", "--repeats", 1)
    assert (rows()["bcf"]["status"], rows()["pgen"]["status"]) == ("verified", "failed")
    assert "cannot hold" in rows()["pgen"]["note"]


def test_a_wrong_answer_to_a_query_is_a_mismatch(gtbench, tmp_path):
    body = [
        "id = 'upside'",
        "def decode_rows(self, payload, shape, rows): return self.decode(payload, shape)[rows[::-1]]",
    ]
    path = stranger.install(tmp_path / "site", "upside", stranger.plugin_of(body))
    ended = gtbench("run", "--head", 900, "--codec", "upside", "--queries", "--repeats", 1, status=1, PYTHONPATH=path)
    assert b"upside did not give" in ended.stderr and rows()["upside"]["note"].startswith("queries")


@pytest.mark.parametrize(
    ("old", "new"), [("0|1", "1|0"), ("0|1", "0/1"), ("0|1", "0|0"), ("\t7\t", "\t8\t"), ("x", "y")]
)
def test_the_check_by_value_sees_each_change(old, new):
    text = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ta\tb\n1\t7\tx\tA\tG\t1.0\t.\t.\tGT\t0|1\t1|1\n"
    same = checksums.of_values(write("same.vcf", text.replace("1.0", "1").replace("1|1", "1/1")))
    assert (
        same == checksums.of_values(write("a.vcf", text)) != checksums.of_values(write("b.vcf", text.replace(old, new)))
    )


def test_failures_are_rows(with_stranger, gtbench):
    chosen = [f"--codec={name}" for name in ("deflated", "raising", "crashing")]
    gtbench("run", OK / "plain.vcf", "--repeats", 1, *chosen)
    assert [row["status"] for row in rows().values()] == ["verified", "failed", "failed"]
    assert "no luck" in rows()["raising"]["note"] and "exit status 3" in rows()["crashing"]["note"]
    assert results()["versions"]["stranger"] == "1.0"


def test_a_time_out_is_a_row(with_stranger, gtbench):
    assert b"timeout" in gtbench("run", OK / "plain.vcf", "--codec", "stuck", "--timeout", 0.5, status=1).stdout
    assert rows()["stuck"]["status"] == "timeout"


def test_a_mismatch_fails_the_run_and_gets_no_figures(with_stranger, gtbench):
    gtbench("run", OK / "plain.vcf", "--repeats", 1, "--codec", "lossy", "--codec", "gzip", status=1)
    assert (rows()["lossy"]["status"], rows()["gzip"]["status"]) == ("mismatch", "verified")
    assert "size" not in rows()["lossy"]


def test_peak_ram_is_not_inherited_from_the_parent():
    from gtbench.harness import runner

    ballast = b"x" * 400_000_000
    settings = runner.Settings(gtcore.Keep.ALL, None, 1, None, 1)
    measured = runner.benchmark([str(OK / "plain.vcf")], ["gzip"], settings, lambda *_: None)
    assert 0 < runner.provenance()["idle_ram"] <= 2 * measured["rows"][0]["load"]["peak_ram"] < len(ballast)


def test_earlier_results_are_kept(gtbench):
    arguments = ["run", OK / "plain.vcf", "--repeats", 1, "--codec", "gzip"]
    Path("gtbench-results").mkdir()
    write("gtbench-results/results.json", "earlier")
    assert b"--force" in gtbench(*arguments, "--out", "gtbench-results", status=2).stderr
    gtbench(*arguments)
    assert Path("gtbench-results/results.json").read_text() == "earlier"
    assert list(rows("gtbench-results-2")) == ["gzip"]


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([BAD / "cut_mid_record.vcf"], 1, b"line 8"),
        ([OK / "sites_only.vcf"], 1, b"no genotypes"),
        (["--codec", "rar"], 2, b"choose from"),
        (["--sweep", "snpack:window=5"], 2, b"not a sweep"),
        (["--sweep", "snpack:depth=1,2"], 2, b"no parameter 'depth'"),
        (["--codec", "gzip:level=10"], 2, b"at most 9"),
    ],
)
def test_bad_input_leaves_no_results(gtbench, arguments, status, message):
    assert message in gtbench("run", *arguments, status=status).stderr
    assert files_here() == []


@pytest.mark.parametrize("name", COMPRESSORS)
def test_general_compressors_work_in_pieces(name, monkeypatch):
    monkeypatch.setattr(COMPRESSORS[name], "piece_bytes", 1000)
    source, method = write("in", random_vcf(1, 30)), COMPRESSORS[name]()
    method.compress_file(source, Path("packed"), 2)
    pieces = list(method.read_file(Path("packed"), 2))
    assert len(pieces) > 5 and b"".join(pieces) == source.read_bytes()


def test_the_pareto_front_has_only_unbeaten_entries():
    points = {"small": (1, 9), "beaten": (3, 5), "between": (2, 4), "tied": (2, 5), "fast": (8, 1), "slow": (9, 9)}
    table = [{"entry": name, "status": "verified", "size": s, "load": {"median": t}} for name, (s, t) in points.items()]
    front = pareto_front([*table, {"entry": "broken", "status": "failed"}])
    assert [row["entry"] for row in front] == ["small", "between", "fast"]
