"""The real cohorts that the experiments use if they are on this machine. Nothing is downloaded."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from gtbench import catalogue

DEBIAN_FOLDERS = [Path("/usr/share/doc/gemma/example")]


class Public(NamedTuple):
    name: str
    file: str
    credit: str
    remedy: str
    """How to get it."""

    def find(self) -> Path | None:
        places = (folder / self.file for folder in (*catalogue.folders(), catalogue.cache_folder(), *DEBIAN_FOLDERS))
        return next(filter(os.path.isfile, places), None)


def listed(name: str) -> Public:
    """One of `gtbench datasets`."""
    cohort = catalogue.cohorts()[name]
    return Public(name, cohort.file, cohort.citation, f"run gtbench datasets {name}")


_PUT_IT = f"in a folder that {catalogue.FOLDERS_VARIABLE} names"
HLC = Public(
    "HLC",
    "HLC.bed.gz",
    "the Human Liver Cohort's array (Schadt and others, 2008), from GEMMA's examples",
    "install Debian's gemma-doc",
)
ASW = Public(
    "HapMap ASW",
    "hapmap3_r2_b36_fwd.consensus.qc.poly.chr10_asw.unr.phased.gz",
    "chromosome 10 of the International HapMap 3 Consortium's release 2, an input of the paper",
    f"put that file of HapMap's {_PUT_IT}",
)
GEUVADIS = Public(
    "geuvadis358",
    "geuvadis358.vcf.gz",
    "common variants on chromosome 22 of 1000 Genomes Europeans, from the examples of QTLtools",
    f"put the genotypes of Debian's qtltools-example {_PUT_IT}, under that name",
)
