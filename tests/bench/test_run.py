import csv
import gzip
import hashlib
import json
import lzma
import os
import re
import shutil
import statistics
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import zstandard

import gtcore
from gtbench.harness import extent, isolation, measurements, runner
from gtbench.harness.compressors import COMPRESSORS
from gtbench.harness.entries import Workspace
from gtbench.harness.meter import Meter
from gtbench.harness.roster import Roster
from gtbench.harness.workloads import WORKLOADS
from gtbench.report.rows import pareto_front
from support import stranger
from support.cohorts import random_vcf
from support.files import BAD, CODECS, OK, dosages_of, files_here, write


def results(folder="gtbench-results"):
    return json.loads(Path(folder, "results.json").read_text())


def rows(folder="gtbench-results"):
    return {row["entry"]: row for row in results(folder)["rows"]}


def test_with_no_dataset_the_entries_are_verified_on_the_simulated_cohort(gtbench):
    names = ["snpack", "speedgene", "bed", "packed", "zstd"]
    ended = gtbench("run", "--repeats", 1, *(f"--codec={name}" for name in names))
    assert b"simulated" in ended.stdout and re.search(rb"\[14/15, about \d+ s left\] simulated demo", ended.stderr)
    assert results()["datasets"][0]["simulated"]
    assert {entry: row["status"] for entry, row in rows().items()} == dict.fromkeys(names, "verified")
    assert max(map(len, ended.stdout.decode().splitlines())) <= 80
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


def test_all_has_each_default_and_each_strong_setting(monkeypatch):
    monkeypatch.setenv("PATH", "")
    specs = [entry.spec for entry in Roster().entries(["all"])]
    strong = ["pbwt:level=max", "gbc:compressor=lzma,level=9", "packed:compressor=lzma", "snpack:window=1000000"]
    strong += ["gzip:level=9", "lzma:level=9", "zstd:level=19", "brotli:level=11"]
    assert sorted(specs) == sorted([*CODECS, *COMPRESSORS, *strong])


def test_every_entry_of_all_is_verified(measure, monkeypatch):
    monkeypatch.setenv("PATH", "")
    measured = measure(write("in.vcf", random_vcf(1, 30)), "all", plan=runner.WITH_QUERIES)
    assert {(row["status"], *row["queries"]) for row in measured.values()} == {("verified", *WORKLOADS)}


def test_a_short_job_is_repeated_and_a_long_one_is_taken_once(measure, monkeypatch):
    monkeypatch.setattr(measurements, "LEAST_SECONDS", 0.03)
    monkeypatch.setattr(Meter, "time", lambda _, work: (work(), 0.004))
    assert measure(OK / "plain.vcf", "gzip", repeats=2)["gzip"]["load"]["loops"] == [8, 8]
    assert measure(OK / "plain.vcf", "gzip", repeats=3, once_over=0.003)["gzip"]["load"]["seconds"] == [0.004]


@pytest.mark.parametrize("spec", ["bed", "zstd"])
def test_loading_a_bed_does_not_read_the_bim(spec, tmp_path):
    Path("input").mkdir(), Path("stored").mkdir()
    gtcore.convert(write("in.vcf", random_vcf(1, 30)), "input/data.bed", keep="dosage")
    entry, space = Roster().entry(spec), Workspace(Path("input/data.bed"), "bed", tmp_path / "stored", 1)
    entry.compress(space)
    Path("stored/data.bim").unlink()
    np.testing.assert_array_equal(np.concatenate(list(entry.load(space))), dosages_of("input/data.bed"))


def test_columns_and_kept_keys_apply_to_every_codec(measure):
    source = OK / "trailing_fields_dropped.vcf"
    measured = measure(source, "pbwt", "gbc", columns="plain", keep=gtcore.Keep("gt,DP"))
    for name, row in measured.items():
        gtcore.convert(source, f"{name}.gtpk", codec=name, columns="plain", keep="gt,DP")
        assert row["size"] == Path(f"{name}.gtpk").stat().st_size and row["keys"]["FORMAT/*"]


