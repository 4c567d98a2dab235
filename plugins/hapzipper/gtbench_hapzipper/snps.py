"""Site columns as numbers: rs numbers, and 2-bit bases."""

import re

import numpy as np

from gtcore import Indices, Strings

BASES = "ACGT"
_CODES = np.full(256, -1)
_CODES[list(BASES.encode())] = range(4)
_REFSEQ = {f"NC_{number:06}": str(number) for number in range(1, 23)} | {
    "NC_000023": "X",
    "NC_000024": "Y",
    "NC_012920": "MT",
}


def base_codes(alleles: Strings) -> Indices:
    """0 to 3 for A, C, G and T, so that a base's complement is 3 less it; otherwise -1."""
    return np.where(alleles.lengths() == 1, _CODES[np.frombuffer(alleles.data, np.uint8)[alleles.starts[:-1]]], -1)


def bases(codes: Indices) -> Strings:
    """-1 is "."."""
    return Strings.of("." + BASES).take(codes + 1)


def rs_ids(numbers: Indices) -> Strings:
    """0 is "."."""
    text = b"\nrs".join([b"", *Strings.of_integers(numbers).data.split()]) + b"\n"
    return Strings(text.replace(b"\nrs0", b"\n.")[1:])


def rs_numbers(ids: Strings) -> Indices:
    """The inverse of `rs_ids`, with -1 for an ID that it would not give back."""
    values = Strings((b"\n" + ids.data).replace(b"\nrs", b"\n")[1:]).numbers()
    numbers = np.where((values > 0) & (values < 1 << 53), values, 0).astype(np.int64)
    given, remade = Strings.concat([ids, rs_ids(numbers)]).factorize().reshape(2, -1)
    return np.where(given == remade, numbers, -1)


def contig_key(name: str) -> str:
    """One name for 10, chr10 and dbSNP's NC_000010.11."""
    bare = re.sub("^chr", "", name, flags=re.IGNORECASE)
    return _REFSEQ.get(name.partition(".")[0], "MT" if bare == "M" else bare)
