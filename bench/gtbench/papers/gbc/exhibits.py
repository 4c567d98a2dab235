"""The paper's figures, with ours."""

from __future__ import annotations

from collections.abc import Iterator

from gtbench.papers.claims import speed_up
from gtbench.papers.gbc import equations, published
from gtbench.papers.gbc.verdicts import OUTPUTS, at_like_levels, predictions, rival
from gtbench.papers.records import Record, Records, cost, one, pick, values
from gtbench.papers.tables import Rows, Stated, beside_the_paper, seconds_of, timing
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, megabytes, number, seconds
from gtbench.report.plots import Bars, Lines

Curves = dict[str, list[tuple[float, float]]]


def headline(records: Records) -> Iterator[Part]:
    if not (formats := records["formats"]):
        return
    yield Heading(f"Figure 3b: {formats[0]['cohort']}")
    least, most = published.OVER_GTSHARK
    paper = {"GBC": Stated(memory="under 4,000"), "GTShark": Stated(compress=f"{least:g} to {most:g} times GBC's")}
    ours = {row["format"]: row for row in formats if "size" in row}
    yield beside_the_paper(ours, paper, values(formats, "format"))
    yield Text(
        "GBC is a GTB file from gtbench, and every entry is given only what a GTB holds. Each is asked for one thread, "
        "though GTShark has no such setting, and the times of GBC 1.2 itself include starting Java. An outside "
        "program's load is its decompression, and then gtbench's parser. The paper's text has few figures: for 1000 "
        f"Genomes and SG10K, {published.GIGABYTES['GBC']} GB for GBC and {published.GIGABYTES['GTShark']} for GTShark; "
        "and 63 million genotypes compressed in a second."
    )


def details(records: Records) -> Iterator[Part]:
    yield from _by_samples(records["samples"])
    yield from _threads(records)
    yield from _jobs(records["jobs"])
    if records["subsets"]:
        yield from _subsets(records["subsets"])
    yield from _amdo(records)
    if records["levels"]:
        yield from _levels(records["levels"])
        yield from _bounds(records["bounds"])


def _by_samples(records: list[Record]) -> Iterator[Part]:
    yield Heading("Figure 3c: ratio and speed by sample count")
    yield Text(
        "Random subsets with the same variants, on one thread, from VCF text and back to BGZF. For like levels, GBC's "
        "text goes through bgzip, which has the deflate and the level of bcftools. gtbench's own BGZF is quicker and "
        "larger, so its gain is not the method's. The paper's GBC took 0.152 bits a genotype for 469,835 exomes."
    )
    rows: Rows = []
    curves: list[Curves] = [{}, {}, {}]
    for job in pick(records, task="compress"):
        name, jobs = "GBC" if job["tool"] == "gtbench" else job["tool"], pick(records, samples=job["samples"])
        own = one(jobs, task="decompress", tool=job["tool"])
        back = at_like_levels(jobs) if name == "GBC" else own.get("time")
        genotypes, size = job["samples"] * job["variants"], job.get("size")
        ratio, bits = (job["input"] / size, 8 * size / genotypes) if size else (None, None)
        rates = [genotypes / time["median"] / 1e6 if time else None for time in (job.get("time"), back)]
        peak = megabytes(job["time"]["peak_ram"]) if "time" in job else ""
        figures = [*map(number, (size, ratio, bits)), timing(job), peak, seconds_of(back)]
        rows.append(
            [number(job["samples"]), name, *figures, timing(own) if name == "GBC" else "", number(own.get("size"))]
        )
        for curve, value in zip(curves, (ratio, *rates), strict=True):
            curve.setdefault(name, []).extend([(job["samples"], value)] if value else [])
    head = ["samples", "tool", "bytes", "ratio", "bits/GT", "compress s", "peak MB", "to BGZF, like levels, s"]
    yield Table([*head, "to its own BGZF s", "its own BGZF bytes"], rows)
    titles = {"ratio": "", "compression": "million genotypes a second", "to BGZF": "million genotypes a second"}
    panels = [Lines(title, "samples", y, curve, "x") for (title, y), curve in zip(titles.items(), curves, strict=True)]
    yield Figure("samples", "Compression ratio and speed by sample count.", panels, 3, 3.2)


def _threads(records: Records) -> Iterator[Part]:
    yield Heading("Figure 3d and equations 9 to 11: threads")
    tasks = {"compress": "compress a .vcf.gz"} | {task: f"write {words}" for task, words in OUTPUTS.items()}
    rows: Rows = [
        [words, number(job["threads"]), timing(job), number(speed_up(jobs[0]["time"], job["time"]).value)]
        for task, words in tasks.items()
        for jobs in [pick(records["threads"], task=task)]
        for job in jobs
    ]
    yield Table(["task", "threads", "seconds", "speed-up"], rows)
    rows = [
        [
            words,
            *map(number, (model.tasks, model.threads, 1e3 * model.process, 1e3 * model.output, model.speed_up)),
            number(speed_up(model.alone, model.together).value),
        ]
        for words, model in predictions(records)
    ]
    if rows:
        yield Text(
            "The equations are fed with runs on one thread: a block's time to process is measured with the output "
            "discarded, and its time to write is the rest. The time to switch threads is taken as 0."
        )
        yield Table(["output", "blocks", "threads", "process ms", "write ms", "predicted speed-up", "measured"], rows)


