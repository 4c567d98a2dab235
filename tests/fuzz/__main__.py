"""Fuzz the parsers and decoders under AddressSanitizer and UBSan. docs/testing.md says how."""

import argparse
import mmap
import os
import subprocess
import sys
import tempfile
import time
from fnmatch import fnmatch
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path[0] = str(ROOT / "tests")


def sanitized_environment():
    """Build a second copy of the packages, and give the variables that make Python use it."""
    base = ROOT / "build/sanitized"
    build = [sys.executable, "setup.py", "-q", "build", "--build-base", base, "--build-lib", base / "lib"]
    built = subprocess.run(build, cwd=ROOT, env=os.environ | {"GTBENCH_SANITIZE": "1"}, capture_output=True, text=True)
    if built.returncode:
        sys.exit(f"{built.stderr}\nThe build with the sanitizers failed; it needs gcc, libasan and libubsan.")
    # Python is not linked with either, and ASan must find the C++ runtime that other packages throw through.
    libraries = [
        subprocess.check_output([os.environ.get("CC", "gcc"), f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so")
    ]
    return {
        "PYTHONPATH": str(base / "lib"),
        "LD_PRELOAD": " ".join(libraries),
        "PYTHONMALLOC": "malloc",  # so that each bytes object has guard zones
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1:max_allocation_size_mb=4096"
        ":malloc_context_size=0:quarantine_size_mb=4",
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }


def work(options):
    from fuzz.campaign import run_target, watched
    from gtcore import native

    if not options.plain and b"__asan_report" not in Path(native.__file__).read_bytes():
        sys.exit(f"{native.__file__} was not built with the sanitizers")
    with open("progress", "r+b") as file, mmap.mmap(file.fileno(), 8) as progress:
        numbers = range(options.start, options.start + options.inputs)
        refused, findings = run_target(options.worker, numbers, options.seed, watched(progress))
    print(*findings.values(), sep="\n", end="", file=sys.stderr)
    used = (
        f"{options.inputs:,} inputs, {refused:,} refused, {len(findings)} findings, {time.process_time():.0f} s of CPU"
    )
    print(f"{options.worker:<32}{used}", flush=True)
    return 3 * bool(findings)


def main():
    parser = argparse.ArgumentParser("python tests/fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", default=["*"], help="names, or patterns such as 'genotypes/pbwt*'")
    parser.add_argument("--list", action="store_true", help="show the targets")
    parser.add_argument("--inputs", type=int, default=100_000, help="for each target")
    parser.add_argument("--start", type=int, default=0, help="the first input's number")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--plain", action="store_true", help="use the installed build, without the sanitizers")
    parser.add_argument("--worker", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.worker:
        return work(options)

    from fuzz.targets import every_target

    names = []
    for pattern in options.targets:
        names += [name for name in every_target() if fnmatch(name, pattern)] or parser.error(f"no target is {pattern}")
    if options.list:
        return print(*names, sep="\n")
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"} | ({} if options.plain else sanitized_environment())
    failed = False
    for name in names:
        with tempfile.TemporaryDirectory(prefix="gtbench-fuzz-") as folder:
            (progress := Path(folder, "progress")).write_bytes(bytes(8))
            command = [sys.executable, ROOT / "tests/fuzz", *sys.argv[1:], "--worker", name]
            status = subprocess.run(command, cwd=folder, env=environment).returncode
            if status not in (0, 3):
                number = int.from_bytes(progress.read_bytes(), "little")
                print(
                    f"{name:<32}CRASHED; repeat it with --seed {options.seed} --start {number} --inputs 1", flush=True
                )
            failed |= status != 0
    return int(failed)


sys.exit(main())
