"""What a round trip is compared by."""

import hashlib
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import gtcore


def of_files(folder: Path) -> dict[str, str]:
    """The SHA-256 of each file, by its extension."""
    digests = {}
    for path in sorted(folder.iterdir()):
        digest = hashlib.sha256()
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                digest.update(piece)
        digests[path.suffix] = digest.hexdigest()
    return digests


def of_dosages(blocks: Iterable[gtcore.Dosages]) -> str:
    """The number of dosages and their CRC-32, however they are cut into blocks."""
    count = checksum = 0
    for block in blocks:
        count, checksum = count + block.size, zlib.crc32(block.data, checksum)
    return f"{count}:{checksum:08x}"


def of_numbers(array: NDArray[Any]) -> str:
    return f"{array.shape}:{zlib.crc32(array.tobytes()):08x}"


def of_values(path: Path) -> str:
    """Samples, sites, the alleles of each call and the phase of each heterozygote, however they are spelt or cut."""
    sums = [0] * 7
    with gtcore.open(path) as cohort:
        for block in (part for whole in cohort.iter_blocks(keep="gt") for part in whole.slices(256)):
            sites, alleles = block.sites, block.calls.genotypes().astype(np.int16)
            ids, spellings = block.calls.to_spellings()
            phased = np.array([b"|" in spelling for spelling in spellings])[ids] & (alleles[..., 0] != alleles[..., 1])
            parts = [gtcore.to_bytes(sites.contig) * len(sites), sites.pos.tobytes()]
            parts += [sites.column(name).data for name in ("ID", "REF", "ALT")]
            parts += [alleles[alleles != -2].tobytes(), phased.tobytes()]
            sums = [zlib.crc32(part, before) for part, before in zip(parts, sums, strict=True)]
        return f"{zlib.crc32(gtcore.Strings.of(cohort.samples).data)}:{sums}"


def of_variants(path: Path) -> str:
    """The variants' positions and dosages, in any order."""
    count = total = 0
    with gtcore.open(path) as cohort:
        for block in cohort.iter_blocks(keep="gt"):
            count += len(block)
            total += sum(map(zlib.crc32, (row.data for row in block.calls.dosages()), block.sites.pos.tolist()))
    return f"{count}:{total}"


def folder_size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())
