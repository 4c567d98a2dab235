"""The field's formats as entries. Each is written by its own program, with its index, and read by its own library."""

from __future__ import annotations

import importlib.util
import sys
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

import gtcore
from gtbench.harness import libraries
from gtbench.harness.entries import Workspace
from gtbench.harness.programs import ProgramEntry
from gtbench.harness.workloads import Target
from gtcore.programs import Program

_PLINK = "plink2 --allow-extra-chr --threads {threads}"
_LARGE_ARRAY = 16 << 20


class FormatEntry(ProgramEntry):
    kind = "format"
    has_queries = True
    library: ClassVar[type[libraries.Library]]
    modules: ClassVar[tuple[str, ...]]
    suffix: ClassVar[str] = ""
    remedy: ClassVar[str] = "pip install ."

    def absence(self) -> str:
        absent = [name for name in self.modules if not importlib.util.find_spec(name)]
        return f"{absent[0]} is not installed; it comes with: {self.remedy}" if absent else super().absence()

    def _reader(self, space: Workspace) -> libraries.Library:
        return self.library(space.stored / f"data{self.suffix}", space.threads)

    def warm_up(self, space: Workspace) -> None:
        """Until glibc has seen a large array freed, it returns each block to the system, and the next one then costs a
        fault for each page. A codec's own arrays are large enough, and so is something in most users' scripts.
        """
        np.empty(_LARGE_ARRAY, np.uint8)
        next(self.load(space))

    def load(self, space: Workspace) -> Iterator[gtcore.Dosages]:
        return self._reader(space).dosages()

    def answer(self, workload: str, space: Workspace, target: Target) -> NDArray[Any]:
        return self._reader(space).answer(workload, target)


class _Htslib(FormatEntry):
    library, modules = libraries.Htslib, ("cyvcf2",)


class _Bcf(_Htslib):
    suffix = ".bcf"  # cyvcf2 tells the kind of index by this


class _Zarr(FormatEntry):
    library, modules, remedy = libraries.Zarr, ("bio2zarr", "vcztools", "cyvcf2"), "pip install '.[zarr]'"
    rounding = 0.0005  # vcztools writes three decimals, though the arrays hold float32


class _ByPlink(FormatEntry):
    """A .bed set goes in and comes out as one."""

    writing: ClassVar[str]
    reading: ClassVar[str]

    def program_for(self, format: str) -> Program:
        if format != "bed":
            return self.program
        return replace(
            self.program,
            takes="bed",
            compress=f"{_PLINK} --bfile {{input_prefix}} {self.writing}".split(),
            decompress=f"{_PLINK} {self.reading} --make-bed --out {{restored_prefix}}".split(),
        )

    def stored_facts(self, space: Workspace) -> dict[str, Any]:
        (space.stored / "data.log").unlink(missing_ok=True)  # no part of the format
        return super().stored_facts(space)


class _Pgen(_ByPlink):
    library, modules = libraries.Pgenlib, ("pgenlib",)
    writing, reading = "--make-pgen vzs --out {stored}", "--pfile {stored} vzs"


class _Bgen(_ByPlink):
    library, modules, remedy, suffix = libraries.Bgen, ("bgen",), "pip install '.[bgen]'", ".bgen"
    writing = "--export bgen-1.2 bits=8 ref-first --out {stored}"
    reading = "--bgen {stored}.bgen ref-first --sample {stored}.sample"


_VCF_GZ = Program(
    "vcf.gz",
    [["bgzip", "-@", "{threads}", "-c", "{input}"], ["tabix", "-p", "vcf", "{stored}"]],
    ["bgzip", "-@", "{threads}", "-d"],
    description="VCF by bgzip, with its tabix index.",
    stdin=["decompress"],
    stdout=["compress", "decompress"],
    version=["bgzip", "--version"],
)
_BCF = Program(
    "bcf",
    [
        ["bcftools", "view", "--no-version", "--threads", "{threads}", "-Ob", "-o", "{stored}.bcf", "{input}"],
        ["bcftools", "index", "--threads", "{threads}", "{stored}.bcf"],
    ],
    ["bcftools", "view", "--no-version", "--threads", "{threads}", "-o", "{restored}", "{stored}.bcf"],
    description="BCF by bcftools, with its index.",
    keeps="gt",
    version=["bcftools", "--version"],
)
_PGEN = Program(
    "pgen",
    f"{_PLINK} --vcf {{input}} {_Pgen.writing}".split(),
    f"{_PLINK} {_Pgen.reading} --export vcf id-paste=iid --out {{restored_prefix}}".split(),
    description="PLINK 2's .pgen, .pvar.zst and .psam, by plink2.",
    keeps="dosages",
    needs=["diploid"],
    version=["plink2", "--version"],
)
_BGEN = replace(
    _PGEN,
    id="bgen",
    compress=f"{_PLINK} --vcf {{input}} {_Bgen.writing}".split(),
    decompress=f"{_PLINK} {_Bgen.reading} --export vcf id-paste=iid --out {{restored_prefix}}".split(),
    description="BGEN 1.2 with 8 bits and zlib, as UK Biobank has it, and its .sample, by plink2.",
    needs=["diploid", "biallelic"],
)
_VCZ = Program(
    "vcz",
    [
        ["tabix", "-p", "vcf", "{input}"],
        [sys.executable, "-m", "bio2zarr", "vcf2zarr", "convert", "-Q", "-p", "{threads}", "{input}", "{stored}"],
    ],
    [sys.executable, "-m", "vcztools", "view", "--encode-threads", "{threads}", "-o", "{restored}", "{stored}"],
    description="VCF Zarr, by bio2zarr, which needs an indexed .vcf.gz, and vcztools.",
    takes="vcf.gz",
    keeps="gt",
    version=[sys.executable, "-m", "bio2zarr", "--version"],
)

FORMATS = {entry.spec: entry for entry in (_Htslib(_VCF_GZ), _Bcf(_BCF), _Pgen(_PGEN), _Bgen(_BGEN), _Zarr(_VCZ))}
