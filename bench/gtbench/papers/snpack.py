"""Sambo et al.: Tables 1 to 3 and Figures 2 to 5."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

import gtcore
from gtbench.harness import checksums, runner
from gtbench.papers.claims import Claim, Record, Records, gain, near, one, pick, timing
from gtbench.papers.lab import Cohort, Lab, minor_frequencies, statistics
from gtbench.report.document import Cell, Figure, Heading, Part, Table, Text, megabytes, number, percent, seconds
from gtbench.report.plots import Bars, Lines
from gtbench.simulation import Design

TITLE = "SNPack (Sambo et al., Bioinformatics 2014), reproduced"

_TEXT, _BED, _SPEEDGENE, _SNPACK, _GZIP, _TGC = (
    "text",
    "PLINK binary",
    "SpeedGene",
    "SNPack",
    "gzipped PLINK binary",
    "TGC",
)
_PARTS = ("reference SNPs", "summarised SNPs", "overhead", ".bim and .fam")
_WINDOWS_KB, _CHUNKS, _SETS, _BINS = (10, 20, 50, 100, 200), (1, 2, 4, 8, 16, 32), 20, 10


class _Published(NamedTuple):
    table: int
    window_kb: int
    formats: dict[str, tuple[int | None, int | None, int, int | None]]
    """Seconds and MB of RAM to compress, MB of output, and seconds to load."""
    saving: float
    """Of the five codes over SpeedGene's three."""
    chunk_cost: float
    summarised: float
    shares: tuple[float, ...]
    """Of the bytes, for each of `_PARTS`."""


_PAPER = {
    "WTCCC": _Published(
        1,
        100,
        {
            _TEXT: (None, None, 21_564, None),
            _BED: (None, None, 1_636, 172),
            _SPEEDGENE: (11_800, 77, 962, 116),
            _SNPACK: (79, 123, 589, 17),
            _GZIP: (96, 1, 546, 186),
            _TGC: (None, None, 403 + 900, 226),
        },
        0.12,
        0.0012,
        0.4063,
        (0.7645, 0.2053, 0.0033, 0.0269),
    ),
    "1000g": _Published(
        2,
        50,
        {
            _TEXT: (None, None, 166_000, None),
            _BED: (None, None, 11_500, 1_524),
            _SPEEDGENE: (14_268, 4_100, 10_850, None),
            _SNPACK: (1_802, 2_050, 4_923, 158),
            _GZIP: (347, 1, 1_150, 1_674),
            _TGC: (7_493, 2_400, 1_036 + 900, 2_336),
        },
        0.40,
        0.0002,
        0.4492,
        (0.5168, 0.2322, 0.0302, 0.2208),
    ),
}


def measure(lab: Lab) -> Records:
    if lab.data:
        cohort = lab.users()
        cohorts = {"WTCCC" if np.median(minor_frequencies(cohort)) > 0.05 else "1000g": cohort}
    else:
        array = Design(4000, 4000, spacing=6000, phased=False, missing=0.005, errors=0.001)
        cohorts = {
            "WTCCC": lab.stand_in("WTCCC-like", "WTCCC: 10,992 subjects, 490,294 SNPs", array),
            "1000g": lab.stand_in(
                "1000g-like",
                "1000 Genomes phase 1: 1,092 subjects, 37,888,420 SNPs",
                Design(1092, 30_000, phased=False),
            ),
        }
    records: Records = {}
    for like, cohort in cohorts.items():
        for experiment, record in _experiments(lab, cohort, 1000 * _PAPER[like].window_kb):
            records.setdefault(experiment, []).append({"cohort": cohort.name, "like": like} | record)
    return records


