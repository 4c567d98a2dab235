"""The measurements. GBC's side of each is a GTB file."""

from __future__ import annotations

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import gtcore
from gtbench.harness import peers, runner
from gtbench.harness.entries import unsynced
from gtbench.harness.peers import Job
from gtbench.papers import public
from gtbench.papers.gbc.published import ACCESS, BOUNDS
from gtbench.papers.lab import Cohort, Lab, varied
from gtbench.papers.records import Named, Record, Records, gathered, one, pick
from gtbench.papers.tables import GENERAL
from gtbench.simulation import Design

_SAMPLES = (100, 1000, 20_000)
_WINDOWS = (1, 3, 6, 12, 24, 48, 96)
_LEVELS = {"zstd": (1, 3, 9, 16, 19), "lzma": (1, 3, 6, 9), "gzip": (1, 6, 9)}
_PROGRAMS = {"BCF": "bcf", "GTShark": "gtshark", "GBC 1.2 itself": "gbc-java"}
_CONTROL = "packed"
_ONE_THREAD = "--force --threads 1"


def measure(lab: Lab) -> Records:
    if lab.data:
        real = large = main = lab.users(one_contig=True)
    else:
        original = "1000 Genomes phase 3 and SG10K: 2,504 and 4,810 subjects"
        found = lab.public(public.listed("kg2504"), f"{original}, for sizes", 5000, one_contig=True)
        main = lab.stand_in("1000GP3-like", f"{original}, for times", Design(2504, 8000))
        real = found or lab.stand_in("a short 1000GP3-like", f"{original}, for sizes", Design(2504, 200))
        original = "UK Biobank and the paper's simulations: up to 500,000 subjects and more"
        large = lab.stand_in("biobank-like", original, Design(100_000, 100, phased=False))
    named = [*_headline(lab, real), *_unphased(lab, real), *_bounds(lab)]
    for cohort in dict.fromkeys([real, main, large]):
        named += _amdo(lab, cohort)
    for cohort in lab.subsets(large, _SAMPLES, varying=False):
        named += _by_samples(lab, cohort, with_subsets=cohort is large)
    return gathered([*named, *_on_one_cohort(lab, main)])


def _as_text(lab: Lab, cohort: Cohort, folder: Path) -> Path:
    """With all.gtb beside it, and nothing that a GTB cannot hold."""
    gtb, text = lab.write(cohort, "all.gtb", folder), folder / "all.vcf"
    gtcore.convert(gtb, unsynced(text), threads=lab.settings.threads)
    return text


def _compress(source: str, spec: str = "gbc", threads: int = 1) -> Job:
    return Job(
        "compress", "gtbench", f"compress {source} -o out.gtb --codec {spec} --lossy --force --threads {threads}"
    )


def _stored(lab: Lab, text: Path, spec: str) -> Record:
    [job], gtb = lab.time([_compress(text.name, spec)], text.parent), text.with_name("out.gtb")
    return {"size": gtb.stat().st_size, "compress": job["time"], "load": lab.load(gtb)}


def _headline(lab: Lab, cohort: Cohort) -> Named:
    """Figure 3b, and the sweep over compressors and levels."""
    text, facts = _as_text(lab, cohort, lab.new_folder()), {"cohort": cohort.name}
    yield "formats", facts | {"format": "VCF text", "size": text.stat().st_size}
    yield "formats", facts | {"format": "GBC"} | _stored(lab, text, "gbc")
    for name, row in lab.compare(text, _PROGRAMS | GENERAL, runner.WITH_LOAD, 1).items():
        named = facts | {"format": name}
        if row["status"] == "verified":
            yield "formats", named | {key: row[key] for key in ("size", "compress", "load")}
        else:
            yield "formats", named | {"tool": name, "task": "compress", "status": row["status"], "note": row["note"]}
    for compressor, levels in _LEVELS.items():
        for level in levels:
            stored = _stored(lab, text, f"gbc:compressor={compressor},level={level}")
            yield "levels", facts | {"compressor": compressor, "level": level} | stored


