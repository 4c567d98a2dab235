"""Reading the results: each dataset's rows in order, and the words that describe them."""

from typing import Any

from gtbench.report.document import Results

Row = dict[str, Any]

_FORMS = {
    "vcf": "VCF text",
    "bed": "a .bed set",
    "ped": ".ped and .map text",
    "linkage": "LINKAGE text",
    "hapmap3": "HapMap text",
    "hmp": "HapMap text",
}


def rows_of(results: Results, dataset: dict[str, Any]) -> list[Row]:
    """Smallest first, and then the entries that were not verified."""
    rows = [row for row in results["rows"] if row["dataset"] == dataset["name"]]
    return sorted(rows, key=lambda row: row.get("size", float("inf")))


def verified(rows: list[Row]) -> list[Row]:
    return [row for row in rows if row["status"] == "verified"]


def pareto_front(rows: list[Row], operation: str = "load") -> list[Row]:
    """The entries that no other beats in both size and the operation's time, smallest first."""
    front: list[Row] = []
    for row in sorted(verified(rows), key=lambda row: (row["size"], row[operation]["median"])):
        if not front or row[operation]["median"] < front[-1][operation]["median"]:
            front.append(row)
    return front


def describe(results: Results, dataset: dict[str, Any]) -> str:
    settings = results["settings"]
    return (
        f"{dataset['samples']:,} samples, {dataset['variants']:,} variants"
        + (", simulated with msprime" if dataset["simulated"] else "")
        + f"; {dataset['bytes']:,} bytes as {_FORMS.get(dataset['format'], dataset['format'])}"
        + f" (--keep {settings['keep']}"
        + (f" --head {settings['head']}" if settings["head"] else "")
        + ")"
    )
