"""The other end of `isolation.call`. The argument is a JSON file with the job; the outcome replaces it."""

import importlib
import json
import logging
import os
import sys
from pathlib import Path


def main(path: Path) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.getLogger("gtbench").addHandler(logging.NullHandler())  # the parent has given these warnings
    job = json.loads(path.read_text())
    try:
        outcome = {"result": getattr(importlib.import_module(job["module"]), job["function"])(**job["arguments"])}
    except Exception as error:
        outcome = {"error": " ".join(f"{type(error).__name__}: {error}".split())}
    path.write_text(json.dumps(outcome))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
