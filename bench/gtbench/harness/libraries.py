"""The field's formats, read by their own libraries as their users would. Each call starts by opening the file."""

from __future__ import annotations

import itertools
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gtbench.harness.workloads import Target, last_tenth, rare_among
from gtcore import Dosages, Indices

_BLOCK_CALLS = 1 << 18
Alleles = NDArray[np.signedinteger]
"""(variants, samples, ploidy): -1 is missing, and -2 pads a call of lower ploidy."""


@dataclass(frozen=True)
class Library(ABC):
    path: Path
    threads: int

    @abstractmethod
    def dosages(self, first_sample: int = 0) -> Iterator[Dosages]:
        """Of every variant, block by block."""

    @abstractmethod
    def region(self, target: Target) -> Iterator[Dosages]: ...

    @abstractmethod
    def allele_counts(self) -> Indices: ...

    def answer(self, workload: str, target: Target) -> NDArray[Any]:
        if workload == "region":
            return np.concatenate([np.empty((0, target.samples), np.int8), *self.region(target)])
        if workload == "sample":
            return np.concatenate(list(self.dosages(target.samples - 1)))
        if workload == "counts":
            return self.allele_counts()
        return np.array([rare_among(self.dosages(last_tenth(target.samples)[0]), target.samples)])


def _as_dosages(alleles: Alleles) -> Dosages:
    """NumPy is slow along a short last axis, so that one is a loop."""
    dosages, missing = np.zeros(alleles.shape[:2], np.int8), alleles[..., 0] < 0
    for allele in np.moveaxis(alleles, 2, 0):
        dosages += allele > 0
        missing |= allele == -1
    return np.bitwise_or(dosages, -missing.view(np.int8), out=dosages)


def _as_counts(blocks: Iterable[Alleles]) -> Indices:
    parts = []
    for block in blocks:
        rows = block.reshape(len(block), -1)
        parts.append(np.zeros((len(rows), 1 + max(0, rows.max())), np.int64))
        greatest = rows.max(axis=1)
        for allele in range(parts[-1].shape[1]):
            chosen = greatest >= allele if allele > 1 else slice(None)
            parts[-1][chosen, allele] = np.count_nonzero(rows[chosen] == allele, axis=1)
    width = max(part.shape[1] for part in parts)
    return np.concatenate([np.pad(part, [(0, 0), (0, width - part.shape[1])]) for part in parts])


def _cyvcf2_calls(records: Iterable[Any], samples: int) -> Iterator[Alleles]:
    """Asking each record for its keys first would add a third to the time of a small cohort."""
    for record in records:
        try:
            yield record.genotype.array()
        except Exception:  # cyvcf2 has no class of its own for this
            if "GT" in record.FORMAT:
                raise
            yield np.full((samples, 3), -1, np.int16)


