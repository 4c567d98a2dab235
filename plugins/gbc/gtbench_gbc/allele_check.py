"""The paper's three tests for allele labels that differ between two batches.

A shared biallelic variant is first aligned by its labels: as they are, swapped, on the other strand, or both. Each test
then votes on whether the calls, so aligned, fit the template's or fit them only when flipped. That decides A/T and C/G
SNPs, whose labels cannot tell a swap from the other strand.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from gtbench_gbc import _ld
from gtbench_gbc.ld import genotype_rows
from gtcore import Block, Cohort, Header, Indices, Keep, Sites, Strings, edit
from gtcore.toolkit import align

COLUMNS = "CHROM POS ID REF ALT TEMPLATE_REF TEMPLATE_ALT LABELS AF TEMPLATE_AF P LD_SAME LD_OPPOSITE ACTION"

_COMPLEMENT = str.maketrans("ACGT", "TGCA")
_LD_VARIANTS = 50
KEEP, FLIP, NEITHER, BOTH = "keep", "flip", "neither", "both"


class Shared(NamedTuple):
    position: int
    id: str
    alleles: tuple[str, str]
    template: tuple[str, str]
    labels: str  # same, swapped, strand, strand+swapped, or different
    counts: tuple[int, int]  # of the template's REF and ALT, going by the labels
    template_counts: tuple[int, int]


class Finding(NamedTuple):
    contig: str
    variant: Shared
    ld_same: int
    ld_opposite: int
    action: str
    """`relabel` takes the template's alleles; `swap` also exchanges 0 and 1 in the calls; `none` is only reported."""

    def line(self) -> str:
        shared = self.variant
        numbers = (
            _frequency(shared.counts),
            _frequency(shared.template_counts),
            _p_value(shared.counts, shared.template_counts),
        )
        values = [self.contig, shared.position, shared.id, *shared.alleles, *shared.template, shared.labels]
        values += [
            "NA" if shared.labels == "different" or math.isnan(number) else f"{number:.4g}" for number in numbers
        ]
        return "\t".join(map(str, [*values, self.ld_same, self.ld_opposite, self.action]))


