"""The paper's figures, with ours."""

from __future__ import annotations

from collections.abc import Iterator

from gtbench.papers.claims import times
from gtbench.papers.hapzipper import published
from gtbench.papers.hapzipper.published import FOLDS, FULL, MEGABYTES, TIMES
from gtbench.papers.hapzipper.verdicts import fold, round_trips, split_gain, totals
from gtbench.papers.records import Record, Records, one, pick, values
from gtbench.papers.tables import Rows, Stated, beside_the_paper
from gtbench.report.document import Figure, Heading, Part, Table, Text, number
from gtbench.report.plots import Lines


def headline(records: Records) -> Iterator[Part]:
    populations = values(records["populations"], "haplotypes")
    for haplotypes in dict.fromkeys((populations[0], populations[-1])):
        rows = {row["method"]: row for row in pick(records["populations"], haplotypes=haplotypes)}
        yield Heading(f"{haplotypes} haplotypes" + (f" of {name}" if (name := rows[FULL].get("cohort")) else ""))
        folds = FOLDS.get(haplotypes, {})
        paper = {
            method: Stated(folds.get(method), f"{times(ratio)} gzip's" * (method != "gzip"))
            for method, ratio in TIMES.items()
        }
        yield beside_the_paper(rows | {"text": {"size": rows[FULL]["input"]}}, paper, ["text", *TIMES])
    yield Text(
        "On one thread, from HapMap 3 phased text. The paper's times are to compress and decompress, over all "
        "populations; it gives no load time or memory. HapZipper's size leaves out its reference, as in the paper."
    )


def details(records: Records) -> Iterator[Part]:
    rows = records["populations"]
    size, time = totals(rows)
    populations = values(rows, "haplotypes")
    yield Heading("Figure 3: fold compression")
    yield Text(
        "Each population is a random subset of a cohort. The reference is synthetic: the cohort's own SNPs with the "
        "paper's rates of flipped strands (15.8%), other rs numbers (0.2%) and novel SNPs (0.2%), among ten times as "
        "many unrelated ones."
    )
    table: Rows = [
        [
            method,
            *(number(fold(row)) for row in pick(rows, method=method)),
            *(number(folds.get(method)) for folds in FOLDS.values()),
        ]
        for method in size
    ]
    yield Table(["haplotypes:", *map(str, populations), *(f"paper, {count}" for count in FOLDS)], table)
    ours = {method: [(row["haplotypes"], fold(row)) for row in pick(rows, method=method)] for method in TIMES}
    theirs = {f"{method}, paper": [(count, folds[method]) for count, folds in FOLDS.items()] for method in ours}
    panel = Lines("", "haplotypes", "fold compression", ours, "x", dashed=theirs)
    caption = "Fold compression by population size. Dashes join the paper's two ends, where bzip2 and LZMA are level."
    yield Figure("fold", caption, [panel], height=4.4)

    yield Heading("Figure 4: run time")
    costs = {
        method: [(row["haplotypes"], round_trips([row])["median"]) for row in pick(rows, method=method)]
        for method in TIMES
    }
    yield Figure(
        "time", "Time to compress and decompress, on one thread.", [Lines("", "haplotypes", "", costs, "xy", "s")]
    )

    yield Heading("All populations together")
    table = [
        [
            method,
            *(number(size[method]), number(MEGABYTES.get(method))),
            *map(number, (time[method]["median"], time[method]["median"] / time["gzip"]["median"], TIMES.get(method))),
        ]
        for method in size
    ]
    counted = size[FULL] + records["reference"][-1]["size"], MEGABYTES[FULL] + published.REFERENCE_MEGABYTES
    table.append([f"{FULL}, with one reference", *map(number, counted), "", "", ""])
    yield Table(["method", "bytes", "paper MB", "seconds", "over gzip's time", "paper"], table)
    yield Text(f"The paper's reference serves 18 populations, and this one {len(populations)}.")
    if records["layouts"]:
        yield from _layouts(records["layouts"])


def _bits(layout: Record) -> float:
    return float(8 * layout["whole"] / (layout["haplotypes"] * layout["snps"]))


def _layouts(layouts: list[Record]) -> Iterator[Part]:
    yield Heading("Which layout the paper means")
    yield Text(
        "The paper does not say whether matrix B is written SNP by SNP, as the codec here does, or haplotype by "
        "haplotype. Its words suggest the latter: each haplotype is encoded as a sequence of bits. It also says that "
        "a bit marks dbSNP's common allele, but then that coded alleles have high or low frequencies, as if either "
        "might be marked. Below is the matrix alone under bzip2, for each reading."
    )
    rows: Rows = [
        [
            *(row["cohort"], number(row["haplotypes"]), row["major"], row["marks"]),
            *map(
                number,
                (row["whole"], _bits(row), row["whole"] / row["split_by_maf"], row["whole"] / row["split_by_ones"]),
            ),
        ]
        for row in layouts
    ]
    head = ["cohort", "haplotypes", "a row for each", "1 marks", "bytes", "bits an allele"]
    yield Table([*head, "gain of a split by MAF", "by frequency of 1s"], rows)
    largest = pick(layouts, cohort=layouts[-1]["cohort"], marks=layouts[0]["marks"])
    by_snp, by_haplotype = (_bits(one(largest, major=major)) for major in ("SNP", "haplotype"))
    most = max(map(split_gain, layouts))
    nearer = "SNP" if abs(by_snp - published.BITS_AT_340) < abs(by_haplotype - published.BITS_AT_340) else "haplotype"
    yield Text(
        f"The paper's 340 haplotypes took {published.BITS_AT_340:.2f} bits an allele, with their sites. Here "
        f"{largest[0]['haplotypes']} take {by_snp:.2f} with a row for each SNP, and {by_haplotype:.2f} with a row for "
        f"each haplotype. So whatever its words, the paper's size is nearer to that of a row for each {nearer}. "
        f"The most that a split gains is {times(most)}, where the paper has {times(published.SPLIT_GAIN)}."
    )
