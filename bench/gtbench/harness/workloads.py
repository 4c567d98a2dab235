"""The queries of `run --queries`. Each is timed from opening the stored file to having its answer."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench.harness.entries import Entry, Workspace

WORKLOADS = {
    "region": "the dosages of a hundredth of the variants, from the middle",
    "sample": "the last sample's dosages",
    "counts": "every variant's allele counts",
    "rare": "the number of variants that at most 1% of the last tenth of the samples carry",
}


@dataclass(frozen=True)
class Target:
    """What the workloads ask a dataset for."""

    region: str
    samples: int

    @classmethod
    def of(cls, path: Path) -> Target:
        with gtcore.open(path) as cohort:
            sites = cohort.sites
            middle = sites.iloc[len(sites) // 2 :][: 1 + len(sites) // 100]
            contig = middle["CHROM"].iloc[0]
            positions = middle["POS"][middle["CHROM"] == contig].clip(lower=1)
            return cls(f"{contig}:{positions.min()}-{positions.max()}", len(cohort.samples))


def last_tenth(samples: int) -> tuple[int, int]:
    """As in the GQT paper: the first sample of the last tenth, and the most of them that carry a rare variant."""
    size = max(1, samples // 10)
    return samples - size, max(1, size // 100)


def rare_query(samples: int) -> list[str]:
    first, most = last_tenth(samples)
    return ["-p", f"BCF_ID >= {first}", "-g", f"count(HET HOM_ALT)<={most}"]


def count_rare(cohort: gtcore.Cohort) -> int:
    """What `rare_query` should count, from the plain dosages."""
    first, most = last_tenth(len(cohort.samples))
    return sum(int(((block[:, first:] > 0).sum(axis=1) <= most).sum()) for block in cohort.iter_dosages())


def answer(workload: str, entry: Entry, space: Workspace, target: Target) -> NDArray[Any]:
    if workload != "rare":
        with entry.opened(space) as cohort:
            return _read(workload, cohort, target)
    from gtbench.application import run_here

    with entry.as_file(space) as path:
        said = run_here(["query", str(path), "-c", "--threads", str(space.threads), *rare_query(target.samples)])
    return np.array([int(said)])


def expected(workload: str, source: Path, target: Target) -> NDArray[Any]:
    with gtcore.open(source) as cohort:
        return np.array([count_rare(cohort)]) if workload == "rare" else _read(workload, cohort, target)


def _read(workload: str, cohort: gtcore.Cohort, target: Target) -> NDArray[Any]:
    if workload == "region":
        return cohort.dosages(target.region)
    return cohort.dosages(samples=cohort.samples[-1:]) if workload == "sample" else cohort.allele_counts()
