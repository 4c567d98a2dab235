"""What results were measured on."""

import os
import platform
import re
import subprocess
import zlib
from importlib import metadata
from pathlib import Path
from typing import Any

import gtcore

_LIBRARIES = ("gtbench", "numpy", "zstandard", "brotli", "isal", "cyvcf2", "pgenlib", "bgen", "zarr")


def describe() -> dict[str, Any]:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*:\s*(.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return {
        "cpu": model[1] if model else platform.processor() or platform.machine(),
        "cpus": os.cpu_count(),
        "avx2": gtcore.uses_avx2(),
        "memory": os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"),
        "system": f"{platform.system()} {platform.machine()}",
    }


def versions() -> dict[str, str]:
    """Python, the libraries that do the measured work, and every distribution with a plugin."""
    plugins = {point.dist.name: point.dist.version for point in metadata.entry_points(group="gtbench") if point.dist}
    libraries = {name: found.version for name in _LIBRARIES for found in metadata.distributions(name=name)}
    return {"python": platform.python_version(), **libraries, "zlib": zlib.ZLIB_RUNTIME_VERSION, **plugins}


def commit() -> str | None:
    """That of the clone which gtbench runs from, if it does, with `-dirty` if its code has changed since."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(Path(__file__).parent), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        git("ls-files", "--error-unmatch", __file__)  # an installed copy may lie within some other repository
        changed = git("status", "--porcelain", "--", ":/bench", ":/core", ":/plugins")
        return git("rev-parse", "--short=10", "HEAD") + "-dirty" * bool(changed)
    except (OSError, subprocess.CalledProcessError):
        return None
