"""The small, sound files that the fuzzer starts from."""

import random
from pathlib import Path

import gtcore
from support.cohorts import random_dosages, vcf_text
from support.files import write

_CALLS = {
    "phased": (["0|0", "0|1", "1|1", "1|0"], []),
    "unphased": (["0/0", "0/1", "1/1", "./."], []),
    "multiallelic": (["0|0", "1|0", "1|1", "0|1"], ["0|2", "2|1", "3|3", ".|."]),
    "unphased multiallelic": (["0/0", "0/1", "1/1", "./."], ["0/2", "1/2", "3/3"]),
    "odd": (["0/0", "0|1", "1/1", "./."], [".", "0", "1", "1/0", "2|1", "./1", "0/1/1", "|0|1", ".|.", "0|0"]),
}


def cohort_text(kind, samples, variants, fields=False):
    """Variants in LD, whose INFO and fields follow from the calls as those of real files do."""
    pick, (usual, rare), rows = random.Random(samples), _CALLS[kind], []
    for number, dosages in enumerate(random_dosages(samples, variants, samples).tolist()):
        if number % 3 == 0:  # a rare variant
            dosages = [dosage if pick.random() < 0.05 else 0 for dosage in dosages]
        unusual = rare if number % 2 else []
        calls = [pick.choice(unusual) if unusual and pick.random() < 0.06 else usual[dosage] for dosage in dosages]
        count = sum(call.count("1") for call in calls)
        info = f"AC={count};AF={count / 2 / samples:.3g};AN={2 * samples}" + pick.choice(["", ";DB", ";AA=a|b;X=-1,2"])
        keys = pick.choice(["GT:DP:AD:PL", "GT:DP:GL", "GT"]) if fields else "GT"
        if keys != "GT":
            tails = {"GT:DP:AD:PL": ":{0}:{1},{2}:0,{0},99", "GT:DP:GL": ":{0}:-0.{1},-{2}.50,."}[keys]
            depths = [(pick.randrange(20), pick.randrange(9)) for _ in calls]
            calls = [call + tails.format(a + b, a, b) * (a > 1) for call, (a, b) in zip(calls, depths, strict=True)]
        alleles = pick.choice([("A", "C"), ("G", "T"), ("T", "C"), ("AT", "A")])
        site = [1, 100 + 37 * number - 50 * (number == 5), pick.choice([f"rs{number + 1}", ".", "x"]), alleles[0]]
        site += [alleles[1] + ",CA,CAA" * bool(unusual), pick.choice(["100", "3.5", "."]), pick.choice(["PASS", "q9"])]
        rows.append([*site, info, keys, *calls])
    meta = "##fileformat=VCFv4.3\n" + "".join(f"##contig=<ID={n},length={1000 * n}>\n" for n in range(1, 30))
    return vcf_text(rows, samples, meta)


def cohorts():
    """With sample counts on both sides of a machine word's."""
    shapes = [("phased", 70, 40), ("unphased", 130, 33), ("multiallelic", 33, 12), ("unphased multiallelic", 64, 9)]
    shapes += [("odd", 67, 10, True), ("odd", 3, 70), ("unphased", 5, 8, True), ("phased", 40, 9, True)]
    return [write(f"seed{number}.vcf", cohort_text(*shape)) for number, shape in enumerate(shapes)]


def reference():
    from gtbench_hapzipper.commands import make_reference

    rows = [f"1\t{100 + 37 * n}\trs{n + 1 + (n % 7 == 0)}\t{'AGTC'[n % 4]}\t{'CTCA'[n % 4]}\n" for n in range(6, 60)]
    make_reference(str(write("known.tsv", "".join(rows))), "known.ref", force=True)
    return Path("known.ref")


def converted(source, name, codec=None):
    gtcore.convert(source, gtcore.Output(name, codec=codec, lossy=True, force=True, durable=False), threads=1)
    return Path(name)
