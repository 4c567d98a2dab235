"""Simulated cohorts: coalescent haplotypes from msprime, and then what genotyping does to them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench import ancestry

# Stretches are simulated apart, so that time is linear in the variants and memory does not grow with them.
_LONGEST_STRETCH = 1_000_000
# An array has the SNPs that were seen to vary among a few haplotypes, which favours common ones.
_PANEL = 8
_BLOCK_CALLS = 1 << 22


@dataclass(frozen=True)
class Design:
    """For one seed, `phased`, `missing` and `errors` change how the same haplotypes are seen."""

    samples: int
    variants: int
    spacing: int | None = None
    """An array's mean distance between SNPs. None is sequencing, which finds every variant."""
    phased: bool = True
    missing: float = 0.0
    errors: float = 0.0
    seed: int = 1
    named: bool = False
    """Made-up rs numbers, which an array always has."""

    def describe(self) -> str:
        kind = f"array-like, a SNP for each {self.spacing:,} bases" if self.spacing else "sequence-like"
        rates = {"missing": self.missing, "wrong": self.errors}
        noise = "".join(f", {100 * rate:g}% of calls {fault}" for fault, rate in rates.items() if rate)
        phase = "phased" if self.phased else "unphased"
        return f"msprime {ancestry.msprime().__version__}, seed {self.seed}: {kind}, {phase}{noise}"

    def blocks(self) -> Iterator[gtcore.Block]:
        descent, labels, errors, missing = np.random.default_rng(self.seed).spawn(4)
        spellings = [b"0|0", b"0|1", b"1|0", b"1|1"] if self.phased else [b"0/0", b"0/1", b"0/1", b"1/1"]
        for positions, haplotypes in self._haplotypes(descent):
            ids = 2 * haplotypes[:, 0::2] + haplotypes[:, 1::2]
            if self.errors:
                wrong = errors.random(ids.shape) < self.errors
                ids[wrong] ^= errors.integers(1, 3, int(wrong.sum()), np.uint8)
            if self.missing:
                ids[missing.random(ids.shape) < self.missing] = len(spellings)
            calls = gtcore.Calls.from_spellings(ids.astype(np.uint32), [*spellings, b".|." if self.phased else b"./."])
            yield gtcore.Block(snps(positions, labels, self.named or bool(self.spacing)), calls)

    def _haplotypes(self, random: np.random.Generator) -> Iterator[tuple[gtcore.Indices, NDArray[np.uint8]]]:
        left, start = self.variants, 1
        rate, density = self._rate_and_density(random)
        while left:
            length = int(np.clip(1.2 * left / density, 10_000, _LONGEST_STRETCH))
            trees = ancestry.mutated(ancestry.trees(self.samples, length, random), rate, random)
            positions: list[int] = []
            rows: list[NDArray[np.uint8]] = []
            last = 0
            for variant in trees.variants(copy=False):
                position = start + int(variant.site.position)
                frequency = np.count_nonzero(variant.genotypes) / (2 * self.samples)
                if position == last or (
                    self.spacing and random.random() < frequency**_PANEL + (1 - frequency) ** _PANEL
                ):
                    continue
                positions.append(last := position)
                rows.append(variant.genotypes.astype(np.uint8))
                if not (left := left - 1):
                    break
                if len(rows) * self.samples >= _BLOCK_CALLS:
                    yield np.array(positions), np.array(rows)
                    positions, rows = [], []
            if rows:
                yield np.array(positions), np.array(rows)
            start += length

    def _rate_and_density(self, random: np.random.Generator) -> tuple[float, float]:
        """Mutations for each base and generation, and about how many variants a base then has."""
        if self.spacing:  # Watterson's number of sites that vary in the panel
            generations = 4 * ancestry.STEADY_SIZE * sum(1 / k for k in range(1, _PANEL))
            return 1 / (self.spacing * generations), 1 / self.spacing
        generations = ancestry.trees(self.samples, 1, random).first().total_branch_length
        return ancestry.MUTATION_RATE, ancestry.MUTATION_RATE * generations


def snps(positions: gtcore.Indices, random: np.random.Generator, named: bool = False) -> gtcore.Sites:
    """With two transitions for each transversion, and if `named`, made-up rs numbers."""
    ref = random.integers(0, 4, len(positions))
    alt = ref ^ random.choice([1, 2, 3], len(ref), p=[4 / 6, 1 / 6, 1 / 6])
    columns = {"REF": ["AGCT"[base] for base in ref], "ALT": ["AGCT"[base] for base in alt]}
    if named:
        columns["ID"] = [f"rs{number}" for number in random.integers(1, 20_000_000, len(ref))]
    return gtcore.Sites("1", positions, {name: gtcore.Strings.of(values) for name, values in columns.items()})


def write(
    blocks: Iterable[gtcore.Block],
    samples: int,
    output: gtcore.Output,
    threads: int | None,
    method: str = "",
    contigs: Iterable[str] = ("1",),
) -> int:
    """Write blocks under a new header with numbered samples. `method` says how they were simulated."""
    names = "\t".join(f"sim{number:0{len(str(samples))}}" for number in range(samples))
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={contig}>" for contig in contigs)]
    lines.append('##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">')
    lines += [f"##comment=Simulated with {method}. These are not real people or real SNPs."] * bool(method)
    lines.append(f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}\n")
    with gtcore.open(iter([gtcore.to_bytes("\n".join(lines))]), threads=threads) as empty:
        return output.write(empty.header, blocks, [empty])
