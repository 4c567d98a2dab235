"""bcftools, as pysam ships it, and made-up cohorts that are valid enough for it."""

import random
from math import comb
from pathlib import Path

import pysam
import pysam.bcftools

from support.cohorts import COLUMNS
from support.files import plain_bytes, write

META = """##fileformat=VCFv4.2
##contig=<ID=2>
##contig=<ID=1>
##contig=<ID=X>
##FILTER=<ID=q10,Description="">
##INFO=<ID=AC,Number=A,Type=Integer,Description="">
##INFO=<ID=AN,Number=1,Type=Integer,Description="">
##INFO=<ID=AF,Number=A,Type=Float,Description="">
##INFO=<ID=DP,Number=1,Type=Integer,Description="">
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##INFO=<ID=DB,Number=0,Type=Flag,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="">
##FORMAT=<ID=PL,Number=G,Type=Integer,Description="">
"""


def indexed(source, name):
    """A BGZF copy with its index."""
    return pysam.tabix_index(str(write(name, plain_bytes(source))), preset="vcf", force=True)


def bcftools(command, *arguments):
    """The records that it writes."""
    getattr(pysam.bcftools, command)("-o", "bcftools.vcf", *map(str, arguments), catch_stdout=False)
    return body(Path("bcftools.vcf").read_bytes())


def body(text):
    return [line for line in text.decode().splitlines() if not line.startswith("##")]


def valid_vcf(seed, samples, contigs=("2", "1", "X"), deletions=True):
    """Sorted records with SNPs, indels, several alleles, FORMAT fields, and haploid and half-missing calls."""
    pick, lines = random.Random(seed), []
    for contig in contigs:
        for position in sorted(pick.sample(range(10, 1000, 10), 60)):
            ref, alts = "A", pick.sample("CGT", pick.choice([1, 1, 1, 2, 3]))
            info = pick.choice([[], [], ["DB"], [f"DP={pick.randint(1, 99)}"]])
            if position % 70 == 0:
                ref, alts = "A" + "T" * pick.randint(1, 25), ["A"]
            elif position % 110 == 0 and deletions:
                alts, info = ["<DEL>"], [f"END={position + 45}"]
            if pick.random() < 0.3:
                info.append("AF=" + ",".join(pick.choice(["0.25", "0.5"]) for _ in alts))
            if pick.random() < 0.2:
                info += ["AC=" + ",".join(str(pick.randint(0, 5)) for _ in alts), "AN=20"]
            keys = pick.choice([["GT"], ["GT"], ["GT", "DP"], ["GT", "AD", "PL"]])
            weights, mark = [pick.choice([1, 10, 100]), *[3] * len(alts), 0.3], pick.choice("/||")
            columns = []
            for number in range(len(samples)):
                ploidy = 1 if contig == "X" and number % 2 else 2
                values = {"GT": mark.join(pick.choices([*map(str, range(len(alts) + 1)), "."], weights, k=ploidy))}
                for key, count in (("DP", 1), ("AD", len(alts) + 1), ("PL", comb(len(alts) + ploidy, ploidy))):
                    values[key] = ",".join(str(pick.randint(0, 40)) for _ in range(count))
                columns.append(":".join(values[key] for key in keys))
            site = [contig, position, pick.choice([".", f"rs{contig}_{position}"]), ref, ",".join(alts)]
            site += [
                pick.choice([".", 7, 30]),
                pick.choice([".", "PASS", "q10"]),
                ";".join(info) or ".",
                ":".join(keys),
            ]
            lines.append("\t".join(map(str, site + columns)) + "\n")
    return META + "\t".join([COLUMNS, *samples]) + "\n" + "".join(lines)


def names(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]
