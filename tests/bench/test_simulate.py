import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pysam
import pytest

import gtcore
from gtbench import ancestry
from gtbench.simulation import Design
from support.files import files_here


@pytest.fixture
def simulate(in_process):
    """Alleles as htslib reads them, with -1 for missing; whether they are phased; and the positions."""

    def run(*flags):
        in_process("simulate", "-o", "a.vcf", "--force", "--samples", 100, "--variants", 600, *flags)
        with pysam.VariantFile("a.vcf") as file:
            records = list(file)
        calls = [call for record in records for call in record.samples.values()]
        alleles = np.array([[-1 if allele is None else allele for allele in call["GT"]] for call in calls])
        return alleles.reshape(600, 100, 2), {call.phased for call in calls}, np.array([one.pos for one in records])

    return run


def test_a_seed_gives_one_cohort_which_says_that_it_is_simulated(in_process):
    first, again, other = (in_process("simulate", "--samples", 5, "--variants", 50, "--seed", n) for n in (1, 1, 2))
    assert first == again and first.partition(b"#CHROM")[2] != other.partition(b"#CHROM")[2]
    assert b"Simulated with msprime" in first


def test_sequence_is_dense_rare_and_in_ld_and_an_array_is_sparse_and_common(simulate):
    rare = {}
    for kind, least, most in (("sequence", 60, 400), ("array", 4500, 8000)):
        alleles, phased, positions = simulate("--kind", kind)
        frequency = alleles.mean(axis=(1, 2))
        assert phased == {True} and frequency.min() > 0 and frequency.max() < 1
        assert np.diff(positions).min() > 0 and least < np.diff(positions).mean() < most
        rare[kind] = (np.minimum(frequency, 1 - frequency) < 0.05).mean()
        r2 = np.corrcoef(alleles.sum(axis=2)[frequency > 0.1]) ** 2
        assert np.diagonal(r2, 1).mean() > 2 * np.diagonal(r2, len(r2) // 2).mean()
    assert rare["array"] < 0.25 < 0.45 < rare["sequence"]


def test_noise_and_phase_change_how_the_same_haplotypes_are_seen(simulate):
    truth, _, _ = simulate()
    unphased, phased, _ = simulate("--unphased")
    assert phased == {False} and np.array_equal(unphased, np.sort(truth, axis=2))
    noisy, _, _ = simulate("--missing", 0.1, "--errors", 0.05)
    called = noisy[..., 0] >= 0
    wrong = (noisy != truth).sum(axis=2)[called]
    assert called.mean() == pytest.approx(0.9, abs=0.01)
    assert wrong.max() == 1 and wrong.mean() == pytest.approx(0.05, abs=0.005)


def test_it_writes_any_format(in_process):
    in_process("simulate", "-o", "a.bed", "--samples", 8, "--variants", 30, "--unphased", "--lossy")
    assert Path("a.bed").stat().st_size == 3 + 30 * 2


@pytest.mark.parametrize("flags", [("--missing", 2), ("--errors", "nan"), ("--spacing", 500)])
def test_wrong_flags(in_process, flags):
    with pytest.raises(gtcore.UsageError, match=flags[0]):
        in_process("simulate", *flags)


def test_without_msprime_it_says_what_to_install(in_process, monkeypatch):
    monkeypatch.setitem(sys.modules, "msprime", None)
    with pytest.raises(gtcore.GtbenchError, match="pip install msprime"):
        in_process("simulate", "-o", "a.vcf")
    assert files_here() == []


def simulated(samples, variants):
    block = gtcore.Block.concat(list(Design(samples, variants).blocks()))
    return block.calls.dosages(), block.sites.pos


def real(path):
    with gtcore.open(path) as cohort:
        return cohort.dosages(), cohort.sites["POS"].to_numpy()


def minor_frequencies(dosages):
    return np.minimum(frequency := dosages.mean(axis=1) / 2, 1 - frequency)


def ld_by_distance(dosages, positions):
    common = minor_frequencies(dosages) >= 0.05
    r2, apart = np.corrcoef(dosages[common]) ** 2, positions[common] - positions[common, None]
    return [r2[(apart > near) & (apart <= far)].mean() for near, far in pairwise([0, 2000, 10_000, 30_000, 100_000])]


def test_ld_decays_as_in_1000_genomes(data):
    theirs = ld_by_distance(*real(data / "kg300.vcf.gz"))
    assert theirs[0] > 4 * theirs[-1]
    assert ld_by_distance(*simulated(300, 25_000)) == pytest.approx(theirs, rel=0.35)


def test_variants_are_as_dense_and_as_rare_as_in_1000_genomes(data):
    cohorts = simulated(2504, 20_000), real(data / "kg2504.vcf.gz")
    ours, theirs = (
        [(minor_frequencies(calls) <= most).mean() for most in (0.002, 0.01, 0.05, 0.2)] for calls, _ in cohorts
    )
    assert ours == pytest.approx(theirs, abs=0.1)
    assert np.diff(cohorts[0][1]).mean() == pytest.approx(np.diff(cohorts[1][1]).mean(), rel=0.2)


def test_most_crossovers_are_in_hotspots():
    rates = np.sort(ancestry.genetic_map(20_000_000, np.random.default_rng(1)).rate)
    assert rates.mean() == pytest.approx(1.2e-8, rel=0.15)
    assert rates[-len(rates) // 20 :].sum() / rates.sum() == pytest.approx(0.8, abs=0.05)
