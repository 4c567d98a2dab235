"""The paper's tables and figures, with ours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gtbench.papers import plink_sets
from gtbench.papers.plink_sets import BED, IN_NEW_PLINK, IN_OLD_PLINK, SPEEDGENE, TEXT
from gtbench.papers.records import Records, one, pick, values
from gtbench.papers.speedgene.published import LEAST_FACTOR, TEXT_BITS, formula
from gtbench.papers.speedgene.verdicts import factor, predicted
from gtbench.papers.tables import Rows, Stated, beside_the_paper, timing
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, number, percent
from gtbench.report.plots import Lines


def headline(records: Records) -> Iterator[Part]:
    if not records["formats"]:
        return
    yield Heading(f"Tables 1 and 3: {records['formats'][0]['cohort']}")
    formats = plink_sets.formats(records)
    formats[BED] = formats[BED] | {"compress": None}
    paper = {BED: Stated(float(LEAST_FACTOR)), SPEEDGENE: Stated(load="under half of PLINK's")}
    yield beside_the_paper(formats, paper, (TEXT, BED, IN_OLD_PLINK, IN_NEW_PLINK, SPEEDGENE, *plink_sets.PACKED))
    yield Text(
        "On one thread, with the .bim and .fam counted. The copy of the paper that was at hand has lost its numerals, "
        "so only what it says in words stands beside ours: SpeedGene is sixteen to a few hundred times smaller than "
        "the text. It gives no time or memory for compressing. The PLINK of its day is 1.07, and a load in PLINK is "
        "its --freq. Every other load is to int8 dosages within gtbench, so the plain PLINK binary row is the control."
    )


def details(records: Records) -> Iterator[Part]:
    sweep = records["frequencies"]
    subjects = sweep[0]["subjects"]
    yield Heading(f"Figure 2: compression factor against MAF, for {subjects:,} subjects")
    yield Text(
        "SNPs are drawn in Hardy-Weinberg equilibrium, whatever the cohorts. The factor is over LINKAGE text, at 32 "
        "bits a genotype. The paper's formulas leave out a SNP's code byte and offset, so the last column adds them."
    )
    rows: Rows = [
        [
            Cell(f"{row['maf']:g}", row["maf"]),
            number(row["code"]),
            *(number(TEXT_BITS * subjects / bits) for bits in formula(subjects, row["maf"])),
            *map(number, (predicted(row), factor(row), factor(row, "stored_bits"))),
        ]
        for row in sweep
    ]
    head = ["MAF", "code used", "formula 1", "formula 2", "formula 3", "paper's best", "measured", "as stored"]
    yield Table(head, rows)
    grid = np.linspace(0.001, 0.5, 200).tolist()
    bits = {f"formula {code + 1}": [(x, formula(subjects, x)[code] / subjects) for x in grid] for code in range(3)}
    factors = {name: [(x, TEXT_BITS / y) for x, y in points] for name, points in bits.items()}
    measured = [(row["maf"], factor(row)) for row in sweep]
    panels = [
        Lines("", "MAF", "compression factor", {"measured": measured}, "y", dashed=factors),
        Lines(
            "", "MAF", "bits per genotype", {"measured": [(x, TEXT_BITS / y) for x, y in measured]}, "y", dashed=bits
        ),
    ]
    yield Figure("frequency", "The three codes' formulas, and what the codec chose and wrote.", panels, 2)
    yield from _by_subjects(records)
    yield from _files(records)


def _by_subjects(records: Records) -> Iterator[Part]:
    yield Heading("Figure 3: compression factor against sample count")
    panels = []
    for frequency in values(records["subjects"], "maf"):
        chosen = pick(records["subjects"], maf=frequency)
        ours, theirs = ([(row["subjects"], of(row)) for row in chosen] for of in (factor, predicted))
        panels.append(Lines(f"MAF {frequency:g}", "subjects", "", {"measured": ours}, "x", dashed={"formula": theirs}))
    yield Figure(
        "subjects", "The compression factor at eight allele frequencies, beside the best formula's.", panels, 4, 2.5
    )


def _files(records: Records) -> Iterator[Part]:
    yield Heading("Tables 1 and 2: file sizes")
    yield Text(
        "Bytes of the genotypes alone; gzip is of the pedigree text, which is not written for the largest cohort. "
        "The paper's COPDGene data had 77% of its SNPs at a MAF of 5% or less."
    )
    rows: Rows = [
        [
            row["cohort"],
            percent(row["rare"]),
            *(number(row[key]) for key in ("text", "bed", "gzip", "speedgene")),
            number(TEXT_BITS * row["genotypes"] / (8 * row["speedgene"])),
            number(8 * row["speedgene"] / row["genotypes"]),
        ]
        for row in records["sizes"]
    ]
    yield Table(["cohort", "MAF up to 5%", "text", "PLINK", "gzip", "SpeedGene", "factor", "bits/GT"], rows)

    yield Heading("Table 3: load times")
    yield Text("Seconds on one thread. A share is what each of so many parallel jobs would load.")
    rows, tools = [], {"plink1.07": "PLINK 1.07", "plink": "PLINK 1.9", "bed": "plain .bed", "speedgene": "SpeedGene"}
    for name in values(records["loads"], "cohort"):
        whole = [timing(one(records["loads"], cohort=name, tool=tool)) for tool in tools]
        rows.append([name, *whole, *map(timing, pick(records["shares"], cohort=name))])
    yield Table(["cohort", *tools.values(), *(f"share 1/{n}" for n in values(records["shares"], "shares"))], rows)
