"""Builds every .pyx file as an extension module. The rest of the build is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

INCLUDE = Path("core/gtcore/include")
# For the fuzzer; see docs/testing.md.
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if os.environ.get("GTBENCH_SANITIZE") else []

extensions = [
    Extension(
        f"{source.parent.name}.{source.stem}",
        [str(source)],
        include_dirs=[str(INCLUDE), str(source.parent)],
        depends=[str(header) for folder in (INCLUDE, source.parent) for header in sorted(folder.glob("*.h"))],
        extra_compile_args=["-O1", "-g1", *SANITIZE] if SANITIZE else ["-O3", "-g0"],
        extra_link_args=SANITIZE,
    )
    for pattern in ("core/*/*.pyx", "plugins/*/*/*.pyx")
    for source in sorted(Path().glob(pattern))
]

# The loops check their own lengths and indices, once, before they start.
directives = {"boundscheck": False, "wraparound": False, "initializedcheck": False, "cdivision": True}

setup(
    ext_modules=cythonize(
        extensions,
        include_path=["core", *map(str, Path("plugins").iterdir())],
        build_dir="build/cython",
        compiler_directives=directives,
    ),
    options={"build_ext": {"parallel": True}},
)
