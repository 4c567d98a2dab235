"""Simulate the cohort that `gtbench run` uses when it is given no dataset. Needs the `simulate` extra."""

import gzip
from pathlib import Path

import msprime

SAMPLES, BASES, SEED = 300, 800_000, 7
RECOMBINATION_RATE, MUTATION_RATE = 1e-8, 1.3e-8
OUTPUT = Path(__file__).parents[1] / "bench/gtbench/demo.vcf.gz"


def main() -> None:
    # One population of 10,000 that grew a hundredfold in 300 generations.
    history = msprime.Demography.isolated_model([1_000_000], growth_rate=[0.01535])
    history.add_population_parameters_change(300, growth_rate=0)
    ancestry = msprime.sim_ancestry(
        SAMPLES, demography=history, sequence_length=BASES, recombination_rate=RECOMBINATION_RATE, random_seed=SEED
    )
    mutated = msprime.sim_mutations(ancestry, rate=MUTATION_RATE, random_seed=SEED)
    names = [f"sim{number:03}" for number in range(SAMPLES)]
    text = mutated.as_vcf(individual_names=names, position_transform=lambda places: [int(x) + 1 for x in places])
    first, rest = text.split("\n", 1)
    label = f"##comment=Simulated with msprime {msprime.__version__}, seed {SEED}. These are not real people."
    OUTPUT.write_bytes(gzip.compress(f"{first}\n{label}\n{rest}".encode(), mtime=0))


if __name__ == "__main__":
    main()
