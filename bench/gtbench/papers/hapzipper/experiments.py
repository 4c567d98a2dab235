"""The measurements."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench.application import run_here
from gtbench.harness import runner
from gtbench.harness.compressors import Bzip2
from gtbench.papers import public
from gtbench.papers.hapzipper import dbsnp
from gtbench.papers.hapzipper.published import FULL, MINUS, UNSPLIT
from gtbench.papers.lab import Cohort, Lab
from gtbench.papers.records import Named, Records, gathered
from gtbench.papers.tables import GENERAL
from gtbench.simulation import Design

_SAMPLES = (6, 13, 40, 85, 170)
_SNPS, _SPACING = 3700, 2000  # at scale 20, as many as on chromosome 10
_MOST_LAYOUT_CALLS = 1 << 24


def measure(lab: Lab) -> Records:
    return gathered(_measure(lab))


def _measure(lab: Lab) -> Named:
    if lab.data:
        cohort = lab.users(one_contig=True)
        yield from _populations(lab, cohort, _SAMPLES)
        yield from _layouts(cohort)
        return
    done = 0
    if real := lab.public(public.ASW, "HapMap 3's smallest populations", _SNPS, one_contig=True):
        done = real.samples
        yield from _populations(lab, real, _SAMPLES)
        yield from _layouts(real)
    original = "HapMap 3's populations of up to 340 haplotypes, with 1,387,466 SNPs"
    cohort = lab.stand_in("HapMap-like", original, Design(_SAMPLES[-1], _SNPS, spacing=_SPACING))
    yield from _populations(lab, cohort, [size for size in _SAMPLES if lab.samples(size) > done])
    if large := lab.public(public.GEUVADIS, "JPT+CHB, for the layouts alone", 5000, one_contig=True):
        cohort = next(lab.subsets(large, _SAMPLES[-1:], varying=False))
    yield from _layouts(cohort, thinned=bool(large))


def _populations(lab: Lab, cohort: Cohort, sizes: Sequence[int]) -> Named:
    lab.tell("making a synthetic dbSNP")
    table = lab.new_folder() / "sites.tsv"
    table.write_text("".join(dbsnp.lines(str(cohort.path), lab.settings.seed)))
    run_here(["make-reference", str(table), "-o", str(reference := table.with_name("dbsnp.ref"))])
    yield "reference", {"size": reference.stat().st_size}
    specs = GENERAL | {FULL: f"hapzipper:reference={reference},split=on", MINUS: "hapzipper:split=on"}
    unsplit = {name + UNSPLIT: specs[name].replace("split=on", "split=off") for name in (FULL, MINUS)}
    for population in lab.subsets(cohort, sizes, varying=False):
        text = lab.write(population, "population.chr1.phased")
        rows = lab.compare(text, specs, runner.WITH_LOAD, 1)
        for method, row in (rows | lab.compare(text, unsplit, runner.ROUND_TRIP, 1, timed=False)).items():
            figures = {key: row[key] for key in ("input", "size", *runner.OPERATIONS) if key in row}
            facts = {"cohort": cohort.name, "haplotypes": 2 * population.samples, "method": method}
            yield "populations", facts | figures


def _layouts(cohort: Cohort, thinned: bool = False) -> Named:
    """Matrix B alone, under each reading of the paper. `thinned` takes SNPs about as far apart as HapMap's."""
    with gtcore.open(cohort.path) as opened:
        part = 0, -(-cohort.samples * cohort.variants // _MOST_LAYOUT_CALLS)
        calls, positions = opened.genotypes(part=part), opened.sites["POS"].to_numpy()
    step = max(1, round(_SPACING * len(positions) / (1 + np.ptp(positions)))) if thinned else 1
    alleles = calls[::step].reshape(-1, calls[0].size) > 0
    minor = alleles ^ (alleles.mean(axis=1) > 0.5)[:, None]
    either = alleles ^ (np.random.default_rng(1).random(len(alleles)) < 0.5)[:, None]
    for (marks, matrix), major in product(
        {"the minor allele": minor, "either allele": either}.items(), ("SNP", "haplotype")
    ):
        facts = {"cohort": cohort.name, "haplotypes": matrix.shape[1], "snps": len(matrix)}
        yield "layouts", facts | {"major": major, "marks": marks} | layout_sizes(matrix, major == "haplotype")


def layout_sizes(matrix: NDArray[np.bool], by_haplotype: bool) -> dict[str, int]:
    """Bytes under bzip2: whole, and as Bv, B1 and B2, split at the mean MAF or at the mean frequency of the 1s."""

    def size(bits: NDArray[np.bool]) -> int:
        return len(Bzip2().compress(np.packbits(bits.T if by_haplotype else bits, axis=-1).tobytes()))

    def split(measure: NDArray[np.float64]) -> int:
        high = measure > measure.mean()
        return size(high) + size(matrix[~high]) + size(matrix[high])

    ones = matrix.mean(axis=1)
    return {"whole": size(matrix), "split_by_maf": split(np.minimum(ones, 1 - ones)), "split_by_ones": split(ones)}
