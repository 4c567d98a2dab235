"""SpeedGene from its paper: try all three codes on each SNP."""

import math
import struct

from support.cohorts import bit_string, in_minor_alleles


def index_bits(subjects):
    return max(1, math.ceil(math.log2(subjects)))


def record(dosages):
    flipped, row = in_minor_alleles(dosages)
    b = index_bits(len(row))
    het, hom, missing = ([s for s, state in enumerate(row) if state == wanted] for wanted in (1, 2, 3))
    codes = {
        1: [(state, 2) for state in row],
        2: [(value, b) for value in (len(hom), len(het), len(missing), *hom, *het, *missing)],
        3: [(value, b) for value in (len(hom), len(missing), *hom, *missing)] + [(int(s == 1), 1) for s in row],
    }
    best = min(codes, key=lambda code: sum(width for _, width in codes[code]))
    return bytes([best + 4 * flipped]) + bit_string(codes[best])


def encode(matrix):
    offsets, body = b"", b""
    for row in matrix:
        offsets += struct.pack("<I", len(body))
        body += record(row)
    return offsets + body
