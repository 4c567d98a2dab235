"""Durbin's algorithm 1 on lists, and a decoder of level=fast for phased biallelic calls with none missing."""

from itertools import groupby

from support.naive_range import RangeDecoder

LEAST_TO_SORT = 6


def minor(row):
    """The haplotypes that have the rarer allele, as 1s."""
    return [1 - allele for allele in row] if 2 * sum(row) > len(row) else list(row)


def sorted_by(order, row):
    return [one for one in order if not row[one]] + [one for one in order if row[one]]


def count_runs(haplotypes, least):
    """Of the variants whose rarer allele has `least` copies or more. A first run of 0s counts even if it is empty."""
    order, runs = list(range(len(haplotypes[0]))), 0
    for row in map(minor, haplotypes):
        if sum(row) >= least:
            runs += len(list(groupby([0, *(row[one] for one in order)])))
        if sum(row) >= LEAST_TO_SORT:
            order = sorted_by(order, row)
    return runs


def size_class(value, classes):
    return min(value.bit_length(), classes - 1)


class Decoder(RangeDecoder):
    def number(self, model, context, most):
        if not most or (length := self.symbol(context, model)) == 15:
            return most
        length += self.symbol((model, "longer")) if length == 14 else 0
        least = 1 << length >> 1
        return least + self.uniform(min(least, most - least))


def counts(data, samples):
    """For each variant: the copies of its rarer allele, whether that is REF, and whether the count is a recent one."""
    coder, recent, last = Decoder(data), [], 0
    while True:
        assert not coder.flag("any missing") and not coder.flag("more layers")
        kind, hint = coder.symbol(("kind", last), "any kind"), 0
        if kind == 12:
            rank = coder.number("ranks", "rank", 254)
            size, was_flipped = recent.pop(rank)
            hint, last = 1 + was_flipped, 4 if rank else 6
        elif kind == 13:
            size, last = coder.number("sizes", "size", samples), 5
        else:
            size, last = kind, size_class(kind, 4)
        flipped = coder.flag("flipped", size.bit_length(), hint)
        recent = [(size, flipped), *recent][:255] if kind >= 12 else recent
        yield size, flipped, kind == 12


def runs(coder, size, members, repeated):
    """The variant in the present order."""
    left, last, column, run = [size - members, members], [0, 0], [], 0
    while all(left):
        kind, least = run % 2, min(run, 1)
        scale, gap = size_class(left[kind] - least, 24), (size_class(last[0], 9) + 2) // 3
        if kind:
            context = "members", scale, repeated if run == 1 else 2 + (gap > 1), size_class(last[1], 6) * 2 // 3
        else:
            context = "others", scale, (size_class(left[1], 10) + 1) // 2, 1 + gap if run else repeated
        last[kind] = least + coder.number((kind, scale), context, left[kind] - least)
        left[kind] -= last[kind]
        column, run = column + [kind] * last[kind], run + 1
    return column + [0] * left[0] + [1] * left[1]


def decode(payload, variants, samples):
    assert payload[0] == 1
    end = 5 + int.from_bytes(payload[1:5], "little")
    coder, order, rows = Decoder(payload[end:]), list(range(2 * samples)), []
    for _, (members, flipped, repeated) in zip(range(variants), counts(payload[5:end], samples), strict=False):
        row = [0] * len(order)
        if members == 1:
            row[coder.uniform(len(order))] = 1
        elif members:
            for haplotype, allele in zip(order, runs(coder, len(order), members, repeated), strict=True):
                row[haplotype] = allele
        order = sorted_by(order, row) if members >= LEAST_TO_SORT else order
        rows.append([allele ^ flipped for allele in row])
    return rows
