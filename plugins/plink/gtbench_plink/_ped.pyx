"""The calls of .ped lines. An allele is held as a byte: 0 if missing, its character if it has only one,
and from 128 up, marker by marker, if it is longer."""

import numpy as np

from libc.string cimport memset

from gtcore.native cimport *

cdef enum:
    FIRST_LONG = 128


cdef inline text skip_spaces(text at, text stop) noexcept nogil:
    while at < stop and (at[0] == b" " or at[0] == b"\t"):
        at += 1
    return at


cdef inline text skip_word(text at, text stop) noexcept nogil:
    while at < stop and at[0] != b" " and at[0] != b"\t":
        at += 1
    return at


cdef inline uint8_t short_code(uint8_t character) noexcept nogil:
    return 0 if character == b"0" or character == b"." else character


def parse_calls(bytes line, Py_ssize_t markers, dict long_alleles):
    """A line's 2 * markers allele codes, or None if it has another number of alleles.

    `long_alleles` maps a marker to its longer alleles; new ones are added.
    """
    result = np.empty(2 * markers, np.uint8)
    cdef uint8_t[::1] out = result
    cdef Buffers later = Buffers(1)
    cdef text start = line, stop = start + len(line), at = start, end
    cdef int64_t place[3]
    cdef Py_ssize_t k, count = 0
    with nogil:
        at = skip_spaces(at, stop)
        while at < stop and count < 2 * markers:
            end = skip_word(at + 1, stop)
            out[count] = short_code(at[0])
            if end - at > 1 or at[0] >= FIRST_LONG:
                place[0], place[1], place[2] = count, at - start, end - start
                gt_append(later.at, place, 24)
            count += 1
            at = skip_spaces(end, stop)
    cdef const int64_t[:, ::1] places = np.frombuffer(later.value(0), np.int64).reshape(-1, 3)
    if at == stop and count == markers == places.shape[0] and line.isascii():  # AG in place of A G
        for k in range(markers):
            if places[k, 2] - places[k, 1] != 2:
                return None
            out[2 * k], out[2 * k + 1] = short_code(start[places[k, 1]]), short_code(start[places[k, 1] + 1])
        return result
    if at < stop or count < 2 * markers:
        return None
    for k in range(places.shape[0]):
        known = long_alleles.setdefault(places[k, 0] // 2, {})
        code = known.setdefault(start[places[k, 1]:places[k, 2]], FIRST_LONG + len(known))
        if code > 255:
            raise OverflowError(places[k, 0] // 2)
        out[places[k, 0]] = code
    return result


def rank_alleles(uint8_t[:, ::1] codes):
    """Replace each row's codes by their ranks from 1: commonest first, then first seen.

    Returns each row's codes in that order, each list ended by a 0.
    """
    cdef Buffers orders = Buffers(1)
    cdef int64_t counts[256]
    cdef uint8_t order[256]
    cdef uint8_t ranks[256]
    cdef Py_ssize_t v, i, k, seen
    with nogil:
        ranks[0] = 0
        for v in range(codes.shape[0]):
            memset(counts, 0, sizeof(counts))
            seen, counts[0] = 0, 1
            for i in range(codes.shape[1]):
                if not counts[codes[v, i]]:
                    order[seen] = codes[v, i]
                    seen += 1
                counts[codes[v, i]] += 1
            for i in range(1, seen):
                k = i
                while k and counts[order[k]] > counts[order[k - 1]]:
                    order[k], order[k - 1] = order[k - 1], order[k]
                    k -= 1
            for k in range(seen):
                ranks[order[k]] = k + 1
            for i in range(codes.shape[1]):
                codes[v, i] = ranks[codes[v, i]]
            gt_append_item(orders.at, order, order + seen, 0)
    return orders.value(0)


def format_calls(const uint8_t[::1] ranks, const int64_t[::1] firsts, bytes alleles, const int64_t[::1] starts):
    """A line's alleles, each after a space. Marker m's alleles are those from `firsts[m]` in the column `alleles`."""
    if ranks.shape[0] != 2 * (firsts.shape[0] - 1) or firsts[firsts.shape[0] - 1] != starts.shape[0] - 1:
        raise ValueError("the calls and the alleles are for different markers")
    cdef Buffers line = Buffers(1)
    cdef uint8_t* out = gt_reserve(line.at, 2 * ranks.shape[0] + 2 * len(alleles))
    cdef text names = alleles
    cdef Py_ssize_t i, k, allele
    with nogil:
        for i in range(ranks.shape[0] if out else 0):
            out[0], out[1] = c" ", c"0"
            if not ranks[i]:
                out += 2
                continue
            allele = firsts[i >> 1] + ranks[i] - 1
            if allele >= firsts[(i >> 1) + 1]:
                raise ValueError("a call has an allele that its variant does not list")
            out += 1
            for k in range(starts[allele], starts[allele + 1] - 1):
                out[0] = names[k]
                out += 1
        line.at.size = out - line.at.data
    return line.value(0)
