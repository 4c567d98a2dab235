"""The measurements."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench import simulation
from gtbench.harness import checksums, runner
from gtbench.harness.compressors import Gzip
from gtbench.papers import plink_sets, public
from gtbench.papers.lab import Cohort, Lab, minor_frequencies, statistics
from gtbench.papers.plink_sets import SPEEDGENE, TEXT
from gtbench.papers.records import Named, Record, Records, gathered

_SUBJECTS = 1000
_FREQUENCIES = (0.001, 0.002, 0.005, 0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5)
_EIGHT_FREQUENCIES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_SAMPLE_COUNTS = (250, 500, 1000, 2000, 5000, 10_000, 20_000)
_SHARES = (1, 2, 5, 10, 30)
# Wright's distribution: the scaled mutation rates to and from the variant, and the selection against it.
_BETA_S, _BETA_N, _SIGMA = 0.001, 0.001 / 3, 12.0
_LARGE, _COPDGENE_SUBJECTS = "Wright, large", 250


def wright(subjects: int, count: int, random: np.random.Generator) -> NDArray[np.float64]:
    """Allele frequencies, from those that a cohort of this size can show."""
    grid = np.arange(1, 2 * subjects) / (2 * subjects)
    density = grid ** (_BETA_S - 1) * (1 - grid) ** (_BETA_N - 1) * np.exp(_SIGMA * (1 - grid))
    return np.asarray(random.choice(grid, count, p=density / density.sum()))


def _blocks(subjects: int, frequencies: NDArray[np.float64], random: np.random.Generator) -> Iterator[gtcore.Block]:
    """Independent SNPs in Hardy-Weinberg equilibrium."""
    step = max(1, (1 << 22) // subjects)
    for start in range(0, len(frequencies), step):
        part = frequencies[start : start + step]
        dosages = random.binomial(2, part[:, None], (len(part), subjects)).astype(np.uint32)
        sites = simulation.snps(100 * (start + 1 + np.arange(len(part))), random, named=True)
        yield gtcore.Block(sites, gtcore.Calls.from_spellings(dosages, [b"0/0", b"0/1", b"1/1"]))


def _coded(lab: Lab, subjects: int, frequency: float) -> Record:
    snps = min(lab.scaled(200), 1000)
    counts = [statistics("speedgene", block) for block in _blocks(subjects, np.full(snps, frequency), lab.random)]
    by_code = [sum(count[f"code {code} variants"] for count in counts) for code in (1, 2, 3)]
    records = sum(count[f"code {code} bytes"] for count in counts for code in (1, 2, 3))
    return {
        "subjects": subjects,
        "maf": frequency,
        "code_bits": 8 * (records / snps - 1),  # less the byte that names the code
        "stored_bits": 8 * sum(count["payload bytes"] for count in counts) / snps,
        "code": 1 + int(np.argmax(by_code)),
    }


def measure(lab: Lab) -> Records:
    cohorts = [("user", lab.users())] if lab.data else []
    lab.tell("coding SNPs of each frequency")
    named = [("frequencies", _coded(lab, _SUBJECTS, frequency)) for frequency in _FREQUENCIES]
    named += [("subjects", _coded(lab, count, maf)) for maf in _EIGHT_FREQUENCIES for count in _SAMPLE_COUNTS]
    for place, (kind, cohort) in enumerate([*cohorts, *_cohorts(lab)]):
        facts = {"cohort": cohort.name, "kind": kind}
        named += [(experiment, facts | record) for experiment, record in _files(lab, cohort, kind, not place)]
    return gathered(named)


def _cohorts(lab: Lab) -> Iterator[tuple[str, Cohort]]:
    method = (
        f"Wright's distribution, beta_s {_BETA_S}, beta_n a third of that, sigma {_SIGMA:g}, seed {lab.settings.seed}"
    )
    for name, snps in (("Wright, small", 5000), (_LARGE, 20_000)):
        subjects = lab.samples(_SUBJECTS)
        blocks = _blocks(subjects, wright(subjects, lab.scaled(snps), lab.random), lab.random)
        yield "wright", lab.simulated(name, "the paper's own simulation", method, blocks, subjects)
    if lab.data:
        return
    original = "the Framingham Heart Study's array"
    array = simulation.Design(2000, 1000, spacing=6000, phased=False, missing=0.005, errors=0.001)
    yield "array", lab.public(public.HLC, original, 18_000) or lab.stand_in("FHS-like", original, array)
    original = "COPDGene's sequences"
    if real := lab.public(
        public.listed("kg2504"), f"{original}; so {_COPDGENE_SUBJECTS} of its samples are used", 5000
    ):
        yield "sequence", next(lab.subsets(real, [_COPDGENE_SUBJECTS], varying=True))
    else:
        sequence = simulation.Design(_COPDGENE_SUBJECTS, 5000, phased=False)
        yield "sequence", lab.stand_in("COPDGene-like", original, sequence)


def _files(lab: Lab, cohort: Cohort, kind: str, is_headline: bool) -> Named:
    is_timed, bed = kind in ("user", "wright"), lab.write(cohort, "data.bed")
    texts = {} if cohort.name == _LARGE else _as_text(lab, cohort)
    rows = lab.compare(bed, {"bed": "bed", "speedgene": "speedgene"}, runner.WITH_LOAD, 1, is_timed)
    sizes = {name: row["bytes"]["genotypes"] for name, row in rows.items()}
    facts = {"genotypes": cohort.samples * cohort.variants, "rare": float((minor_frequencies(cohort) <= 0.05).mean())}
    yield "sizes", facts | {"text": None, "gzip": None} | texts | sizes
    if is_headline:
        yield "formats", {"format": TEXT, "size": texts["text"]}
        yield from plink_sets.measure(lab, bed, {SPEEDGENE: "speedgene"})
    if is_timed:
        yield from (("loads", {"tool": name, "time": row["load"]}) for name, row in rows.items())
        yield from (("loads", job) for job in lab.plink_loads(bed))
        archive = lab.write(cohort, "data.gtpk", codec="speedgene")
        yield from (("shares", {"shares": shares, "time": lab.load(archive, shares)}) for shares in _SHARES)


def _as_text(lab: Lab, cohort: Cohort) -> Record:
    lab.tell(f"{cohort.name}: writing LINKAGE text")
    ped = lab.write(cohort, "data.ped")
    text = ped.stat().st_size
    Gzip().compress_file(ped, packed := lab.new_folder() / "data.gz", lab.settings.threads)
    ped.unlink()
    return {"text": text, "gzip": checksums.folder_size(packed.parent)}
