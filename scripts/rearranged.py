"""Write, in the current folder, the gbc archives that peers.py's toolkit jobs start from. The cohort has one contig."""

import sys
from dataclasses import replace

import numpy as np

import gtcore
from gtcore import meta, toolkit


def main(source: str) -> None:
    gtcore.convert(source, "all.gtpk", codec="gbc")
    with gtcore.open("all.gtpk") as cohort:
        whole, header, samples = gtcore.Block.concat(list(cohort.iter_blocks())), cohort.header, cohort.samples
        halves = whole.slice(0, len(whole) // 2), whole.slice(len(whole) // 2, len(whole))
        renamed = [
            replace(half, sites=replace(half.sites, contig=name)) for half, name in zip(halves, "ab", strict=True)
        ]
        contents = {
            "first": [halves[0]],
            "second": [halves[1]],
            "two-contigs": renamed,
            "shuffled": [whole.take(np.random.default_rng(1).permutation(len(whole)))],
        }
        header = meta.with_lines(header, ["##contig=<ID=a>", "##contig=<ID=b>"])
        for name, blocks in contents.items():
            gtcore.Output(f"{name}.gtpk").write(header, blocks, [cohort])
    for name, chosen in (("left", samples[: len(samples) // 2]), ("right", samples[len(samples) // 2 :])):
        toolkit.view("all.gtpk", f"{name}.gtpk", toolkit.Selection(samples=chosen, update_counts=False))


if __name__ == "__main__":
    main(sys.argv[1])
