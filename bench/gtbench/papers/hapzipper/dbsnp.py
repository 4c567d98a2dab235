"""A SYNTHETIC table of known SNPs for `gtbench make-reference`, from a cohort's own sites.

It stands in for dbSNP with the HapZipper paper's rates: 15.8% of the cohort's SNPs are on the other strand, 0.2% have
another rs number and 0.2% are absent, among ten times as many unrelated SNPs. Either allele may be listed first.
"""

import random
from collections.abc import Iterator

import gtcore

BASES = "ACGT"
COMPLEMENT = str.maketrans(BASES, BASES[::-1])


def lines(path: str, seed: int = 1) -> Iterator[str]:
    pick = random.Random(seed)
    yield "CHROM\tPOS\tID\tREF\tALT\n"
    with gtcore.open(path) as cohort:
        contigs = cohort.sites.groupby("CHROM", sort=False)
    for contig, sites in contigs:
        taken, snps, last = set(sites["POS"]), {}, max(1, *sites["POS"])
        for position, name, ref, alt in zip(sites["POS"], sites["ID"], sites["REF"], sites["ALT"], strict=True):
            alleles = ref + (pick.choice(BASES.replace(ref, "")) if alt == "." else alt)
            if len(alleles) == 2 and pick.random() >= 0.002:
                alleles = alleles.translate(COMPLEMENT) if pick.random() < 0.158 else alleles
                snps[position] = (
                    f"rs{pick.randrange(1, 10**8)}" if pick.random() < 0.002 else name,
                    pick.sample(alleles, 2),
                )
        for _ in range(10 * len(sites)):
            if (position := pick.randint(1, last)) not in taken:
                snps[position] = f"rs{pick.randrange(1, 10**8)}", pick.sample(BASES, 2)
        yield from (f"{contig}\t{at}\t{name}\t{ref}\t{alt}\n" for at, (name, (ref, alt)) in sorted(snps.items()))
