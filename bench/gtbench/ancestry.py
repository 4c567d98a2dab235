"""The history of a simulated cohort: human populations, and a genetic map with hotspots, for msprime."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

import gtcore

MUTATION_RATE = 2.36e-8
"""For each base and generation. The populations' sizes and dates were estimated with this rate."""
STEADY_SIZE = 9_000
"""A population of this constant size has about as many common variants."""

# Gravel and others (2011), doi:10.1073/pnas.1019276108. Times are in generations.
_ANCESTRAL, _AFRICAN, _OUT_OF_AFRICA = 7_310, 14_474, 1_861
_EXPANSION, _EXODUS, _EURASIAN_SPLIT = 5_920, 2_040, 920
_FOUNDERS_AND_GROWTH = {"EUR": (1_032, 0.00307), "EAS": (554, 0.0048)}
_MIGRATION = {("AFR", "EUR"): 2.5e-5, ("AFR", "EAS"): 0.78e-5, ("EUR", "EAS"): 3.11e-5}
_EARLY_MIGRATION = 15e-5
# Tennessen and others (2012), doi:10.1126/science.1219240, who also give the earlier growth of Europe above.
# Asia is given the same boom as Europe.
_BOOM, _BOOM_GROWTH = 205, {"AFR": 0.0166, "EUR": 0.0195, "EAS": 0.0195}
# Near the 1000 Genomes Project's, with its South Asians and Americans shared out.
_SHARES = {"AFR": 0.28, "EUR": 0.40, "EAS": 0.32}

_CROSSOVER_RATE = 1.2e-8
_HOTSPOT_SPACING, _HOTSPOT_WIDTH, _SHARE_IN_HOTSPOTS = 50_000, 2_000, 0.8


def msprime() -> Any:
    try:
        import msprime
    except ImportError:
        raise gtcore.GtbenchError("simulating needs msprime; install it with: pip install msprime") from None
    return msprime


def trees(samples: int, length: int, random: np.random.Generator) -> Any:
    """The ancestry of so many people over so many bases. People of one population are neighbours."""
    edges = np.rint(samples * np.cumsum([0, *_SHARES.values()])).astype(int)
    people = {name: int(count) for name, count in zip(_SHARES, np.diff(edges), strict=True) if count}
    return msprime().sim_ancestry(
        people, demography=_demography(), recombination_rate=genetic_map(length, random), random_seed=seed(random)
    )


def mutated(ancestry: Any, rate: float, random: np.random.Generator) -> Any:
    model = msprime().BinaryMutationModel()
    return msprime().sim_mutations(ancestry, rate, model=model, discrete_genome=False, random_seed=seed(random))


def seed(random: np.random.Generator) -> int:
    return int(random.integers(1, 1 << 32))


def genetic_map(length: int, random: np.random.Generator) -> Any:
    """Hotspots lie at random, and their strengths are exponential."""
    edges = np.append(np.arange(0, length, _HOTSPOT_WIDTH), length)
    windows, chance = len(edges) - 1, _HOTSPOT_WIDTH / _HOTSPOT_SPACING
    heat = (random.random(windows) < chance) * random.exponential(_SHARE_IN_HOTSPOTS / chance, windows)
    return msprime().RateMap(position=edges, rate=_CROSSOVER_RATE * (1 - _SHARE_IN_HOTSPOTS + heat))


def _demography() -> Any:
    """Going back in time, Asia joins Europe, whose name then stands for both, and that joins Africa."""
    demography = msprime().Demography()
    for name, growth in _BOOM_GROWTH.items():
        founders, earlier_growth = _FOUNDERS_AND_GROWTH.get(name, (_AFRICAN, 0))
        size = founders * math.exp(earlier_growth * (_EURASIAN_SPLIT - _BOOM) + growth * _BOOM)
        demography.add_population(name=name, initial_size=size, growth_rate=growth, initially_active=True)
        demography.add_population_parameters_change(_BOOM, growth_rate=earlier_growth, population=name)
    for pair, rate in _MIGRATION.items():
        demography.set_symmetric_migration_rate(pair, rate)
    demography.add_population_split(_EURASIAN_SPLIT, derived=["EAS"], ancestral="EUR")
    demography.add_population_parameters_change(
        _EURASIAN_SPLIT, initial_size=_OUT_OF_AFRICA, growth_rate=0, population="EUR"
    )
    demography.add_symmetric_migration_rate_change(_EURASIAN_SPLIT, ["AFR", "EUR"], _EARLY_MIGRATION)
    demography.add_population_split(_EXODUS, derived=["EUR"], ancestral="AFR")
    demography.add_population_parameters_change(_EXPANSION, initial_size=_ANCESTRAL, population="AFR")
    return demography