def _unphased(lab: Lab, cohort: Cohort) -> Named:
    """The paper's figure against GTShark is for unphased calls."""
    path = lab.new_folder() / "unphased.gtpk"
    gtcore.convert(cohort.path, unsynced(path, codec="speedgene"), keep="dosage")
    text = _as_text(lab, replace(cohort, path=path), lab.new_folder())
    for name, spec in (("GBC", "gbc"), ("GBC with LZMA", "gbc:compressor=lzma,level=9")):
        gtcore.convert(text, unsynced(gtb := lab.new_folder() / "out.gtb", codec=spec, lossy=True))
        yield "unphased", {"format": name, "size": gtb.stat().st_size}
    [shark] = lab.compare(text, {"": "gtshark"}, runner.ROUND_TRIP, 1, timed=False).values()
    yield "unphased", {"format": "GTShark", "size": shark.get("size")}


def _bounds(lab: Lab) -> Named:
    """Equations 6 and 7 are fitted to random bytes, which no compressor can shrink."""
    lab.tell("compressing random bytes")
    largest = min(max(lab.scaled(50_000), 1 << 14), 1 << 20)
    sizes = np.unique(np.geomspace(64, largest, 50).astype(int).tolist() + [beta for _, beta in BOUNDS.values()])
    for compressor in BOUNDS:
        codec: Any = gtcore.installed().codec(f"gbc:compressor={compressor}")
        for size in sizes.tolist():
            # As GBC has them: zstd without the checksum that gtbench adds, and LZMA with its size stated.
            compressed = len(codec.compress(lab.random.bytes(size), for_gtb=compressor == "lzma"))
            yield "bounds", {"compressor": compressor, "bytes": size, "compressed": compressed}


def _amdo(lab: Lab, cohort: Cohort) -> Named:
    def size(spec: str) -> int:
        return lab.write(cohort, "all.gtb", codec=spec).stat().st_size

    lab.tell(f"{cohort.name}: AMDO")
    sizes = {count: size(f"gbc:windows={count}") for count in _WINDOWS}
    yield from (("windows", {"cohort": cohort.name, "windows": count, "size": sizes[count]}) for count in sizes)
    yield "amdo", {"cohort": cohort.name, "amdo": True, "size": sizes[24]}
    yield "amdo", {"cohort": cohort.name, "amdo": False, "size": size("gbc:amdo=off")}


def _by_samples(lab: Lab, cohort: Cohort, with_subsets: bool) -> Named:
    """Figure 3c. For like levels of BGZF, GBC's text goes through bgzip, which has bcftools' deflate and level."""
    folder = lab.new_folder()
    text = _as_text(lab, cohort, folder)
    peers.copy_for_bcftools(folder, ["all"], lab.settings.threads, "gtb")
    jobs = [
        Job("compress", "bcftools", "view all.vcf -Ob -o out.bcf", "out.bcf"),
        replace(_compress(text.name), output="out.gtb"),
        *peers.view_jobs("decompress", "-Oz", 1, "out.vcf.gz", "gtb"),
        Job("text", "gtbench", f"view all.gtb -o /dev/null {_ONE_THREAD}"),
        Job("deflate", "bgzip", "-f -k all.vcf", "all.vcf.gz"),
    ]
    facts = {"samples": cohort.samples, "variants": cohort.variants, "input": text.stat().st_size}
    yield from (("samples", facts | record) for record in lab.time(jobs, folder))
    text.unlink()
    if with_subsets:
        yield from _subsets(lab, folder)
    shutil.rmtree(folder)


