"""The contestants. Each compresses a folder's files into another folder, restores them, and loads dosages."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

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


@dataclass(frozen=True)
class CodecEntry:
    method: gtcore.Codec
    kind = "codec"

    def is_plain_bed(self, space: Workspace) -> bool:
        return self.method.id == space.format == "bed"

    def _path(self, space: Workspace) -> Path:
        return space.stored / ("data.bed" if self.is_plain_bed(space) else "data.gtpk")

    def note(self, space: Workspace) -> str:
        if self.method.id != "bed" or self.is_plain_bed(space):
            return ""
        return "a .bed set cannot hold all of this input, so this is its two bits a call in a .gtpk, with the remainder"

    def compress(self, space: Workspace) -> None:
        codec = None if self.is_plain_bed(space) else self.method
        gtcore.convert(space.source, unsynced(self._path(space), codec=codec), threads=space.threads)

    def decompress(self, space: Workspace, folder: Path) -> None:
        gtcore.convert(
            self._path(space), unsynced(folder / space.source.name, format=space.format), threads=space.threads
        )

    def load(self, space: Workspace) -> Iterator[gtcore.Dosages]:
        with gtcore.open(self._path(space), threads=space.threads) as cohort:
            yield from cohort.iter_dosages()

    def breakdown(self, space: Workspace) -> dict[str, int] | None:
        with gtcore.open(self._path(space)) as cohort:
            return cohort.reader.sizes()


@dataclass(frozen=True)
class CompressorEntry:
    method: Compressor
    kind = "general"

    def note(self, space: Workspace) -> str:
        return ""

    def compress(self, space: Workspace) -> None:
        for path in space.source.parent.iterdir():
            self.method.compress_file(path, space.stored / path.name, space.threads)

    def decompress(self, space: Workspace, folder: Path) -> None:
        for path in space.stored.iterdir():
            with (folder / path.name).open("wb") as file:
                file.writelines(self.method.read_file(path, space.threads))

    def load(self, space: Workspace) -> Iterator[gtcore.Dosages]:
        """A VCF streams into the parser. The readers of file sets need files, so those are restored first."""
        with tempfile.TemporaryDirectory(dir=space.stored.parent) as folder:
            plain: Path | Iterator[bytes] = Path(folder, space.source.name)
            if space.format == "vcf":
                plain = self.method.read_file(space.stored / space.source.name, space.threads)
            else:
                self.decompress(space, Path(folder))
            with gtcore.open(plain, threads=space.threads) as cohort:
                yield from cohort.iter_dosages()

    def breakdown(self, space: Workspace) -> dict[str, int] | None:
        if space.format != "bed":
            return None
        sizes = {_PART_OF_FILE[path.suffix]: path.stat().st_size for path in space.stored.iterdir()}
        return dict.fromkeys(gtcore.SIZE_PARTS, 0) | sizes


Entry = CodecEntry | CompressorEntry


def default_specs() -> list[str]:
    return list(dict.fromkeys([*gtcore.installed().codecs, *COMPRESSORS]))


def entry_for(spec: str) -> Entry:
    name, settings = gtcore.parse_spec(spec)
    if name in gtcore.installed().codecs and name in COMPRESSORS:
        raise gtcore.PluginError(f"a plugin's codec has the id '{name}', which is a general compressor's; rename it")
    if name in COMPRESSORS:
        return CompressorEntry(COMPRESSORS[name].configure(settings))
    if name not in default_specs():
        raise gtcore.UsageError(f"there is no codec or compressor '{name}'; choose from: {', '.join(default_specs())}")
    return CodecEntry(gtcore.installed().codec(spec))
