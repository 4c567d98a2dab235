"""The measurements."""

from __future__ import annotations

import shutil
from pathlib import Path

import numpy as np

import gtcore
from gtbench.harness import peers, runner, workloads
from gtbench.harness.entries import unsynced
from gtbench.papers import public
from gtbench.papers.gqt.published import COUNTED, COUNTS, KG_SAMPLES, MOST_SAMPLES, TABLE_S1
from gtbench.papers.lab import Cohort, Lab, varied
from gtbench.papers.records import Named, Record, Records, gathered, one
from gtbench.papers.tables import GENERAL
from gtbench.simulation import Design
from gtcore import toolkit

_SAMPLES = (28, 100, 205, 500, 1000, KG_SAMPLES)
_REAL_SUBSETS = (100, 500, 1000)
_PICTURE = (60, 400)  # samples and variants


def measure(lab: Lab) -> Records:
    return gathered(_measure(lab))


def _measure(lab: Lab) -> Named:
    if lab.data:
        whole = lab.users(one_contig=True)
        cohorts = list(lab.subsets(whole, _SAMPLES, varying=True))
        main = real = min(cohorts, key=lambda cohort: abs(cohort.samples - KG_SAMPLES))
        yield from _headline_of(lab, main)
    else:
        original = "1000 Genomes phase 3: 2,504 samples, 84.7 million variants"
        main = lab.stand_in("1000 Genomes-like", f"{original}, for times", Design(KG_SAMPLES, 8000))
        cohorts = list(lab.subsets(main, _SAMPLES, varying=True))
        for samples, variants in ((10_000, 1000), (MOST_SAMPLES, 200)):
            name = f"{lab.samples(samples):,} samples"
            cohorts.append(lab.stand_in(name, "the paper's simulations, and ExAC", Design(samples, variants)))
        found = lab.public(
            public.listed("kg2504"), f"{original}, for runs; sizes are of the whole file", 5000, one_contig=True
        )
        real = found or lab.stand_in("a short 1000 Genomes-like", f"{original}, for runs", Design(KG_SAMPLES, 200))
        yield from _real_files(lab) if found else _headline_of(lab, real)
    yield from _runs(lab, real)
    yield from _picture(lab, main)
    for cohort in cohorts:
        yield from _size_and_queries(lab, cohort)


def _real_files(lab: Lab) -> Named:
    """The headline, Figure 4B and Table S1, on files with all their INFO and FORMAT keys."""
    for name in (column.real for column in TABLE_S1.values() if column.real):
        if not (path := lab.find(public.listed(name))):
            continue
        lab.tell(f"{name}: sizes")
        text = lab.new_folder() / "all.vcf"
        gtcore.convert(path, unsynced(text), head=lab.scaled(25_000), threads=lab.settings.threads)
        sizes = _sizes(lab, text)
        if name == "kg2504":
            with gtcore.open(text) as cohort:
                names = np.array(cohort.samples)
            for count in _REAL_SUBSETS:
                chosen = names[np.sort(lab.random.permutation(len(names))[:count])].tolist()
                subset = lab.new_folder() / "all.vcf"
                toolkit.view(text, unsynced(subset), toolkit.Selection(samples=chosen, min_ac=toolkit.Bound(1)))
                yield "real_sizes", {"cohort": name} | _sizes(lab, subset)
            yield from _headline(lab, text, name, sizes)
        yield "real_sizes", {"cohort": name} | sizes


def _headline_of(lab: Lab, cohort: Cohort) -> Named:
    text = lab.write(cohort, "all.vcf")
    return _headline(lab, text, cohort.name, _sizes(lab, text))


def _headline(lab: Lab, text: Path, name: str, sizes: Record) -> Named:
    facts = {"cohort": name}
    yield "formats", facts | {"format": "VCF text", "size": sizes["vcf"]}
    yield "formats", facts | {"format": "PLINK", "size": sizes["plink"]}
    specs = {"BCF": "bcf", "GQT, lossless": "gqt"} | GENERAL
    rows = lab.compare(text, specs, runner.WITH_LOAD, 1)
    yield "formats", facts | {"format": "GQT", "size": sizes["gqt"]}
    for format, row in rows.items():
        yield (
            "formats",
            facts | {"format": format} | {key: row[key] for key in ("size", "compress", "load") if key in row},
        )


