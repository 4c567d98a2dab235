import json
import subprocess
import sys
from pathlib import Path

import pytest

import gtcore
from support.cohorts import random_vcf
from support.files import BAD, OK, files_here, write

COMMAND = [sys.executable, "-m", "gtbench"]


def test_compress_and_decompress_through_pipes(gtbench):
    text = random_vcf(1, 10).encode()
    assert gtbench("compress", "-", "-o", "a.gtpk", "--threads", 2, stdin=text).stdout == b""
    assert gtbench("decompress", "a.gtpk").stdout == text


def test_info_accounts_for_every_byte(gtbench):
    gtbench("compress", OK / "trailing_fields_dropped.vcf", "-o", "a.gtpk", "--codec", "snpack:window=9")
    facts = json.loads(gtbench("info", "a.gtpk", "--json", "--statistics").stdout)
    assert (facts["samples"], facts["variants"], facts["codec"], facts["parameters"]["window"]) == (4, 3, "snpack", 9)
    assert facts["statistics"]["code 1 variants"] == 3
    total = facts["bytes"].pop("total")
    assert list(facts["bytes"]) == ["genotypes", "remainder", "sites", "fields", "header", "container"]
    assert all(facts["bytes"].values())
    assert total == sum(facts["bytes"].values()) == Path("a.gtpk").stat().st_size


@pytest.mark.parametrize(("name", "samples"), [("bgzf.vcf.gz", 4), ("bed_five_samples.bed", 5), ("ped_plain.ped", 5)])
def test_info_and_verify_take_any_format(gtbench, name, samples):
    facts = json.loads(gtbench("info", OK / name, "--json").stdout)
    assert (facts["samples"], facts["variants"], facts["codec"]) == (samples, 3, None)
    assert facts["bytes"]["total"] == sum(path.stat().st_size for path in OK.glob(name.split(".")[0] + ".*"))
    assert b"OK" in gtbench("verify", OK / name).stdout


def test_verify_names_each_damaged_block(gtbench):
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="snpack:block=1")
    whole = bytearray(Path("a.gtpk").read_bytes())
    for start in (whole.find(b"GTbk"), whole.rfind(b"GTbk")):
        whole[start + 82] ^= 1
    errors = gtbench("verify", write("a.gtpk", bytes(whole)), status=1).stderr.decode().splitlines()
    assert ["block 0 (1:110-110)" in errors[0], "block 2 (1:330-330)" in errors[1], len(errors)] == [True, True, 2]


def test_plugins_lists_codecs_with_their_parameters(gtbench):
    listing = json.loads(gtbench("plugins", "--json").stdout)
    snpack = next(codec for codec in listing["codecs"] if codec["id"] == "snpack")
    assert (snpack["plugin"], snpack["model"], snpack["parameters"]["window"]["type"]) == ("snpack", "dosage", "int")
    assert {"gtpk", "vcf", "bed", "ped", "linkage", "pck"} <= {form["id"] for form in listing["containers"]}
    assert b"window=50000" in gtbench("plugins").stdout


def test_plugins_test_passes_a_sound_codec_and_fails_a_lossy_one(with_stranger, gtbench):
    assert b"FAILED" not in gtbench("plugins", "test", "speedgene", GTBENCH_PORTABLE="1").stdout
    assert b"FAILED  round_trip" in gtbench("plugins", "test", "lossy", status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["compress", BAD / "pos_scientific.vcf", "-o", "a.gtpk"], 1, "pos_scientific.vcf, line 8"),
        (["compress", "absent.vcf", "-o", "a.gtpk"], 1, "absent.vcf: cannot be opened"),
        (["compress", OK / "plain.vcf", "-o", "a.zip"], 2, "does not tell the format"),
        (["compress", OK / "plain.vcf", "-o", "nowhere/a.gtpk"], 2, "cannot be written"),
        (["compress", OK / "plain.vcf", "-o", "a.vcf", "--codec", "snpack"], 2, "takes no codec"),
        (["decompress", OK / "plain.vcf", "-o", "a.bed"], 1, "--keep dosage"),
        (["info", Path(__file__)], 1, "not in a format that gtbench reads"),
    ],
)
def test_an_error_is_one_line_and_leaves_nothing(gtbench, arguments, status, message):
    ended = gtbench(*arguments, status=status)
    assert message in ended.stderr.decode()
    assert (ended.stderr.count(b"\n"), ended.stdout, files_here()) == (1, b"", [])


def test_a_closed_pipe_ends_quietly():
    source = write("in.vcf", random_vcf(1, 500, variants=300))
    with subprocess.Popen([*COMMAND, "decompress", source], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_info_imports_nothing_heavy(gtbench):
    gtcore.convert(OK / "plain.vcf", "a.gtpk", codec="snpack")
    log = gtbench("info", "a.gtpk", PYTHONPROFILEIMPORTTIME="1").stderr.decode()
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "matplotlib", "rich", "gtbench_snpack._codes", "gtbench_vcf._parse"}