def _subsets(lab: Lab, folder: Path) -> Named:
    """Figures 3h and 3p. The subjects are in a new order, so that even all of them must be coded again."""
    with gtcore.open(folder / "all.gtb") as cohort:
        names = lab.random.permutation(cohort.samples).tolist()
    for count in sorted({max(1, len(names) // share) for share in (100, 10, 1)}):
        (folder / "chosen.txt").write_text("\n".join(names[:count]) + "\n")
        jobs = [
            Job("archive", "bcftools", "view all.bcf -I -S chosen.txt -Ob -o out.bcf", "out.bcf"),
            Job("archive", "gtbench", f"view all.gtb -I -S chosen.txt -o out.gtb {_ONE_THREAD}", "out.gtb"),
            Job("BGZF", "gtbench", f"view all.gtb -I -S chosen.txt -o out.vcf.gz {_ONE_THREAD}", "out.vcf.gz"),
        ]
        yield from (("subsets", {"subjects": count} | record) for record in lab.time(jobs, folder))


def _on_one_cohort(lab: Lab, cohort: Cohort) -> Named:
    folder = lab.new_folder()
    lab.tell("rearranging")
    peers.rearrange(cohort.path, folder, "gbc", "gtb")
    peers.rearrange(folder / "all.gtb", folder, _CONTROL)
    peers.copy_for_bcftools(folder, peers.REARRANGED, lab.settings.threads, "gtb")
    gtcore.convert(folder / "all.gtb", unsynced(folder / "all.vcf.gz"), threads=lab.settings.threads)
    selections = _selections(lab, folder)
    yield from _blocks(folder, selections["range"].removeprefix("-r "))
    yield from (("loads", {"file": name, "time": lab.load(folder / name)}) for name in ("all.gtb", "all.vcf.gz"))
    yield from _threads(lab, folder)

    def jobs(kind: str) -> list[Job]:
        access = [job for task, flags in selections.items() for job in peers.view_jobs(task, flags, 1, kind=kind)]
        return [*access, *peers.ld_jobs("all.vcf.gz", f"all.{kind}", 1), *peers.toolkit_jobs(1, kind)]

    unsorted = varied((job for job in jobs("gtb") if job.task in ACCESS), "unsorted", "all.gtb", "shuffled.gtb")
    timed = lab.time([*jobs("gtb"), *unsorted, *varied(jobs("gtpk"), "control")], folder)
    for job in pick(timed, tool="gtbench"):
        task = job["task"].partition(",")[0]  # what split says is its files' names
        if task != "split" and job.get("answer") != one(timed, task=task, tool="gtbench").get("answer"):
            raise gtcore.GtbenchError(f"{job['task']} gave other variants than {task}")
    yield from (("jobs", job) for job in timed)


def _selections(lab: Lab, folder: Path) -> dict[str, str]:
    """The flags for each of `ACCESS`."""
    with gtcore.open(folder / "all.gtb") as cohort:
        positions, sample = cohort.sites["POS"].to_numpy().clip(1), cohort.samples[-1]
    chosen = np.unique(lab.random.choice(positions, 1 + len(positions) // 1000, replace=False))
    (folder / "sites.tsv").write_text("".join(f"1\t{position}\n" for position in chosen))
    middle = positions[len(positions) // 2 :][: 1 + len(positions) // 100]
    flags = ["-R sites.tsv", f"-r 1:{middle[0]}-{middle[-1]}", f"-s {sample}", "-q 0.4 -Q 0.6"]
    return dict(zip(ACCESS, flags, strict=True))


def _blocks(folder: Path, region: str) -> Named:
    """How many of each file's blocks the index cannot rule out for the range."""
    start, end = map(int, region.partition(":")[2].split("-"))
    for name in ("all.gtb", "shuffled.gtb"):
        with gtcore.open(folder / name) as cohort:
            spans = [chunk.span or (start, end) for chunk in cohort.reader.chunks()]
            facts = {"file": name, "bytes": (folder / name).stat().st_size, "variants": cohort.shape[0]}
        yield (
            "blocks",
            facts | {"blocks": len(spans), "in_range": sum(low <= end and start <= high for low, high in spans)},
        )


def _threads(lab: Lab, folder: Path) -> Named:
    """Figure 3d. For equation 9, the time to write is what a discarded output saves."""
    most = lab.settings.threads
    for count in sorted({most, *(2**power for power in range(most.bit_length()))}):
        jobs = [_compress("all.vcf.gz", threads=count)]
        for task, kind in (("decompress", "-Oz"), ("text", "-Ov")):
            view = f"view all.gtb {kind} --force --threads {count} -o"
            jobs += [Job(task, "gtbench", f"{view} written")]
            jobs += [Job(f"{task}, discarded", "gtbench", f"{view} /dev/null")] * (count == 1)
        yield from (("threads", record | {"threads": count}) for record in lab.time(jobs, folder))
    (folder / "written").unlink()
