"""The lines before the records."""

from collections import Counter

from gtcore import Header, InputError, LossError, meta, to_bytes, to_text

COLUMNS = ("CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO")
_COLUMN_LINE = "#" + "\t".join(COLUMNS)
_PEDIGREE_KEYS = ("Family", "Individual", "Father", "Mother", "Sex", "Phenotype")


def has_format(header: Header) -> bool:
    return bool(header.samples) or header.parts.get("vcf.tail", b"").startswith(b"\tFORMAT")


def parse_header(name: str, lines: list[bytes], column_line: bytes, number: int) -> Header:
    line = to_text(column_line)
    names = line.rstrip("\t").split("\t")
    if names[:8] != _COLUMN_LINE.split("\t") or names[8:9] not in ([], ["FORMAT"]):
        if " " in "".join(names[:9]) or len(names) == 1:
            raise InputError(name, "the columns of a VCF must be separated by tabs, not by spaces or commas", number)
        raise InputError(name, f"the columns must be {' '.join(COLUMNS)}, then FORMAT and the samples", number)
    samples = names[9:]
    if "" in samples:
        raise InputError(name, f"the sample in column {samples.index('') + 10} has an empty name; give it one", number)
    if duplicate := _duplicate(samples):
        raise InputError(name, f"the sample name {duplicate} appears more than once; rename the repeats", number)
    parts = {"meta": b"".join(line + b"\n" for line in lines)}
    if tail := line[len(_column_line(samples)) :]:
        parts["vcf.tail"] = to_bytes(tail)
    return Header(tuple(samples), "vcf", parts)


def format_header(header: Header) -> bytes:
    if duplicate := _duplicate(list(header.samples)):
        raise LossError(f"a VCF cannot hold several samples named {duplicate}; rename the repeats first")
    column_line = to_bytes(_column_line(list(header.samples))) + header.parts.get("vcf.tail", b"")
    return with_all_meta(header).parts["meta"] + column_line + b"\n"


def _column_line(samples: list[str]) -> str:
    return "\t".join([_COLUMN_LINE, "FORMAT", *samples]) if samples else _COLUMN_LINE


def _duplicate(samples: list[str]) -> str | None:
    return next((name for name, count in Counter(samples).items() if count > 1), None)


def with_all_meta(header: Header) -> Header:
    """With ## lines if it had none. They also carry a PLINK pedigree, so that it is not lost."""
    lines = []
    if "fam" in header.parts:
        lines.append('##INFO=<ID=CM,Number=1,Type=Float,Description="Genetic position in centimorgans">')
        for name, row in zip(header.samples, header.parts["fam"].splitlines(), strict=True):
            values = [to_text(value) for value in row.split()]
            if values != ["0", name, "0", "0", "0", "-9"]:
                lines.append(
                    meta.format_line("SAMPLE", dict(zip(("ID", *_PEDIGREE_KEYS), (name, *values), strict=True)))
                )
    return meta.with_lines(header, lines) if lines or "meta" not in header.parts else header
