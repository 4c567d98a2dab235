"""The measurements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import gtcore
from gtbench.harness import checksums
from gtbench.harness.peers import Job
from gtbench.papers import plink_sets, public
from gtbench.papers.lab import Cohort, Lab, minor_frequencies, statistics
from gtbench.papers.plink_sets import SNPACK, SPEEDGENE, TEXT
from gtbench.papers.records import Named, Record, Records, gathered
from gtbench.papers.snpack.published import DATASETS, FROM_TEXT, PARTS
from gtbench.simulation import Design

_WINDOWS_KB, _CHUNKS, _SETS, _BINS = (10, 20, 50, 100, 200), (1, 2, 4, 8, 16, 32), 20, 10
_PHASE_1 = 1092


def measure(lab: Lab) -> Records:
    return gathered(
        (experiment, {"cohort": cohort.name, "like": like} | record)
        for cohort, like, is_timed in _cohorts(lab)
        for experiment, record in _experiments(lab, cohort, like, is_timed)
    )


def _cohorts(lab: Lab) -> Iterator[tuple[Cohort, str, bool]]:
    """Each with the paper's dataset that it is like, and whether it is long enough for the tables and sweeps."""
    if lab.data:
        cohort = lab.users()
        yield cohort, "WTCCC" if np.median(minor_frequencies(cohort)) > 0.05 else "1000g", True
        return
    wtccc, kg = (DATASETS[name].description for name in ("WTCCC", "1000g"))
    array = Design(2000, 2000, spacing=6000, phased=False, missing=0.005, errors=0.001)
    yield lab.public(public.HLC, wtccc, 18_000) or lab.stand_in("WTCCC-like", wtccc, array), "WTCCC", True
    yield lab.stand_in("1000g-like", kg, Design(_PHASE_1, 10_000, phased=False, named=True)), "1000g", True
    if real := lab.public(public.listed("kg2504"), f"{kg}; so {_PHASE_1:,} of its samples are used", 5000):
        yield next(lab.subsets(real, [_PHASE_1], varying=True)), "1000g", False


def _experiments(lab: Lab, cohort: Cohort, like: str, is_timed: bool) -> Named:
    window = 1000 * DATASETS[like].window_kb
    spec, bed = f"snpack:window={window}", lab.write(cohort, "data.bed")
    if is_timed:
        yield from _from_text(lab, cohort)
        yield from plink_sets.measure(lab, bed, {SPEEDGENE: "speedgene", SNPACK: spec})
        yield from _sweeps(lab, bed, spec)
    lab.tell("counting codes")
    yield from (("codes", record) for record in _random_sets(lab, cohort, recoded=False))
    if like == "1000g":
        yield from (("recoded", record) for record in _random_sets(lab, cohort, recoded=True))
    yield from _references(lab, cohort, window, plink_sets.text_bytes(bed))


def _sweeps(lab: Lab, bed: Path, spec: str) -> Named:
    """To a .pck, with the longest blocks that the core allows, since the paper holds a chromosome as one piece."""
    specs = {("window_kb", kb): f"snpack:window={1000 * kb}" for kb in _WINDOWS_KB}
    specs |= {("chunks", count): f"{spec},chunks={count}" for count in _CHUNKS}
    command = f"compress {bed.name} -o out.pck --force --threads {lab.settings.threads} --codec"
    jobs = [Job(one, "gtbench", f"{command} {one},block={1 << 20}", "out.pck") for one in specs.values()]
    expected = checksums.of_variants(bed)
    for (key, value), job in zip(specs, lab.time(jobs, bed.parent), strict=True):
        if job["answer"] != expected:
            raise gtcore.GtbenchError(f"{job['task']} did not give the calls back")
        yield key, {key: value, "size": job["size"], "compress": job["time"]}


def _from_text(lab: Lab, cohort: Cohort) -> Named:
    """The paper's SpeedGene read text, where SNPack read the .bed."""
    ped = lab.write(cohort, "data.ped")
    yield "formats", {"format": TEXT, "size": checksums.folder_size(ped.parent)}
    job = Job("compress", "gtbench", "compress data.ped -o data.gtpk --codec speedgene --force --threads 1")
    yield "formats", {"format": FROM_TEXT, "compress": lab.time([job], ped.parent)[0]["time"]}
    ped.unlink()


def _references(lab: Lab, cohort: Cohort, window: int, text: int) -> Named:
    """Table 3 and Figure 5."""
    counts, extents = Counter[str](), []
    with gtcore.open(lab.write(cohort, "data.gtpk", codec=f"snpack:window={window}")) as archive:
        for chunk in archive.reader.chunks():
            encoded = chunk.encoded()
            assert encoded
            counts.update(chunk.statistics() | {"payload": len(encoded.payload)})
            extents.append(neighbourhood_extents(encoded, chunk.positions()))
        yield "shapes", {"samples": cohort.samples, "variants": cohort.variants, "contigs": len(archive.contigs)}
    single = sum(counts[f"code {code} bytes"] for code in range(1, 6))
    sizes = single, counts["code 6 bytes"], counts["payload"] - single - counts["code 6 bytes"], text
    snps = cohort.variants - counts["code 6 variants"], counts["code 6 variants"], None, None
    for part, size, count in zip(PARTS, sizes, snps, strict=True):
        yield "parts", {"part": part, "size": size, "snps": count}
    step = 2 * window // _BINS
    for place, count in enumerate(np.bincount(-(-np.concatenate(extents) // step), minlength=_BINS + 1).tolist()):
        yield "extents", {"up_to_kb": place * step // 1000, "snps": count}


def _random_sets(lab: Lab, cohort: Cohort, recoded: bool) -> Iterator[Record]:
    """Section 3.2: the bytes in each code, for sets of 1,000 random SNPs. `recoded` makes 0/0 a missing call."""
    sets = [lab.random.permutation(cohort.variants)[:1000] for _ in range(_SETS)]
    totals = {(draw, method): Counter[str]() for draw in range(_SETS) for method in (SPEEDGENE, SNPACK)}
    start = 0
    with gtcore.open(cohort.path) as source:
        for block in source.iter_blocks():
            for (draw, method), total in totals.items():
                rows = sets[draw] - start
                if len(rows := np.sort(rows[(rows >= 0) & (rows < len(block))])):
                    chosen = _without_reference_calls(block.take(rows)) if recoded else block.take(rows)
                    total.update(statistics("speedgene" if method == SPEEDGENE else "snpack:window=0", chosen))
            start += len(block)
    for (draw, method), total in totals.items():
        yield {"set": draw, "format": method, **{f"code {code}": total[f"code {code} bytes"] for code in range(1, 6)}}


def _without_reference_calls(block: gtcore.Block) -> gtcore.Block:
    dosages = block.calls.dosages().clip(0).astype(np.uint32)
    return gtcore.Block(block.sites, gtcore.Calls.from_spellings(dosages, [b"./.", b"0/1", b"1/1"]))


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