@pytest.mark.parametrize("name", ["in.vcf", "in.vcf.gz", "in.bcf", "in.vcf.xz", "in.vcf.zst", "in.gtpk"])
def test_the_length_of_a_large_file_is_estimated_from_its_start(name, monkeypatch):
    simulation = np.random.default_rng(1).integers(0, 2, (6000, 300, 2), np.int8)
    gtcore.write(
        "a.vcf",
        simulation,
        sites={"CHROM": ["1"] * 6000, "POS": range(1, 6001), "REF": ["A"] * 6000, "ALT": ["G"] * 6000},
    )
    if packer := {".xz": partial(lzma.compress, preset=0), ".zst": zstandard.compress}.get(Path(name).suffix):
        write(name, packer(Path("a.vcf").read_bytes()))
    else:
        gtcore.convert("a.vcf", name, codec="pbwt" if name == "in.gtpk" else None)
    assert extent.of(name) == (6000, True)
    monkeypatch.setattr(extent, "SAMPLE_BYTES", Path(name).stat().st_size // 2)
    variants, counted = extent.of(name)
    assert 5000 < variants < 7000 and counted == (name == "in.gtpk")


def test_a_wrong_answer_to_a_query_is_a_mismatch(gtbench, tmp_path):
    body = [
        "id = 'upside'",
        "def decode_rows(self, payload, shape, rows): return self.decode(payload, shape)[rows[::-1]]",
    ]
    path = stranger.install(tmp_path / "site", "upside", stranger.plugin_of(body))
    ended = gtbench("run", "--head", 900, "--codec", "upside", "--queries", "--repeats", 1, status=1, PYTHONPATH=path)
    assert b"upside did not give" in ended.stderr and "queries" in rows()["upside"]["note"]


def test_failures_are_rows(with_stranger, gtbench):
    chosen = [f"--codec={name}" for name in ("deflated", "raising", "crashing")]
    gtbench("run", OK / "plain.vcf", "--repeats", 1, *chosen)
    assert [row["status"] for row in rows().values()] == ["verified", "failed", "failed"]
    assert "no luck" in rows()["raising"]["note"] and "exit status 3" in rows()["crashing"]["note"]
    assert results()["versions"]["stranger"] == "1.0"


@pytest.mark.parametrize(
    ("arguments", "place"),
    [
        (["run", OK / "plain.vcf", "--codec", "raising"], 'raise RuntimeError("no luck")'),
        (["compress", OK / "plain.vcf", "-o", "a.gtpk", "--codec", "raising"], 'raise RuntimeError("no luck")'),
        (["plugins", "test", "stuck", "--timeout", "2"], "in encode"),
    ],
)
def test_a_variable_shows_a_plugins_traceback(with_stranger, arguments, place):
    command = [sys.executable, "-m", "gtbench", *arguments]
    ended = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"GTBENCH_TRACEBACK": "1"})
    assert ended.returncode == 1 and "stranger.py" in ended.stderr and place in ended.stderr


def test_the_variable_shows_where_a_hook_failed(monkeypatch, capsys):
    class Broken:
        @gtcore.hookimpl
        def gtbench_programs(self):
            return [1 // 0]

    assert gtcore.Registry({"broken": Broken()}).problems() and "1 // 0" not in capsys.readouterr().err
    monkeypatch.setenv("GTBENCH_TRACEBACK", "1")
    assert gtcore.Registry({"broken": Broken()}).problems() and "1 // 0" in capsys.readouterr().err


def test_a_time_out_is_a_row(with_stranger, gtbench):
    assert b"timeout" in gtbench("run", OK / "plain.vcf", "--codec", "stuck", "--timeout", 0.5, status=1).stdout
    assert rows()["stuck"]["status"] == "timeout"


def test_a_mismatch_fails_the_run_and_gets_no_figures(with_stranger, gtbench):
    gtbench("run", OK / "plain.vcf", "--repeats", 1, "--codec", "lossy", "--codec", "gzip", status=1)
    assert (rows()["lossy"]["status"], rows()["gzip"]["status"]) == ("mismatch", "verified")
    assert "size" not in rows()["lossy"]


def test_peak_ram_is_not_inherited_from_the_parent():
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
    points["within the noise"] = 3, 3.9
    table = [
        {"entry": name, "status": "verified", "size": size, "load": {"median": time, "seconds": [time]}}
        for name, (size, time) in points.items()
    ]
    front = pareto_front([*table, {"entry": "broken", "status": "failed"}])
    assert [row["entry"] for row in front] == ["small", "between", "fast"]


def test_the_shells_allocator_settings_do_not_reach_a_measurement(monkeypatch):
    monkeypatch.setenv("MALLOC_MMAP_THRESHOLD_", "33554432")
    monkeypatch.setenv("KEPT", "yes")
    said = isolation.time_program(["sh", "-c", "echo $KEPT$MALLOC_MMAP_THRESHOLD_"], None)["said"]
    assert said == "yes"
