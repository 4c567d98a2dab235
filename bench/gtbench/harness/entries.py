"""The contestants. Each compresses a folder's files into another folder, restores them, and opens what it stored."""

from __future__ import annotations

import logging
import os
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

import gtcore
from gtbench.harness.compressors import COMPRESSORS, Compressor

# No entry waits for the disk, which would be timed in place of the method.
unsynced = partial(gtcore.Output, durable=False)

# What a general compressor's copy of each file counts as.
_PART_OF_FILE = {".bed": "genotypes", ".bim": "sites", ".fam": "header"}


@dataclass(frozen=True)
class Workspace:
    """`source` is the input's main file, alone in its folder with its companions; `stored` is the entry's folder."""

    source: Path
    format: str
    stored: Path
    threads: int


class Entry(ABC):
    kind: ClassVar[str]
    method: gtcore.Configurable

    def facts(self) -> dict[str, Any]:
        """What its row says about it."""
        return {"entry": self.method.spec, "kind": self.kind, "parameters": self.method.settings}

    def note(self, space: Workspace) -> str:
        return ""

    @abstractmethod
    def compress(self, space: Workspace) -> None: ...

    @abstractmethod
    def decompress(self, space: Workspace, folder: Path) -> None: ...

    def path(self, space: Workspace) -> Path:
        return space.stored / space.source.name

    @contextmanager
    def as_file(self, space: Workspace) -> Iterator[Path]:
        """A file that gtbench reads."""
        yield self.path(space)

    @contextmanager
    def opened(self, space: Workspace) -> Iterator[gtcore.Cohort]:
        with self.as_file(space) as path, gtcore.open(path, threads=space.threads) as cohort:
            yield cohort

    def load(self, space: Workspace) -> Iterator[gtcore.Dosages]:
        with self.opened(space) as cohort:
            yield from cohort.iter_dosages()

    def breakdown(self, space: Workspace) -> dict[str, int] | None:
        return None


@dataclass(frozen=True)
class CodecEntry(Entry):
    method: gtcore.Codec
    kind = "codec"

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"codec_version": self.method.version, "model": self.method.model.value}

    def _is_plain_bed(self, space: Workspace) -> bool:
        return self.method.id == space.format == "bed"

    def path(self, space: Workspace) -> Path:
        return space.stored / ("data.bed" if self._is_plain_bed(space) else "data.gtpk")

    def note(self, space: Workspace) -> str:
        if self.method.id != "bed" or self._is_plain_bed(space):
            return ""
        return "a .bed set cannot hold all of this input, so this is its two bits a call in a .gtpk, with the remainder"

    def compress(self, space: Workspace) -> None:
        codec = None if self._is_plain_bed(space) else self.method
        gtcore.convert(space.source, unsynced(self.path(space), codec=codec), threads=space.threads)

    def decompress(self, space: Workspace, folder: Path) -> None:
        _restore(self.path(space), space, folder)

    def breakdown(self, space: Workspace) -> dict[str, int] | None:
        with self.opened(space) as cohort:
            return cohort.reader.sizes()


@dataclass(frozen=True)
class CompressorEntry(Entry):
    method: Compressor
    kind = "general"

    def compress(self, space: Workspace) -> None:
        for path in space.source.parent.iterdir():
            self.method.compress_file(path, space.stored / path.name, space.threads)

    def decompress(self, space: Workspace, folder: Path) -> None:
        for path in space.stored.iterdir():
            with (folder / path.name).open("wb") as file:
                file.writelines(self.method.read_file(path, space.threads))

    @contextmanager
    def as_file(self, space: Workspace) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=space.stored.parent) as folder:
            self.decompress(space, Path(folder))
            yield Path(folder, space.source.name)

    @contextmanager
    def opened(self, space: Workspace) -> Iterator[gtcore.Cohort]:
        """A VCF streams into the parser. The readers of file sets need files, so those are restored first."""
        if space.format == "vcf":
            with gtcore.open(self.method.read_file(self.path(space), space.threads), threads=space.threads) as cohort:
                yield cohort
        else:
            with super().opened(space) as cohort:
                yield cohort

    def breakdown(self, space: Workspace) -> dict[str, int] | None:
        if space.format != "bed":
            return None
        sizes = {_PART_OF_FILE[path.suffix]: path.stat().st_size for path in space.stored.iterdir()}
        return dict.fromkeys(gtcore.SIZE_PARTS, 0) | sizes


