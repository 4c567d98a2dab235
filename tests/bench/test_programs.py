"""Outside programs and the field's formats as entries."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import gtcore
from gtbench.harness import libraries, programs, runner
from gtbench.harness.datasets import DEMO
from gtbench.harness.fidelity import Comparison
from gtbench.harness.roster import Roster
from gtcore import toolkit
from gtcore.programs import Program
from support import stranger
from support.files import OK, files_here, write

PLAIN = OK / "plain.vcf"
KEEP, RESTORE = ["cp", "{input}", "{stored}"], ["cp", "{stored}", "{restored}"]


def python(code, *arguments):
    return [sys.executable, "-S", "-c", f"import os, shutil, subprocess, sys, time\n{code}", *arguments]


def tools_file(**keys):
    return write("tools.toml", "[mine]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))


def only_row():
    (row,) = json.loads(Path("gtbench-results/results.json").read_text())["rows"]
    return row


def test_a_program_that_loses_one_call_is_a_mismatch(gtbench):
    lose = python("open(sys.argv[2], 'w').write(open(sys.argv[1]).read().replace('0|1', '0|0', 1))", *RESTORE[1:])
    tools = tools_file(compress=KEEP, decompress=lose)
    ended = gtbench("run", "--head", 50, "--tools", tools, "--codec", "mine", "--repeats", 1, status=1)
    assert b"mine did not give the input back" in ended.stderr
    assert only_row()["status"] == "mismatch" and "GT differs at 1:" in only_row()["note"] and "size" not in only_row()


@pytest.mark.parametrize("keeps", ["values", "gt", "dosages"])
def test_one_lost_call_is_seen_at_every_level(measure, keeps):
    lose = Program("mine", KEEP, ["sed", "$s/0|0/.|./", "{stored}"], keeps=keeps, stdout=["decompress"])
    assert measure(DEMO, "mine", tools=[lose], head=50)["mine"]["status"] == "mismatch"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere only the largest process is counted")
def test_the_memory_of_children_is_summed_and_they_are_waited_for(measure):
    # Neither child lets go until both hold their memory, and nothing waits for them.
    child = "held = b'x' * 80_000_000; open(sys.argv[1], 'w')\nwhile len(os.listdir('.')) < 2: time.sleep(0.01)\n"
    child = python(child + "time.sleep(0.3); shutil.copy(*sys.argv[2:])")
    parent = python(f"for name in 'ab': subprocess.Popen({child} + [name, *sys.argv[1:]])", *KEEP[1:])
    row = measure(PLAIN, "mine", tools=[Program("mine", parent, RESTORE, scratch=True)])["mine"]
    assert row["status"] == "verified" and files_here() == []
    assert row["compress"]["peak_ram"] > 160e6 > 4 * row["decompress"]["peak_ram"]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a child can leave the process group")
def test_a_hung_program_is_stopped_with_its_child(gtbench):
    os.mkfifo("held")
    held = os.open("held", os.O_RDONLY | os.O_NONBLOCK)
    code = "os.write(os.open('held', os.O_WRONLY), b'!')\nif not os.fork(): os.setsid()\ntime.sleep(600)"
    tools = tools_file(compress=python(code, *KEEP[1:]), decompress=RESTORE)
    gtbench("run", PLAIN, "--tools", tools, "--codec", "mine", "--timeout", 3, status=1)
    assert only_row()["status"] == "timeout"
    assert (os.read(held, 9), os.read(held, 9)) == (b"!", b"")  # the pipe ends only when both have let go of it


def test_everything_in_the_folder_counts_and_no_shell_is_used(measure):
    code = "os.makedirs(sys.argv[2] + '.d/e'); open(sys.argv[2] + '.d/e/f', 'w').write(sys.argv[3])"
    pack = [KEEP, python(code, *KEEP[1:], "$HOME; {other} {threads}")]
    row = measure(PLAIN, "mine", tools=[Program("mine", pack, RESTORE, version=["echo", "mine v1.2.3 (x)"])])["mine"]
    assert row["size"] == PLAIN.stat().st_size + len("$HOME; {other} 2")
    assert (row["kind"], row["kept"], row["version"]) == ("program", "bytes", "1.2.3")


def test_a_program_may_use_streams_or_consume_what_it_reads(measure):
    steps = ["compress", "decompress"]
    tools = [
        Program("piped", ["gzip"], ["gzip", "-d"], stdin=steps, stdout=steps),
        Program("moving", ["mv", *KEEP[1:]], ["mv", *RESTORE[1:]]),
        Program("zipped", KEEP, RESTORE, takes="vcf.gz"),
    ]
    rows = measure(PLAIN, "piped", "moving", "zipped", tools=tools, repeats=2)
    assert [row["kept"] for row in rows.values()] == ["bytes"] * 3 and rows["piped"]["size"] < rows["moving"]["size"]


@pytest.mark.parametrize(
    ("program", "status", "note"),
    [
        ({"compress": ["no-such-program", *KEEP[1:]]}, "absent", "no-such-program is not on PATH"),
        ({"compress": python("sys.exit('no luck')", *KEEP[1:])}, "failed", "(exit status 1); no luck"),
        ({"compress": ["true", *KEEP[1:]]}, "failed", "wrote nothing to {stored}"),
        ({"compress": ["ln", "-s", *KEEP[1:]]}, "failed", "wrote nothing to {stored}"),
        ({"decompress": ["true", *RESTORE[1:]]}, "failed", "wrote nothing to {restored}"),
        ({"decompress": ["touch", *RESTORE[1:]]}, "mismatch", "cannot be read"),
    ],
)
def test_a_program_that_does_not_work_is_a_row(measure, program, status, note):
    row = measure(PLAIN, "mine", tools=[Program("mine", **{"compress": KEEP, "decompress": RESTORE} | program)])["mine"]
    assert row["status"] == status and note in row["note"]


def test_a_program_that_takes_a_bed_keeps_less_only_of_what_has_more(measure):
    parts = [["cp", f"{{input_prefix}}.{kind}", f"{{stored}}.{kind}"] for kind in ("bed", "bim", "fam")]
    back = [["cp", f"{{stored}}.{kind}", f"{{restored_prefix}}.{kind}"] for kind in ("bed", "bim", "fam")]
    tools = [Program("mine", parts, back, takes="bed")]
    assert measure(DEMO, "mine", tools=tools, head=20)["mine"]["kept"] == "dosages"
    assert measure(OK / "bed_five_samples.bed", "mine", tools=tools)["mine"]["kept"] == "bytes"


VCF = """#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a b c
chr1 7 x A G 19961.25 q;r AF=0.50;DP=12345678;DB GT:DP:GL 0|1:5:-1.0,-2 1|1:6 1/0:.:.,.
chr1 9 y C T . . . GT 0/0 ./. 0/1
""".replace(" ", "\t")


@pytest.mark.parametrize(
    ("old", "new", "level"),
    [
        ("", "", "bytes"),
        ("19961.25", "19961.3", "values"),
        ("q;r", "r;q", "values"),
        ("AF=0.50;DP=12345678", "DP=12345678;AF=5e-1", "values"),
        ("1|1:6", "1/1:6:.", "values"),
        ("1/0:.:.,.", "0/1", "values"),
        ("chr1", "1", "values"),
        ("19961.25", "19962", "gt"),
        ("12345678", "12345679", "gt"),
        (";DB", "", "gt"),
        ("-1.0,-2", "-1.0", "gt"),
        ("1|1:6", "1|1", "gt"),
        ("\ty\t", "\t.\t", "gt"),
        ("0|1", "1|0", "dosages"),
        ("0|1", "0/1", "dosages"),
        ("\tG\t", "\tC\t", "dosages"),
        ("0/0", "./.", None),
        ("\t9\t", "\t8\t", None),
        ("\tb\t", "\tB\t", None),
        (VCF.splitlines(True)[-1], "", None),
        (VCF.splitlines(True)[-1], 2 * VCF.splitlines(True)[-1], None),
    ],
)
def test_the_level_that_came_back(old, new, level):
    Path("one").mkdir(), Path("other").mkdir()
    found, difference = Comparison(write("one/a.vcf", VCF), write("other/a.vcf", VCF.replace(old, new))).level()
    assert (found, bool(difference)) == (level, level != "bytes")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mine", "not TOML"),
        ("", "defines no program"),
        ('[mine]\ncompress = ["a"]', "compress and decompress"),
        ('[mine]\ncompress = "a {input} {stored}"\ndecompress = []', "compress must be a list"),
        ('[mine]\ncompress = ["a", "{input}", "{store}"]\ndecompress = []', "compress has no {stored}"),
        ('[mine]\ncompress = []\ndecompress = []\nkeep = "gt"', "unknown key, keep"),
        ('[mine]\ncompress = []\ndecompress = []\nkeeps = "most"', "keeps must be one of"),
        ("[mine]\ncompress = []\ndecompress = []\nstdout = true", "stdout must be a list"),
    ],
)
def test_a_bad_tools_file_is_explained(text, message):
    with pytest.raises(gtcore.InputError, match=message.replace("{", r"\{")):
        programs.read_tools([write("tools.toml", text + "\n")])


def test_all_includes_the_users_programs_and_a_plugins_that_are_on_path(tmp_path, gtbench):
    absent = Program("mine", ["no-such-program", *KEEP[1:]], RESTORE)
    assert "mine" in [entry.spec for entry in Roster([absent]).entries(["all"])]
    with pytest.raises(gtcore.UsageError, match="another entry's name"):
        Roster([Program("zstd", KEEP, RESTORE)])
    code = "import gtcore.programs\n@gtcore.hookimpl\ndef gtbench_programs():\n"
    code += f"    return [gtcore.programs.Program('copy', {KEEP}, {RESTORE})]"
    installed = {"PYTHONPATH": stranger.install(tmp_path / "site", "copier", code)}
    gtbench("run", PLAIN, "--codec", "copy", "--repeats", 1, **installed)
    assert (only_row()["status"], only_row()["size"]) == ("verified", PLAIN.stat().st_size)


def needing(*names):
    reasons = {name: Roster().entry(name).absence() for name in names}
    return [pytest.param(name, marks=pytest.mark.skipif(bool(why), reason=why)) for name, why in reasons.items()]


@pytest.fixture
def awkward():
    """Undeclared contigs and keys, several ALT alleles, missing calls, and a deletion that reaches into the region."""
    calls = ["0|1", "1|1", "./.", "0/1", "0|0", "2|1", "0|2"]
    lines = [
        "##fileformat=VCFv4.2",
        "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT " + " ".join("abcdefghijklmnopqrst"),
    ]
    for k in range(120):
        row = [calls[(k * sample + k // 3) % (7 if k % 5 == 0 else 5)] for sample in range(20)]
        site = f"{'chr1' if k < 40 else 'chr2'} {10 + k} r{k} {'ACGT' if k == 59 else 'A'}"
        lines.append(f"{site} {'G,T' if k % 5 == 0 else 'G'} . . UNDECLARED={k} GT {' '.join(row)}")
    return write("in.vcf", "\n".join(lines).replace(" ", "\t") + "\n")


@pytest.mark.parametrize("name", needing("vcf.gz", "bcf", "pgen", "vcz"))
def test_each_format_answers_the_queries_through_its_own_library(measure, awkward, name):
    row = measure(awkward, name, plan=runner.WITH_QUERIES, threads=1)[name]
    assert (row["status"], row["note"]) == ("verified", "") and row["version"]
    assert (row["kept"], len(row["queries"])) == ("bytes" if name == "vcf.gz" else "values", 4)


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_pgen_is_what_plink_writes_and_refuses_what_it_cannot_hold(measure):
    bed = OK / "bed_five_samples.bed"
    subprocess.run(["plink2", "--bfile", bed.with_suffix(""), "--make-pgen", "vzs", "--silent"], check=True)
    assert measure(bed, "pgen")["pgen"]["size"] == sum(path.stat().st_size for path in Path().glob("plink2.p*"))
    assert "cannot hold a cohort that is not diploid" in measure(OK / "triploid.vcf", "pgen")["pgen"]["note"]


@pytest.mark.parametrize("name", needing("bgen"))
def test_bgen_is_an_entry_and_an_input(measure, awkward, name):
    assert "cannot hold a cohort that is not biallelic" in measure(awkward, name)[name]["note"]
    toolkit.view(awkward, gtcore.Output("in.bgen", lossy=True), toolkit.Selection(max_alleles=2))
    row = measure("in.bgen", name, plan=runner.WITH_QUERIES, threads=1)[name]
    assert (row["status"], row["kept"], len(row["queries"])) == ("verified", "dosages", 4)


@pytest.mark.parametrize("name", needing(*gtcore.installed().programs))
def test_each_shipped_definition_works_with_its_program(measure, name):
    row = measure(DEMO, name, plan=runner.ROUND_TRIP, head=50)[name]
    assert row["status"] == "verified" and row["kept"] != "dosages" and row["ratio"] > 5


def test_htslib_gives_missing_calls_for_a_record_without_gt():
    gtcore.convert(source := OK / "gt_absent_from_format.vcf", "a.bcf")
    with gtcore.open(source) as cohort:
        expected = cohort.dosages()
    assert (expected == -1).all(axis=1).any()
    assert np.concatenate(list(libraries.Htslib(Path("a.bcf"), 1).dosages())).tolist() == expected.tolist()
