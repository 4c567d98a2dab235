"""Layer et al.: run lengths before and after sorting (Figure 2), and size and two queries by cohort size (4 and 5)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import gtcore
from gtbench.harness import peers, runner, workloads
from gtbench.papers.claims import Claim, Record, Records, direction, gain, near, one, pick, speed_up, times, timing
from gtbench.papers.lab import Cohort, Lab
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, number
from gtbench.report.plots import Lines
from gtbench.simulation import Design

TITLE = "GQT (Layer et al.), reproduced"

_MAIN = 2504
_SAMPLES = (100, 500, 1000, _MAIN)
_COUNTS, _RARE, _COUNTED = "allele counts", "rare variants", "rare variants, counted"
_RUN_CALLS = 1 << 26
# For 1000 Genomes phase 3: the mean run and a sample's median number of runs, unsorted and sorted; and speed-ups.
_PAPER_RUNS = {False: (10.7, 158_993.5), True: (23.2, 70_718.5)}
_PAPER_SPEED_UPS = {(_COUNTS, "plink"): 9.6, (_COUNTS, "gtbench"): 26.0, (_RARE, "gtbench"): 45.8}
_PAPER_BITS = 0.54


def measure(lab: Lab) -> Records:
    original = "1000 Genomes phase 3 and its subsets (2,504 samples, 84.7 million variants); ExAC (60,706, 9.4 million)"
    whole = lab.users(one_contig=True) if lab.data else lab.stand_in("sequence-like", original, Design(10_000, 12_000))
    cohorts = list(lab.subsets(whole, _SAMPLES, varying=True))
    main = min(cohorts, key=lambda cohort: abs(cohort.samples - (_MAIN if lab.data else lab.samples(_MAIN))))
    records: Records = {"runs": [], "run_lengths": [], "run_counts": [], "sizes": [], "jobs": []}
    sizes = lab.compare(main.path, {False: "gqt:sort=off", True: "gqt"}, runner.ROUND_TRIP, 1, timed=False)
    with gtcore.open(main.path) as cohort:
        dosages = cohort.dosages(part=(0, -(-main.samples * main.variants // _RUN_CALLS)))
    for ordered, row in sizes.items():
        order = np.argsort(dosages.clip(0).sum(axis=1), kind="stable") if ordered else np.arange(len(dosages))
        lengths, counts = runs(dosages[order])
        facts = {
            "sorted": ordered,
            "samples": main.samples,
            "variants": len(dosages),
            "index": row["bytes"]["genotypes"],
        }
        records["runs"].append(facts | {"mean_length": float(lengths.mean()), "median_runs": float(np.median(counts))})
        for power, count in enumerate(np.bincount(np.log2(lengths).astype(int)).tolist()):
            records["run_lengths"].append({"sorted": ordered, "from": 2**power, "runs": count})
        for count, edge in zip(*np.histogram(counts, 15), strict=False):
            records["run_counts"].append({"sorted": ordered, "from": round(float(edge), 1), "samples": int(count)})
    for subset in cohorts:
        size, jobs = _size_and_queries(lab, subset)
        records["sizes"].append(size)
        records["jobs"] += [{"samples": subset.samples} | job for job in jobs]
    return records


def runs(dosages: gtcore.Dosages) -> tuple[gtcore.Indices, gtcore.Indices]:
    """The lengths of all samples' runs of one genotype, and each sample's number of runs."""
    starts = np.ones(dosages.T.shape, bool)
    starts[:, 1:] = (dosages[1:] != dosages[:-1]).T
    return np.diff(np.flatnonzero(starts), append=starts.size), starts.sum(axis=1)


def _size_and_queries(lab: Lab, cohort: Cohort) -> tuple[Record, list[Record]]:
    lab.tell(f"preparing {cohort.samples:,} samples")
    folder = lab.new_folder()
    archive, bed = lab.write(cohort, "all.gtpk", folder, codec="gqt"), lab.write(cohort, "all.bed", folder)
    peers.copy_for_bcftools(folder, ["all"], lab.settings.threads)
    text = lab.write(cohort, "all.vcf", folder)
    with gtcore.open(archive) as opened:
        parts, expected = opened.reader.sizes() or {}, workloads.count_rare(opened)
    size = {
        "samples": cohort.samples,
        "variants": cohort.variants,
        "vcf": text.stat().st_size,
        "bcf": (folder / "all.bcf").stat().st_size if (folder / "all.bcf").exists() else None,
        "plink": bed.stat().st_size + bed.with_suffix(".bim").stat().st_size,
        "gqt": sum(parts.values()) - parts["remainder"],
        "lossless": sum(parts.values()),
    }
    text.unlink()
    first, _ = workloads.last_tenth(cohort.samples)
    (folder / "tenth.fam").write_text("".join(bed.with_suffix(".fam").read_text().splitlines(keepends=True)[first:]))
    plink = peers.Job(_COUNTS, "plink", "--bfile all --keep tenth.fam --freq --out counts --threads 1")
    jobs = lab.time([*peers.query_jobs(folder, 1), plink], folder)
    if (counted := int(one(jobs, task=_COUNTED)["answer"])) != expected:
        raise gtcore.GtbenchError(f"the query counted {counted} rare variants, but the dosages have {expected}")
    return size, jobs


def _bits(size: Record) -> float:
    return float(8 * size["gqt"] / size["samples"] / size["variants"])


def _over_bcftools(records: Records, samples: int, task: str, tool: str) -> float | None:
    jobs = pick(records["jobs"], samples=samples)
    return speed_up(one(jobs, task=task.partition(",")[0], tool="bcftools"), one(jobs, task=task, tool=tool))


def claims(records: Records) -> Iterator[Claim]:
    before, after = records["runs"]
    (length, count), (sorted_length, sorted_count) = _PAPER_RUNS.values()
    yield gain(
        "Sorting makes the mean run longer", sorted_length / length, after["mean_length"] / before["mean_length"]
    )
    yield gain("Sorting leaves a sample fewer runs", count / sorted_count, before["median_runs"] / after["median_runs"])
    yield direction("Sorting makes the index smaller", "smaller", before["index"] / after["index"])
    samples, sizes = after["samples"], records["sizes"]
    for claim in _claims_at(records, samples):
        alike = _MAIN / 2 <= samples <= 2 * _MAIN
        yield claim if alike else replace(claim, holds=None, agrees=False, rule=f"it needs about {_MAIN:,} samples")
    if len(sizes) > 1:
        span = f"from {sizes[0]['samples']:,} to {sizes[-1]['samples']:,} samples"
        yield direction(f"Compression improves {span}", "steadily", _bits(sizes[0]) / _bits(sizes[-1]))
        least, most = (_over_bcftools(records, size["samples"], _RARE, "gtbench") for size in (sizes[0], sizes[-1]))
        yield direction(f"Its lead at {_RARE} grows {span}", "grows", most / least if least and most else None)


def _claims_at(records: Records, samples: int) -> Iterator[Claim]:
    """Those whose figures are for 1000 Genomes, and depend on the cohort's size."""
    size, at = one(records["sizes"], samples=samples), f"at {samples:,} samples"
    yield near(f"Bits per genotype {at}", _PAPER_BITS, _bits(size))
    yield gain(f"It is smaller than PLINK's files {at}", 55.1 / 14.3, size["plink"] / size["gqt"])
    yield near(f"Its size over that of a BCF of GT alone {at}", 1, size["gqt"] / size["bcf"] if size["bcf"] else None)
    for task in (_COUNTS, _RARE):
        here = _over_bcftools(records, samples, task, "gtbench")
        yield gain(f"It is faster than bcftools at {task} {at}", _PAPER_SPEED_UPS[task, "gtbench"], here)
    jobs = pick(records["jobs"], samples=samples, task=_COUNTS)
    here = speed_up(one(jobs, tool="plink"), one(jobs, tool="gtbench"))
    yield gain(f"It is faster than PLINK at {_COUNTS} {at}", 156.3 / 58.4, here)


