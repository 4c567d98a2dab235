"""What a round trip is compared by."""

import hashlib
import zlib
from collections.abc import Iterable
from pathlib import Path

from gtcore import Dosages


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


def of_dosages(blocks: Iterable[Dosages]) -> str:
    """The number of dosages and their CRC-32, however they are cut into blocks."""
    count = checksum = 0
    for block in blocks:
        count, checksum = count + block.size, zlib.crc32(block.data, checksum)
    return f"{count}:{checksum:08x}"


def folder_size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())