@dataclass(frozen=True)
class AlleleCheck:
    tests: Collection[str]
    gap: float
    alpha: float
    min_r: float
    bases: int

    def findings(self, cohort: Cohort, template: Cohort) -> Iterator[Finding | None]:
        """For each shared variant: None if its labels are the template's and no test objects."""
        for contig, stretches in groupby(align([cohort, template], Keep.GT), lambda blocks: blocks[0].sites.contig):
            shared, edges = self._survey(stretches)
            votes = [self._votes(variant) for variant in shared]
            flipped = [FLIP in cast and KEEP not in cast for cast in votes]
            signs = _settle(edges, flipped, [not {KEEP, FLIP} & cast for cast in votes])
            for index, (variant, cast, flip) in enumerate(zip(shared, votes, flipped, strict=True)):
                same, opposite = signs.get(index, (0, 0))
                agreeing, opposing = (opposite, same) if flip else (same, opposite)
                # LD that sides with a choice outweighs frequencies that fit neither way; LD against it stops it.
                doubted = _is_clear(opposing, agreeing) or {KEEP, FLIP} <= cast
                doubted |= NEITHER in cast and not cast & {KEEP, FLIP} and not _is_clear(agreeing, opposing)
                if doubted or variant.labels == "different":
                    yield Finding(contig, variant, same, opposite, "none")
                elif flip or variant.labels != "same":
                    yield Finding(
                        contig, variant, same, opposite, "swap" if flip != ("swapped" in variant.labels) else "relabel"
                    )
                else:
                    yield None

    def _votes(self, variant: Shared) -> set[str]:
        if variant.labels == "different" or not sum(variant.counts) or not sum(variant.template_counts):
            return set()
        ways, other = (variant.counts, variant.counts[::-1]), variant.template_counts
        fits = {
            "frequency": [abs(_frequency(counts) - _frequency(other)) < self.gap for counts in ways],
            "chi-square": [_p_value(counts, other) >= self.alpha for counts in ways],
        }
        return {
            (NEITHER, KEEP, FLIP, BOTH)[kept + 2 * flipped]
            for test, (kept, flipped) in fits.items()
            if test in self.tests
        }

    def _survey(self, stretches: Iterable[list[Block]]) -> tuple[list[Shared], list[tuple[int, int, bool]]]:
        """A contig's shared variants, and the pairs in strong LD in both batches, with whether the signs agree."""
        shared: list[Shared] = []
        edges: list[tuple[int, int, bool]] = []
        carried: list[Block] = []
        for blocks in stretches:
            matches = list(_match(blocks[0].sites, blocks[1].sites))
            if not matches:
                continue
            blocks = [block.take(np.array([match[side] for match in matches])) for side, block in enumerate(blocks)]
            first = len(shared)
            shared += _describe(blocks, [labels for *_, labels in matches])
            if "ld" in self.tests:
                blocks = [Block.concat(pair) for pair in zip(carried, blocks, strict=True)] if carried else blocks
                offset = len(shared) - len(blocks[0])
                ours, theirs = (self._strong_pairs(block) for block in blocks)
                for a, b in sorted(ours.keys() & theirs.keys()):
                    labels = shared[offset + a].labels, shared[offset + b].labels
                    if offset + b >= first and "different" not in labels:
                        crossed = ("swapped" in labels[0]) != ("swapped" in labels[1])
                        edges.append((offset + a, offset + b, (ours[a, b] == theirs[a, b]) != crossed))
                carried = [block.slice(max(0, len(block) - _LD_VARIANTS), len(block)) for block in blocks]
        return shared, edges

    def _strong_pairs(self, block: Block) -> dict[tuple[int, int], bool]:
        rows, samples = genotype_rows(block.calls), block.calls.samples
        pairs = _ld.correlate(rows, block.sites.pos, len(block), samples, _LD_VARIANTS + 1, self.bases, self.min_r**2)
        return {(a, b): r > 0 for a, b, r in pairs[["a", "b", "r"]].tolist()}


def _labels(alleles: tuple[str, str], template: tuple[str, str]) -> str:
    ref, alt = (allele.upper() for allele in alleles)
    wanted = tuple(allele.upper() for allele in template)
    ways = {"same": (ref, alt), "swapped": (alt, ref)}
    if len(ref) == len(alt) == 1:
        ref, alt = ref.translate(_COMPLEMENT), alt.translate(_COMPLEMENT)
        ways |= {"strand": (ref, alt), "strand+swapped": (alt, ref)}
    return next((name for name, way in ways.items() if way == wanted), "different")


def _alleles(sites: Sites) -> list[tuple[str, str]]:
    return list(zip(sites.column("REF"), sites.column("ALT"), strict=True))


def _match(ours: Sites, theirs: Sites) -> Iterator[tuple[int, int, str]]:
    """Each of our biallelic variants that the template has a position for: both rows, and how the labels relate."""
    our_alleles, their_alleles = _alleles(ours), _alleles(theirs)
    at: dict[int, list[int]] = defaultdict(list)
    for row in np.flatnonzero(theirs.alt_counts() == 1).tolist():
        at[int(theirs.pos[row])].append(row)
    rank = ("same", "swapped", "strand", "strand+swapped", "different").index
    for row in np.flatnonzero((ours.alt_counts() == 1) & np.isin(ours.pos, list(at))).tolist():
        options = [(other, _labels(our_alleles[row], their_alleles[other])) for other in at[int(ours.pos[row])]]
        yield row, *min(options, key=lambda option: rank(option[1]))