def exhibits(records: Records) -> Iterator[Part]:
    yield from _sorting(records)
    sizes, main = records["sizes"], records["runs"][0]["samples"]
    yield Heading("Size by cohort size (Figures 4B and 5A)")
    yield Text(
        "As in the paper, a subset keeps only the variants that it carries, and GQT is its index and sites. An "
        "archive also keeps phase, which the lossless column counts. The paper's VCF had fields besides GT, so its "
        "fold reductions do not compare, but bits per genotype do: 0.54 at 2,504 samples, and 0.38 for ExAC's 60,706."
    )
    rows: list[list[Cell | str]] = [
        [
            *(number(size[key]) for key in ("samples", "variants", "vcf")),
            number(size["bcf"]) if size["bcf"] else "absent",
            *(number(size[key]) for key in ("plink", "gqt", "lossless")),
            *map(number, (_bits(size), _PAPER_BITS if size["samples"] == _MAIN else None)),
        ]
        for size in sizes
    ]
    yield Table(["samples", "variants", "VCF", "BCF", "PLINK", "GQT", "GQT, lossless", "GQT bits/GT", "paper"], rows)

    yield Heading("Two queries by cohort size (Figures 4C, 4D, 5B and 5C)")
    yield Text(
        "Over the last tenth of the samples, on one thread: every variant's ALT count, against bcftools stats and "
        "PLINK's --freq; and the variants that at most 1% of them carry, against bcftools view -C. GQT writes VCF, "
        f"or only counts. Its count is checked against the plain dosages. For ExAC the paper's speed-up at {_RARE} "
        f"was {times(443.5)}."
    )
    rows = []
    curves: dict[str, dict[str, list[tuple[float, float]]]] = {_COUNTS: {}, _RARE: {}}
    for job in records["jobs"]:
        samples, task, tool = job["samples"], job["task"], job["tool"]
        name = {"gtbench": "GQT, only counting" if task == _COUNTED else "GQT", "plink": "PLINK"}.get(tool, "bcftools")
        here = None if tool == "bcftools" else _over_bcftools(records, samples, task, tool)
        paper = _PAPER_SPEED_UPS.get((task, tool)) if samples == main else None
        rows.append([number(samples), task.partition(",")[0], name, timing(job), number(here), number(paper)])
        if here:
            curves[task.partition(",")[0]].setdefault(name, []).append((samples, here))
    yield Table(["samples", "query", "tool", "seconds", "speed-up", "paper, at 2,504"], rows)
    folds = {
        name: [(size["samples"], size["vcf"] / size[key]) for size in sizes if size[key]]
        for key, name in (("gqt", "GQT"), ("plink", "PLINK"), ("bcf", "BCF"))
    }
    panels = [Lines("size", "samples", "times smaller than VCF", folds, "x")]
    panels += [Lines(task, "samples", "times faster than bcftools", curve, "x") for task, curve in curves.items()]
    yield Figure("cohort-size", "Size and the two queries, by cohort size.", panels, 3, 3.2)


