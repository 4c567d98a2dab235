"""Reading the results: each dataset's rows in order, and the words that describe them."""

from typing import Any

Results = dict[str, Any]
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


def pareto_front(rows: list[Row]) -> list[Row]:
    """The entries that no other beats in both size and load time, smallest first."""
    front: list[Row] = []
    for row in sorted(verified(rows), key=lambda row: (row["size"], row["load"]["median"])):
        if not front or row["load"]["median"] < front[-1]["load"]["median"]:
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