class Htslib(Library):
    """An indexed .vcf.gz or BCF, through cyvcf2."""

    def _alleles(self, first_sample: int = 0, target: Target | None = None) -> Iterator[Alleles]:
        import cyvcf2

        with closing(cyvcf2.VCF(str(self.path), threads=None if target else self.threads)) as file:
            if first_sample:
                file.set_samples(file.samples[first_sample:])
            samples = len(file.samples)
            # htslib also gives the variants that start before a region and reach into it.
            records = (one for one in file(target.region) if target.start <= one.POS) if target else file
            for _, alike in itertools.groupby(_cyvcf2_calls(records, samples), attrgetter("shape")):
                while block := list(itertools.islice(alike, 1 + _BLOCK_CALLS // samples)):
                    yield np.array(block)[..., :-1]  # the last column is the phase

    def dosages(self, first_sample: int = 0) -> Iterator[Dosages]:
        return map(_as_dosages, self._alleles(first_sample))

    def region(self, target: Target) -> Iterator[Dosages]:
        return map(_as_dosages, self._alleles(target=target))

    def allele_counts(self) -> Indices:
        return _as_counts(self._alleles())


class Zarr(Library):
    """VCF Zarr, through zarr."""

    def _array(self, name: str) -> Any:
        import zarr

        return zarr.open_array(self.path / name, mode="r")

    def _alleles(self, first_sample: int = 0) -> Iterator[Alleles]:
        calls = self._array("call_genotype")
        step = calls.chunks[0] * self.threads  # zarr decodes the chunks of one read at once
        return (calls[start : start + step, first_sample:] for start in range(0, calls.shape[0], step))

    def dosages(self, first_sample: int = 0) -> Iterator[Dosages]:
        return map(_as_dosages, self._alleles(first_sample))

    def region(self, target: Target) -> Iterator[Dosages]:
        contig = self._array("contig_id")[:].tolist().index(target.contig)
        index = self._array("region_index")[:]  # a chunk, a contig, and its first and last position
        near = index[(index[:, 1] == contig) & (index[:, 2] <= target.end) & (index[:, 3] >= target.start), 0]
        calls, contigs, positions = map(self._array, ("call_genotype", "variant_contig", "variant_position"))
        for chunk in np.unique(near).tolist():
            span = slice(chunk * calls.chunks[0], (chunk + 1) * calls.chunks[0])
            places = positions[span]
            yield _as_dosages(
                calls[span][(contigs[span] == contig) & (places >= target.start) & (places <= target.end)]
            )

    def allele_counts(self) -> Indices:
        return _as_counts(self._alleles())


class Pgenlib(Library):
    """A .pgen with its .pvar.zst, which is read only where positions or alleles are needed."""

    def _sites(self) -> Any:
        import pgenlib

        return pgenlib.PvarReader(os.fsencode(f"{self.path}.pvar.zst"))

    def _calls(self, sites: Any = None) -> Any:
        import pgenlib

        try:
            return pgenlib.PgenReader(os.fsencode(f"{self.path}.pgen"), pvar=sites)
        except RuntimeError:
            if sites:
                raise
        return self._calls(self._sites())  # a file with several ALT alleles does not open without them

    def dosages(self, first_sample: int = 0) -> Iterator[Dosages]:
        with self._calls() as reader:
            yield from _pgenlib_dosages(reader, first_sample)

    def region(self, target: Target) -> Iterator[Dosages]:
        with self._sites() as sites, self._calls(sites) as reader:
            positions = np.fromiter(map(sites.get_variant_pos, range(sites.get_variant_ct())), np.int64)
            near = np.flatnonzero((positions >= target.start) & (positions <= target.end)).tolist()
            contig = plink_contig(target.contig)
            rows = [row for row in near if plink_contig(sites.get_variant_chrom(row).decode()) == contig]
            block = np.empty((len(rows), target.samples), np.int8)
            reader.read_list(np.array(rows, np.uint32), block, allele_idx=0)
            yield _from_ref_counts(block)

    def allele_counts(self) -> Indices:
        with self._sites() as sites, self._calls(sites) as reader:
            calls = np.empty((sites.get_variant_ct(), 4), np.uint32)  # with 0, 1 and 2 ALT alleles, and missing
            for row, found in enumerate(calls):
                reader.count(row, found)
            counts = np.zeros((len(calls), sites.get_max_allele_ct()), np.int64)
            counts[:, :2] = calls[:, 1:2] + 2 * calls[:, [0, 2]]
            alleles = np.empty(2 * reader.get_raw_sample_ct(), np.int32)
            for row in range(len(calls)) if counts.shape[1] > 2 else ():
                if sites.get_allele_ct(row) > 2:
                    reader.read_alleles(row, alleles)
                    counts[row] = np.bincount(alleles[alleles >= 0], minlength=counts.shape[1])
        return counts


class Bgen(Library):
    """A BGEN of two alleles a variant, through the bgen package. Its dosages are rounded to calls."""

    def _blocks(self, target: Target | None = None) -> Iterator[Dosages]:
        import bgen

        def is_wanted(variant: Any) -> bool:
            return not target or (
                target.start <= variant.pos <= target.end and plink_contig(variant.chrom) == plink_contig(target.contig)
            )

        with bgen.BgenReader(str(self.path), delay_parsing=True) as file:
            samples = len(file.samples)
            rows = (one.alt_dosage * (2 / one.ploidy) for one in filter(is_wanted, file))  # plink2 makes some haploid
            # One buffer, as new ones would cost a fault for each page.
            buffer = np.empty((1 + _BLOCK_CALLS // samples, samples), np.float32)
            while True:
                filled = 0
                for filled, row in enumerate(itertools.islice(rows, len(buffer)), 1):
                    buffer[filled - 1] = row
                if not filled:
                    return
                block = np.rint(buffer[:filled], out=buffer[:filled])
                yield np.fmax(block, -1, out=block).astype(np.int8)  # NaN becomes -1

    def dosages(self, first_sample: int = 0) -> Iterator[Dosages]:
        return (block[:, first_sample:] for block in self._blocks())

    def region(self, target: Target) -> Iterator[Dosages]:
        return self._blocks(target)

    def allele_counts(self) -> Indices:
        counts = [(2 * (block >= 0).sum(axis=1), np.maximum(block, 0).sum(axis=1)) for block in self._blocks()]
        called, alt = np.concatenate(counts, axis=1)
        return np.column_stack([called - alt, alt])


def plink_contig(name: str) -> str:
    """PLINK and others respell the human chromosomes."""
    bare = name.removeprefix("chr")
    return {"23": "X", "24": "Y", "25": "XY", "26": "MT", "M": "MT"}.get(bare, bare)


def _from_ref_counts(block: Dosages) -> Dosages:
    """pgenlib has -9 for a missing call."""
    missing = block < 0
    np.subtract(2, block, out=block)
    return np.bitwise_or(block, -missing.view(np.int8), out=block) if missing.any() else block


def _pgenlib_dosages(reader: Any, first_sample: int = 0) -> Iterator[Dosages]:
    samples, variants = reader.get_raw_sample_ct() - first_sample, reader.get_variant_ct()
    if first_sample:
        reader.change_sample_subset(np.arange(first_sample, first_sample + samples, dtype=np.uint32))
    step = 1 + _BLOCK_CALLS // samples
    for start in range(0, variants, step):
        block = np.empty((min(step, variants - start), samples), np.int8)
        reader.read_range(start, start + len(block), block, allele_idx=0)
        yield _from_ref_counts(block)


def is_variant_major(bed: Path) -> bool:
    """pgenlib reads no other .bed."""
    with bed.open("rb") as file:
        return file.read(3)[2:] == b"\1"


def bed_dosages(bed: Path) -> Iterator[Dosages]:
    """Without the .bim, as no other entry's load reads its sites."""
    import pgenlib

    samples = sum(1 for line in bed.with_suffix(".fam").read_bytes().splitlines() if line.strip())
    with pgenlib.PgenReader(os.fsencode(bed), raw_sample_ct=samples) as reader:
        yield from _pgenlib_dosages(reader)