def _sorting(records: Records) -> Iterator[Part]:
    names, first = {False: "unsorted", True: "sorted"}, records["runs"][0]
    yield Heading("Runs before and after sorting (Figure 2)")
    yield Text(
        f"{first['samples']:,} samples and {first['variants']:,} variants, in file order and by allele count. "
        "The paper had all of chromosome 20, so its samples have far more runs."
    )
    rows: list[list[Cell | str]] = []
    for row in records["runs"]:
        length, count = _PAPER_RUNS[row["sorted"]]
        figures = row["mean_length"], length, row["median_runs"], count, row["index"]
        rows.append([names[row["sorted"]], *map(number, figures)])
    yield Table(["variants", "mean run", "paper", "median runs a sample", "paper", "index bytes"], rows)
    lengths, counts = (
        {
            name: [(row["from"], row[key]) for row in pick(records[experiment], sorted=ordered)]
            for ordered, name in names.items()
        }
        for experiment, key in (("run_lengths", "runs"), ("run_counts", "samples"))
    )
    lengths = {name: [point for point in points if point[1]] for name, points in lengths.items()}
    panels = [Lines("", "run length, up to twice this", "runs", lengths, "xy"), Lines("", "runs", "samples", counts)]
    yield Figure("runs", "The lengths of runs, and the number of runs that samples have.", panels, 2)