def _experiments(lab: Lab, cohort: Cohort, window: int) -> Iterator[tuple[str, Record]]:
    threads, spec = lab.settings.threads, f"snpack:window={window}"
    bed, ped = lab.write(cohort, "data.bed"), lab.write(cohort, "data.ped")
    text = sum(bed.with_suffix(suffix).stat().st_size for suffix in (".bim", ".fam"))
    yield "formats", {"format": _TEXT, "size": checksums.folder_size(ped.parent)}
    ped.unlink()
    specs = {_BED: "bed", _SPEEDGENE: "speedgene", _SNPACK: spec, _GZIP: "gzip"}
    for name, row in lab.compare(bed, specs, [*runner.ROUND_TRIP, ["load"]], threads).items():
        size = row["bytes"]["genotypes"] + text if name in (_SPEEDGENE, _SNPACK) else row["size"]
        yield "formats", {"format": name, "size": size, "compress": row["compress"], "load": row["load"]}
    yield "plink", lab.plink_load(bed, threads)

    # The paper holds a chromosome as one piece, so the sweeps have the longest blocks that the core allows.
    whole = f"block={1 << 20}"
    sweeps = {("window_kb", kb): f"snpack:{whole},window={1000 * kb}" for kb in _WINDOWS_KB}
    sweeps |= {("chunks", count): f"{spec},{whole},chunks={count}" for count in _CHUNKS}
    for (key, value), row in lab.compare(bed, sweeps, runner.ROUND_TRIP, threads).items():
        yield key, {key: value, "size": row["bytes"]["genotypes"], "compress": row["compress"]}

    lab.tell("counting codes")
    yield from (("codes", record) for record in _random_sets(lab, cohort))
    counts, extents = Counter[str](), []
    with gtcore.open(lab.write(cohort, "data.gtpk", codec=spec)) as archive:
        for chunk in archive.reader.chunks():
            encoded = chunk.encoded()
            assert encoded
            counts.update(chunk.statistics() | {"payload": len(encoded.payload)})
            extents.append(neighbourhood_extents(encoded, chunk.positions()))
    single = sum(counts[f"code {code} bytes"] for code in range(1, 6))
    sizes = single, counts["code 6 bytes"], counts["payload"] - single - counts["code 6 bytes"], text
    snps = cohort.variants - counts["code 6 variants"], counts["code 6 variants"], None, None
    for part, size, count in zip(_PARTS, sizes, snps, strict=True):
        yield "parts", {"part": part, "size": size, "snps": count}
    step = 2 * window // _BINS
    for place, count in enumerate(np.bincount(-(-np.concatenate(extents) // step), minlength=_BINS + 1).tolist()):
        yield "extents", {"up_to_kb": place * step // 1000, "snps": count}


def _random_sets(lab: Lab, cohort: Cohort) -> Iterator[Record]:
    """Section 3.2: the bytes in each code, for sets of 1,000 random SNPs."""
    sets = [lab.random.permutation(cohort.variants)[:1000] for _ in range(_SETS)]
    totals = {(draw, method): Counter[str]() for draw in range(_SETS) for method in (_SPEEDGENE, _SNPACK)}
    start = 0
    with gtcore.open(cohort.path) as source:
        for block in source.iter_blocks():
            for (draw, method), total in totals.items():
                rows = sets[draw] - start
                if len(rows := np.sort(rows[(rows >= 0) & (rows < len(block))])):
                    total.update(
                        statistics("speedgene" if method == _SPEEDGENE else "snpack:window=0", block.take(rows))
                    )
            start += len(block)
    for (draw, method), total in totals.items():
        yield {"set": draw, "format": method, **{f"code {code}": total[f"code {code} bytes"] for code in range(1, 6)}}


def neighbourhood_extents(encoded: gtcore.Encoded, positions: gtcore.Indices) -> gtcore.Indices:
    """For each reference SNP, the bases that it and the SNPs that it summarises span.

    `statistics` adds up over SNPs, so this reads the start of each record, as the paper's Fig. 1b lays it out.
    """
    if encoded.codec.version != 1:
        raise gtcore.PluginError(f"Figure 5 reads SNPack's payloads of version 1, not {encoded.codec.version}")
    data, count = np.frombuffer(encoded.payload + bytes(2), np.uint8), len(positions)
    varints = data[-(-count // 8) :][: 5 * count].astype(np.int64)
    ends = np.flatnonzero(varints < 128)[:count] + 1
    firsts = np.concatenate([[0], ends[:-1]])
    shifts = 7 * (np.arange(ends[-1]) - np.repeat(firsts, ends - firsts))
    sizes = np.add.reduceat((varints[: ends[-1]] & 127) << shifts, firsts)
    starts = -(-count // 8) + ends[-1] + np.cumsum(sizes) - sizes
    heads = sum(data[starts + byte].astype(np.int64) << 8 * byte for byte in range(3))
    steps = np.where(heads & 7 == 6, (heads >> 4) * np.where(heads & 8, -1, 1), 0)
    least, most = positions.copy(), positions.copy()
    np.minimum.at(least, np.arange(count) + steps, positions)
    np.maximum.at(most, np.arange(count) + steps, positions)
    return np.asarray((most - least)[steps == 0])


def _by_cohort(records: Records) -> Iterator[tuple[str, _Published, Records]]:
    for name, like in dict.fromkeys((record["cohort"], record["like"]) for record in records["formats"]):
        yield name, _PAPER[like], {experiment: pick(group, cohort=name) for experiment, group in records.items()}


def _set_sizes(records: Records, method: str) -> list[int]:
    return [sum(row[f"code {code}"] for code in range(1, 6)) for row in pick(records["codes"], format=method)]


def claims(records: Records) -> Iterator[Claim]:
    for name, paper, own in _by_cohort(records):
        ours = {row["format"]: row for row in own["formats"]}
        for small, large in ((_SNPACK, _BED), (_SNPACK, _SPEEDGENE), (_GZIP, _SNPACK)):
            theirs = paper.formats[large][2] / paper.formats[small][2]
            yield gain(f"{name}: {small} is smaller than {large}", theirs, ours[large]["size"] / ours[small]["size"])
        for other in (_BED, _SPEEDGENE, _GZIP):
            if (slow := paper.formats[other][3]) and (fast := paper.formats[_SNPACK][3]):
                here = ours[other]["load"]["median"] / ours[_SNPACK]["load"]["median"]
                yield gain(f"{name}: SNPack loads faster than {other}", slow / fast, here)
        here = median(_set_sizes(own, _SPEEDGENE)) / median(_set_sizes(own, _SNPACK))
        yield gain(f"{name}: the five codes are smaller than SpeedGene's three", 1 / (1 - paper.saving), here)
        narrow, wide = (one(own["window_kb"], window_kb=kb) for kb in (20, 100))
        size, time = wide["size"] / narrow["size"] - 1, wide["compress"]["median"] / narrow["compress"]["median"] - 1
        yield Claim(
            f"{name}: a window of 100 kb, not 20, trades time for size",
            "smaller and slower",
            f"size {size:+.1%}, time {time:+.0%}",
            size < 0 < time,
            "size falls and time rises",
        )
        cost = one(own["chunks"], chunks=32)["size"] / one(own["chunks"], chunks=1)["size"] - 1
        bound = f"under {paper.chunk_cost:.2%}"
        yield Claim(f"{name}: 32 chunks cost little size", bound, f"{cost:.2%}", cost < paper.chunk_cost, bound)
        single, summarised = own["parts"][:2]
        share = summarised["snps"] / (single["snps"] + summarised["snps"])
        yield near(f"{name}: the share of SNPs that are summarised", 100 * paper.summarised, 100 * share, "%")
        share = summarised["size"] / sum(part["size"] for part in own["parts"])
        yield near(f"{name}: their share of the bytes", 100 * paper.shares[1], 100 * share, "%")
        counts = [row["snps"] for row in own["extents"][1:]]
        short, long = sum(counts[: _BINS // 2]), sum(counts[_BINS // 2 :])
        yield Claim(
            f"{name}: wide neighbourhoods are rarer than narrow ones",
            "fewer as they widen",
            f"{long:,} against {short:,}",
            long < short,
            "fewer span over w than up to w",
        )


def exhibits(records: Records) -> Iterator[Part]:
    cohorts = list(_by_cohort(records))
    for name, paper, own in cohorts:
        yield Heading(f"Table {paper.table}: {name}")
        yield _formats_table(paper, own)
    yield Text(
        "SpeedGene and SNPack are counted as in the paper: their genotypes, and the .bim and .fam as text. Every "
        "load is to int8 dosages with gtbench's readers, and PLINK's own is 1.9's --freq; the paper used the PLINK "
        "of 2014. Peak RAM includes the interpreter, and the paper gives gzip's as under 1 MB. TGC is not run."
    )
    yield Heading("Table 3: reference and summarised SNPs")
    rows: list[list[Cell | str]] = []
    for name, paper, own in cohorts:
        snps, size = (sum(part[key] or 0 for part in own["parts"]) for key in ("snps", "size"))
        theirs = 1 - paper.summarised, paper.summarised, None, None
        for part, of_snps, of_size in zip(own["parts"], theirs, paper.shares, strict=True):
            share = None if part["snps"] is None else part["snps"] / snps
            rows.append([name, part["part"], *map(percent, (share, of_snps, part["size"] / size, of_size))])
    yield Table(["cohort", "part", "SNPs", "paper", "bytes", "paper"], rows)
    yield Heading("Figures")
    yield from _figures(cohorts)


def _formats_table(paper: _Published, own: Records) -> Table:
    rows: list[list[Cell | str]] = []
    bed = one(own["formats"], format=_BED)["size"]
    for name, (compress, ram, size, load) in paper.formats.items():
        ours = next(iter(pick(own["formats"], format=name)), {})
        cost = ours.get("compress") if name != _BED else None
        rows.append(
            [
                name,
                *(number(ours.get("size")), number(size)),
                *(percent(ours["size"] / bed if ours else None), percent(size / paper.formats[_BED][2])),
                *(seconds(cost) if cost else "", number(compress)),
                *(megabytes(cost["peak_ram"]) if cost else "", number(ram)),
                *(seconds(ours["load"]) if "load" in ours else "", number(load)),
            ]
        )
    rows.insert(2, [f"{_BED}, in PLINK", *[""] * 8, timing(own["plink"][0]), number(paper.formats[_BED][3])])
    head = [
        "bytes",
        "paper MB",
        "of .bed",
        "paper",
        "compress s",
        "paper s",
        "peak MB",
        "paper MB",
        "load s",
        "paper s",
    ]
    return Table(["format", *head], rows)


def _figures(cohorts: list[tuple[str, _Published, Records]]) -> Iterator[Figure]:
    codes, windows, chunks, extents = list[Bars](), list[Lines](), list[Lines](), list[Bars]()
    for name, _, own in cohorts:
        methods = [_SPEEDGENE, _SNPACK]
        sizes = {
            f"code {code}": [median(row[f"code {code}"] for row in pick(own["codes"], format=m)) for m in methods]
            for code in range(1, 6)
        }
        quartiles = [tuple(np.percentile(_set_sizes(own, method), [25, 75])) for method in methods]
        codes.append(Bars(name, "", methods, sizes, stacked=True, unit="B", whiskers=quartiles))
        points = [(row["compress"]["median"], row["size"]) for row in own["window_kb"]]
        notes = [f"{row['window_kb']} kb" for row in own["window_kb"]]
        windows.append(Lines(name, "seconds to compress", "", {name: points}, unit="B", notes=notes))
        first = own["chunks"][0]["size"]
        for label, values in {
            "seconds to compress": [row["compress"]["median"] for row in own["chunks"]],
            "% larger than with one chunk": [100 * (row["size"] / first - 1) for row in own["chunks"]],
            "peak MB": [row["compress"]["peak_ram"] / 1e6 for row in own["chunks"]],
        }.items():
            series = {name: list(zip((row["chunks"] for row in own["chunks"]), values, strict=True))}
            chunks.append(Lines(name, "chunks", label, series, log="x"))
        groups, counts = [str(row["up_to_kb"]) for row in own["extents"]], [row["snps"] for row in own["extents"]]
        extents.append(Bars(name, "reference SNPs", groups, {name: counts}, "extent, up to so many kb", log=True))
    caption = (
        f"Figure 2. Median bytes by code over {_SETS} sets of up to 1,000 random SNPs, with the totals' quartiles."
        " Codes 4 and 5, which led in the paper's 1000g, show only where SNPs have many missing calls."
    )
    yield Figure("codes", caption, codes, len(cohorts))
    yield Figure("window", "Figure 3. The genotypes' size against time, for each window.", windows, len(cohorts))
    caption = (
        "Figure 4. Time, size and memory by chunks. A chunk has far fewer SNPs than in the paper, so borders cost more."
    )
    yield Figure("chunks", caption, chunks, 3, 2.8)
    caption = "Figure 5. Neighbourhood extents. A reference SNP that summarises no other has an extent of 0."
    yield Figure("extents", caption, extents, len(cohorts))