class Bcf(gtcore.Configurable):
    """BCF, through htslib."""

    id = "bcf"


class Pgen(gtcore.Configurable):
    """PLINK 2's .pgen, with a .pvar and a .psam as text, through pgenlib."""

    id = "pgen"


FORMATS = {kind.id: kind for kind in (Bcf, Pgen)}


@dataclass(frozen=True)
class FormatEntry(Entry):
    """One of the field's formats. It keeps values but not their spelling, so its round trip is checked by value."""

    method: gtcore.Configurable
    kind = "format"

    def path(self, space: Workspace) -> Path:
        return space.stored / f"data.{self.method.id}"

    def note(self, space: Workspace) -> str:
        pgen = "its .pvar is plain text; its load is pgenlib's own, and its other times are"
        timed = "its times are" if self.method.id == "bcf" else pgen
        return f"verified by its sites and calls, not byte for byte; {timed} those of gtbench's conversions"

    def compress(self, space: Workspace) -> None:
        gtcore.convert(space.source, unsynced(self.path(space)), threads=space.threads)

    def decompress(self, space: Workspace, folder: Path) -> None:
        _restore(self.path(space), space, folder)

    def load(self, space: Workspace) -> Iterator[gtcore.Dosages]:
        return _pgen_dosages(self.path(space)) if self.method.id == "pgen" else super().load(space)


def _restore(stored: Path, space: Workspace, folder: Path) -> None:
    """A format may have added header lines that the input's cannot hold. The checksums would show any real loss."""
    output = unsynced(folder / space.source.name, format=space.format, lossy=True)
    gtcore.convert(stored, output, threads=space.threads)


def _pgen_dosages(path: Path) -> Iterator[gtcore.Dosages]:
    """gtbench's reader rebuilds every call with its phase, which a user of PGEN would not do for dosages."""
    import pgenlib

    with (
        pgenlib.PvarReader(os.fsencode(path.with_suffix(".pvar"))) as sites,
        pgenlib.PgenReader(os.fsencode(path), pvar=sites) as reader,
    ):
        samples, variants = reader.get_raw_sample_ct(), reader.get_variant_ct()
        step = 1 + (1 << 18) // samples
        for start in range(0, variants, step):
            block = np.empty((min(step, variants - start), samples), np.int8)
            reader.read_range(start, start + len(block), block, allele_idx=0)
            # These are REF counts, with -9 for missing. 2 - (-9) ends in the bits 11, and 3 becomes -1.
            np.bitwise_and(np.subtract(2, block, out=block), 3, out=block)
            yield np.bitwise_or(block, -(block == 3).view(np.int8), out=block)


def default_specs() -> list[str]:
    return list(dict.fromkeys([*gtcore.installed().codecs, *COMPRESSORS]))


def entry_for(spec: str) -> Entry:
    name, settings = gtcore.parse_spec(spec)
    registry = gtcore.installed()
    if name in COMPRESSORS or name in FORMATS:
        if name in registry.codecs:
            message = "plugin %s: its codec '%s' has a baseline's id, so it is not compared; rename it"
            logging.getLogger("gtbench").warning(message, registry.owner("codecs", name), name)
        if name in FORMATS:
            return FormatEntry(FORMATS[name].configure(settings))
        return CompressorEntry(COMPRESSORS[name].configure(settings))
    try:
        return CodecEntry(registry.codec(spec))
    except gtcore.UsageError:
        if name in registry.codecs:
            raise
    choices = ", ".join(["all", *default_specs(), *FORMATS])
    raise gtcore.UsageError(f"there is no codec, compressor or format '{name}'; choose from: {choices}")


def entries_for(specs: list[str]) -> list[Entry]:
    """Each once. `all` stands for the default ones."""
    entries = []
    for spec in specs:
        for one in default_specs() if spec == "all" else [spec]:
            try:
                entries.append(entry_for(one))
            except Exception as error:
                if spec != "all":
                    raise
                message = "plugin %s: its codec '%s' cannot be set up, so it is not compared (%r)"
                logging.getLogger("gtbench").warning(message, gtcore.installed().owner("codecs", one), one, error)
    return list({entry.method.spec: entry for entry in entries}.values())