def _jobs(jobs: list[Record]) -> Iterator[Part]:
    yield Heading("Figures 3e to 3q: access, LD and file management")
    yield Text(
        "On one thread. bcftools reads indexed BCF, and cannot index unsorted data; PLINK reads .vcf.gz, as in the "
        "paper. The control is the same gtbench command on plain haplotype bits under zstd, with none of GBC's "
        "method: what it gains, any compact format would gain with gtbench's reader and writer. The variants that "
        "each tool gives are compared, except for LD and split. The paper's range and frequency figures are over the "
        "best of five tools."
    )
    tasks = published.ACCESS | published.MANAGEMENT
    rows: Rows = []
    series: dict[str, list[float | None]] = {"GBC": [], "control": [], "paper": []}
    for task, paper in tasks.items():
        theirs = one(jobs, task=task, tool=rival(task))
        ours, unsorted, control = (cost(jobs, task + variation) for variation in ("", ", unsorted", ", control"))
        gains = [*(speed_up(theirs.get("time"), time).value for time in (ours, control)), paper.gain]
        for column, value in zip(series.values(), gains, strict=True):
            column.append(value)
        rows.append(
            [paper.words, rival(task), timing(theirs), *map(seconds_of, (ours, unsorted, control)), *map(number, gains)]
        )
    head = ["task", "other tool", "its seconds", "GBC", "GBC, unsorted", "control"]
    yield Table([*head, "GBC's speed-up", "the control's", "paper"], rows)
    panel = Bars("", "times faster", list(tasks), series, log=True)
    yield Figure("speed-ups", "The speed-up over bcftools, and for LD over PLINK. Under 1 is slower.", [panel])


def _subsets(records: list[Record]) -> Iterator[Part]:
    yield Heading("Figures 3h and 3p: extracting subjects")
    kinds = {
        "BCF to BCF": ("archive", "bcftools"),
        "GTB to GTB": ("archive", "gtbench"),
        "GTB to BGZF": ("BGZF", "gtbench"),
    }
    counts = values(records, "subjects")
    costs = {name: [cost(pick(records, subjects=count), *kind) for count in counts] for name, kind in kinds.items()}
    rows = [[number(count), *map(seconds_of, line)] for count, *line in zip(counts, *costs.values(), strict=True)]
    yield Table(["subjects", *(f"{name}, s" for name in kinds)], rows)
    curves = {
        name: [(count, time["median"]) for count, time in zip(counts, line, strict=True) if time]
        for name, line in costs.items()
    }
    caption = "Time to write some of the subjects, in a new order, on one thread."
    yield Figure("subjects", caption, [Lines("", "subjects", "", curves, "xy", "s")], height=3.0)


def _amdo(records: Records) -> Iterator[Part]:
    yield Heading("AMDO and its windows")
    counts, rows = values(records["windows"], "windows"), Rows()
    for row in pick(records["amdo"], amdo=False):
        sizes = [window["size"] for window in pick(records["windows"], cohort=row["cohort"])]
        ordered = one(records["amdo"], cohort=row["cohort"], amdo=True)["size"]
        rows.append(
            [row["cohort"], number(row["size"]), number(ordered), *(number(row["size"] / size) for size in sizes)]
        )
    yield Table(["cohort", "bytes without", "with", *(f"gain, {count} windows" for count in counts)], rows)


def _levels(levels: list[Record]) -> Iterator[Part]:
    yield Heading(f"Compressors and levels: {levels[0]['cohort']}")
    rows: Rows = [
        [row["compressor"], number(row["level"]), number(row["size"]), seconds(row["compress"]), seconds(row["load"])]
        for row in levels
    ]
    yield Table(["compressor", "level", "bytes", "compress s", "load s"], rows)
    curves = {
        name: [(row["compress"]["median"], row["size"]) for row in pick(levels, compressor=name)]
        for name in values(levels, "compressor")
    }
    panel = Lines("", "seconds to compress", "", curves, "x", "B")
    yield Figure("levels", "The GTB's size against time, for each level of each compressor.", [panel], height=3.0)


def _bounds(records: list[Record]) -> Iterator[Part]:
    yield Heading("Equations 6 and 7: room for a compressed block")
    yield Text(f"Fitted to random bytes of up to {records[-1]['bytes']:,}. The paper does not give its sizes.")
    rows: Rows = []
    for name, (alpha, beta) in published.BOUNDS.items():
        sizes = {row["bytes"]: row["compressed"] for row in pick(records, compressor=name)}
        best_alpha, best_beta = equations.fitted(sizes)
        alphas = (Cell(f"{value:.4f}", value) for value in (alpha, equations.least_alpha(sizes, beta), best_alpha))
        rows.append([name, number(beta), *alphas, number(best_beta)])
    head = ["compressor", "the paper's beta", "its alpha", "our alpha for that beta", "our best alpha", "with beta"]
    yield Table(head, rows)
