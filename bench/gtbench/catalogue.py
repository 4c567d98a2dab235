"""Public cohorts, found in a folder or downloaded, and always checked by their SHA-256."""

from __future__ import annotations

import logging
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import quote

import gtcore
from gtbench.harness import checksums
from gtbench.harness.programs import read_toml

FOLDERS_VARIABLE, MIRROR_VARIABLE = "GTBENCH_DATA", "GTBENCH_DATA_URL"
_HOST = "https://raw.githubusercontent.com"


@dataclass(frozen=True)
class PublicCohort:
    name: str
    description: str
    samples: int
    variants: int
    citation: str
    licence: str
    repository: str
    commit: str
    path: str
    """Within the repository."""
    file: str
    """Its name in a folder."""
    bytes: int
    sha256: str

    @property
    def url(self) -> str:
        host = os.environ.get(MIRROR_VARIABLE) or _HOST
        return f"{host.rstrip('/')}/{self.repository}/{self.commit}/{quote(self.path)}"

    def fetch(self) -> Path:
        """A user's folder is only read, so a wrong file there is an error. A wrong one in the cache is replaced."""
        for folder in folders():
            if (path := folder / self.file).is_file():
                if checksums.of_file(path) != self.sha256:
                    raise gtcore.InputError(path, f"its SHA-256 is not that of {self.name}; move it away or replace it")
                return path
        return self._download()

    def _download(self) -> Path:
        import pooch

        pooch.get_logger().setLevel(logging.ERROR)
        folder = cache_folder()
        if not (folder / self.file).exists():
            logging.getLogger("gtbench").warning("downloading %s, %.1f MB, to %s", self.name, self.bytes / 1e6, folder)
        try:
            return Path(pooch.retrieve(self.url, f"sha256:{self.sha256}", self.file, folder))
        except OSError as error:  # as are those of requests
            status = getattr(getattr(error, "response", None), "status_code", None)
            cause = f"HTTP status {status}" if status else error.strerror or type(error).__name__
        except ValueError:
            cause = "what arrived has another SHA-256"
        remedy = f"try again, or set {FOLDERS_VARIABLE} to a folder that has {self.file}"
        raise gtcore.InputError(self.url, f"{self.name} was not downloaded ({cause}); {remedy}")


def folders() -> list[Path]:
    """The user's own."""
    return [Path(folder) for folder in os.environ.get(FOLDERS_VARIABLE, "").split(os.pathsep) if folder]


def cache_folder() -> Path:
    import pooch

    return Path(pooch.os_cache("gtbench"))


@cache
def cohorts() -> dict[str, PublicCohort]:
    listed = read_toml(Path(__file__).with_suffix(".toml"))
    return {name: PublicCohort(name, **facts) for name, facts in listed.items()}


def is_public(origin: str) -> bool:
    """A file of that name comes first."""
    return origin in cohorts() and not os.path.isfile(origin)


def locate(origin: str) -> str:
    """The path of what a user gave as a dataset."""
    if is_public(origin):
        return str(cohorts()[origin].fetch())
    if origin != "-" and not gtcore.is_url(origin) and not os.path.exists(origin):
        raise gtcore.InputError(origin, "there is no such file, and `gtbench datasets` has no cohort of that name")
    return origin
