"""Made-up genotypes, and plain Python readings of them."""

import random
import re

import numpy as np

import gtcore
from support.files import records

COLUMNS = "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT"
COMMON = ["0|0", "0|1", "1|0", "1|1", "0/0", "0/1", "1/0", "1/1", "./.", ".|."]
UNUSUAL = [".", "0", "1", "2", "0/2", "2|1", "./1", "0|.", "0/1/1", "1|1|1", "|0|1", "/1", "01/0", "11|0"]


def vcf_text(rows, samples, meta="##fileformat=VCFv4.3\n"):
    names = "".join(f"\ts{number}" for number in range(samples))
    return meta + COLUMNS + names + "\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)


def random_vcf(seed, samples, variants=60):
    """Unsorted records on several contigs, from all regular to all unusual, with and without other fields."""
    pick = random.Random(seed)
    rows, contig = [], "1"
    for number in range(variants):
        contig = pick.choice(["1", "2", "HLA:A*01"]) if pick.random() < 0.1 else contig
        usual, rare = pick.sample(COMMON, pick.randint(1, 4)), pick.choice([COMMON, UNUSUAL])
        rate = pick.choice([0, 0, 0.01, 0.05, 1])
        keys = pick.choice([["GT"], ["GT"], ["GT"], ["GT", "DP", "AD"], ["DP", "GT", "GQ"], ["DP"]])
        columns = []
        for _ in range(samples):
            call = pick.choice(rare if pick.random() < rate else usual)
            values = [call if key == "GT" else pick.choice([".", "7", "10,2", "0.50"]) for key in keys]
            columns.append(":".join(values[: pick.randint(1, len(keys))]))
        info = pick.choice([".", f"AC={number};DB", "DB;X=a=b;Y=", f"K{number}=1"])
        site = [contig, pick.randint(0, 5000), f"rs{number}", "A", ",".join("C" * n for n in range(1, 12))]
        rows.append([*site, pick.choice([".", "1e+02"]), "PASS", info, ":".join(keys), *columns])
    return vcf_text(rows, samples)


def alleles_in(path):
    """For each record and sample, the allele indices, with -1 for missing."""

    def alleles(keys, column):
        call = dict(zip(keys.split(":"), column.split(":"), strict=False)).get("GT", ".")
        return [-1 if allele == "." else int(allele) for allele in re.findall(r"[^/|]+", call)]

    return [[alleles(row[8], column) for column in row[9:]] for row in records(path)]


def naive_dosages(path):
    return np.array([[-1 if -1 in call else sum(a > 0 for a in call) for call in row] for row in alleles_in(path)])


def random_dosages(seed, variants, samples):
    """Rows of every frequency and missing rate, many of them near copies of an earlier one."""
    rng = np.random.default_rng(seed)
    rows = []
    for _ in range(variants):
        row = rng.choice([0, 1, 2, -1], samples, p=rng.dirichlet([0.5, 0.25, 0.15, 0.15]))
        if rows and rng.random() < 0.6:
            copied = rows[-rng.integers(1, min(len(rows), 30) + 1)]
            row = np.where(rng.random(samples) < rng.choice([0, 0.01, 0.1]), row, copied)
        rows.append(row)
    return np.array(rows)


def encode(spec, dosages, positions=None, threads=1):
    calls = gtcore.Calls.from_spellings(np.asarray(dosages) % 4, [b"0/0", b"0/1", b"1/1", b"./."])
    positions = np.arange(len(calls)) if positions is None else np.asarray(positions)
    return gtcore.Encoded.of(gtcore.installed().codec(spec), calls, gtcore.Sites("1", positions), threads)


def in_minor_alleles(row):
    """Whether REF is the minor allele, and the row as copies of the minor allele with 3 for missing."""
    row = [int(dosage) for dosage in row]
    flipped = row.count(2) > row.count(0)
    return flipped, [3 if dosage < 0 else 2 - dosage if flipped else dosage for dosage in row]


def bit_string(fields):
    """(value, width) pairs as bytes, least significant bit first."""
    number = size = 0
    for value, width in fields:
        assert 0 <= value < 1 << width
        number, size = number | value << size, size + width
    return number.to_bytes((size + 7) // 8, "little")