def _sizes(lab: Lab, text: Path) -> Record:
    """This leaves all.gtpk, all.bed and all.bcf beside all.vcf.

    As in the paper, GQT is its index, and the text of its variants under LZ77.
    """
    archive, bed, bcf = (text.with_suffix(suffix) for suffix in (".gtpk", ".bed", ".bcf"))
    gtcore.convert(text, unsynced(archive, codec="gqt", columns="plain"), threads=lab.settings.threads)
    gtcore.convert(archive, unsynced(bed, lossy=True), threads=lab.settings.threads)
    peers.copy_for_bcftools(text.parent, ["all"], lab.settings.threads)
    with gtcore.open(archive) as cohort:
        parts, (variants, samples) = cohort.reader.sizes() or {}, cohort.shape
        fixed = sum(chunk.statistics()["offset and check bytes"] for chunk in cohort.reader.chunks())
    return {
        "samples": samples,
        "variants": variants,
        "vcf": text.stat().st_size,
        "bcf": bcf.stat().st_size if bcf.exists() else None,
        "plink": bed.stat().st_size + bed.with_suffix(".bim").stat().st_size,
        "gqt": sum(parts.values()) - parts["remainder"] - parts["fields"],
        "lossless": sum(parts.values()),
        "offsets": fixed,
    }


def _first_block(lab: Lab, cohort: Cohort) -> tuple[gtcore.Dosages, gtcore.Indices]:
    """Its dosages, and the order that the codec gave its variants."""
    with gtcore.open(lab.write(cohort, "all.gtpk", codec="gqt")) as archive:
        chunk = next(iter(archive.reader.chunks()))
        encoded = chunk.encoded()
        assert encoded
        return chunk.block().calls.dosages(), stored_order(encoded)


def stored_order(encoded: gtcore.Encoded) -> gtcore.Indices:
    """A payload has it after a checksum."""
    if encoded.codec.version != 1:
        raise gtcore.PluginError(f"Figure 2 reads GQT's payloads of version 1, not {encoded.codec.version}")
    return np.frombuffer(encoded.payload, "<u2", encoded.shape.variants, 4).astype(np.int64)


def _runs(lab: Lab, cohort: Cohort) -> Named:
    sizes = lab.compare(cohort.path, {False: "gqt:sort=off", True: "gqt"}, runner.ROUND_TRIP, 1, timed=False)
    dosages, order = _first_block(lab, cohort)
    for ordered, row in sizes.items():
        lengths, counts = runs(dosages[order] if ordered else dosages)
        facts = {"cohort": cohort.name, "sorted": ordered, "samples": cohort.samples, "variants": len(dosages)}
        figures = {"mean_length": float(lengths.mean()), "median_runs": float(np.median(counts))}
        yield "runs", facts | {"index": row["bytes"]["genotypes"]} | figures
        for power, count in enumerate(np.bincount(np.log2(lengths).astype(int)).tolist()):
            yield "run_lengths", {"sorted": ordered, "from": 2**power, "runs": count}
        for count, edge in zip(*np.histogram(counts, 15), strict=False):
            yield "run_counts", {"sorted": ordered, "from": round(float(edge), 1), "samples": int(count)}


def runs(dosages: gtcore.Dosages) -> tuple[gtcore.Indices, gtcore.Indices]:
    """The lengths of all samples' runs of one genotype, and each sample's number of runs."""
    starts = np.ones(dosages.T.shape, bool)
    starts[:, 1:] = (dosages[1:] != dosages[:-1]).T
    return np.diff(np.flatnonzero(starts), append=starts.size), starts.sum(axis=1)


def _picture(lab: Lab, cohort: Cohort) -> Named:
    """Figure 2A: some samples, at the first variants that any of them carries. Each state is a digit."""
    dosages, order = _first_block(lab, cohort)
    shown = dosages[:, :: -(-cohort.samples // _PICTURE[0])] % 4
    kept = np.flatnonzero(shown.any(axis=1))[: _PICTURE[1]]
    for ordered, rows in ((False, kept), (True, order[np.isin(order, kept)])):
        for states in shown[rows].T:
            yield "picture", {"cohort": cohort.name, "sorted": ordered, "states": "".join(map(str, states))}


def _size_and_queries(lab: Lab, cohort: Cohort) -> Named:
    lab.tell(f"preparing {cohort.samples:,} samples")
    text = lab.write(cohort, "all.vcf")
    yield "sizes", _sizes(lab, text)
    text.unlink()
    folder = text.parent
    with gtcore.open(lab.write(cohort, "plain.gtpk", folder, codec="bed", columns="plain")) as plain:
        expected = workloads.count_rare(plain)
    first, _ = workloads.last_tenth(cohort.samples)
    (folder / "tenth.fam").write_text("".join((folder / "all.fam").read_text().splitlines(keepends=True)[first:]))
    jobs = peers.query_jobs(folder, 1)
    jobs += varied(jobs, "control", "all.gtpk", "plain.gtpk")
    jobs.append(peers.Job(COUNTS, "plink", "--bfile all --keep tenth.fam --freq --out counts --threads 1"))
    timed = lab.time(jobs, folder)
    if (counted := int(one(timed, task=COUNTED)["answer"])) != expected:
        raise gtcore.GtbenchError(f"the query counted {counted} rare variants, but the dosages have {expected}")
    yield from (("jobs", {"samples": cohort.samples} | job) for job in timed)
    shutil.rmtree(folder)