def _describe(blocks: list[Block], labels: list[str]) -> Iterator[Shared]:
    ours, theirs = blocks
    counts, template_counts = (block.calls.allele_counts()[:, :2].tolist() for block in blocks)
    sites = zip(
        ours.sites.pos.tolist(), ours.sites.column("ID"), _alleles(ours.sites), _alleles(theirs.sites), strict=True
    )
    for site, label, (ref, alt), other in zip(sites, labels, counts, template_counts, strict=True):
        yield Shared(*site, label, (alt, ref) if "swapped" in label else (ref, alt), tuple(other))


def _frequency(counts: tuple[int, ...]) -> float:
    return counts[1] / sum(counts) if sum(counts) else math.nan


def _p_value(one: tuple[int, ...], other: tuple[int, ...]) -> float:
    """Pearson's chi-square test of a 2 by 2 table of allele counts."""
    (a, b), (c, d) = one, other
    margins = (a + b) * (c + d) * (a + c) * (b + d)
    return math.erfc(math.sqrt((a + b + c + d) * (a * d - b * c) ** 2 / margins / 2)) if margins else 1.0


def _is_clear(many: int, few: int) -> bool:
    """One pair of opposite sign cannot tell which of its two variants is flipped."""
    return many >= 2 and many >= 4 * few


def _settle(edges: list[tuple[int, int, bool]], flipped: list[bool], free: list[bool]) -> dict[int, tuple[int, int]]:
    """Flip the free variants whose LD signs are clearly opposite, clearest first, changing `flipped`.

    Returns each variant's counts of same and opposite signs, as it was given and with its neighbours mended.
    """
    neighbours: dict[int, list[tuple[int, bool]]] = defaultdict(list)
    for a, b, agrees in edges:
        neighbours[a].append((b, agrees))
        neighbours[b].append((a, agrees))

    def signs(index: int) -> tuple[int, int]:
        same = sum(agrees != flipped[other] for other, agrees in neighbours[index])
        return same, len(neighbours[index]) - same

    def entry(index: int) -> tuple[int, int]:
        same, opposite = signs(index)
        return same - opposite, index

    heap = sorted(entry(index) for index in neighbours if free[index])
    while heap:
        top = heapq.heappop(heap)
        index = top[1]
        if not flipped[index] and top == entry(index) and _is_clear(*signs(index)[::-1]):
            flipped[index] = True
            for other, _ in neighbours[index]:
                if free[other]:
                    heapq.heappush(heap, entry(other))
    return {index: signs(index) for index in neighbours}


def corrected(blocks: Iterable[Block], header: Header, findings: Iterable[Finding]) -> Iterator[Block]:
    changes: dict[str, dict[tuple[int, tuple[str, str]], edit.NewAlleles]] = defaultdict(dict)
    for contig, variant, _, _, action in findings:
        if action != "none":
            places = (1, 0) if action == "swap" else (0, 1)
            changes[contig][variant.position, variant.alleles] = edit.NewAlleles(variant.template, places)
    for block in blocks:
        wanted = changes[block.sites.contig]
        keys = enumerate(zip(block.sites.pos.tolist(), _alleles(block.sites), strict=True))
        rows = {row: wanted[key] for row, key in keys if key in wanted}
        swapped = np.array([row for row, new in rows.items() if new.places[0]], np.int64)
        yield _with_swapped_info(edit.change_alleles(block, rows, header), block.sites, swapped) if rows else block


def _with_swapped_info(block: Block, before: Sites, swapped: Indices) -> Block:
    """INFO's AC and AF follow a swap. Its other values for the old ALT have become missing."""
    frequencies = before.info("AF").numbers()
    complements = {row: f"{1 - frequencies[row]:.6g}" for row in swapped.tolist() if not math.isnan(frequencies[row])}
    sites = block.sites.with_info("AF", Strings.repeat("", len(block)).replaced(complements))
    return edit.refresh_counts(Block(sites, block.calls, block.fields), np.isin(np.arange(len(block)), swapped))
