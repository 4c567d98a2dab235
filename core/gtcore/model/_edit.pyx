"""Changes to bit planes. A place is variant * samples + sample."""

import numpy as np

from gtcore.native cimport *


def places_of(const uint64_t[:, :] plane, Py_ssize_t samples):
    """The places of a plane's set bits, in order."""
    cdef Buffers out = Buffers(1)
    cdef Py_ssize_t v, w
    cdef int64_t place
    cdef uint64_t word
    with nogil:
        for v in range(plane.shape[0]):
            for w in range(plane.shape[1]):
                word = plane[v, w]
                while word:
                    place = v * samples + 64 * w + gt_lowest(word)
                    gt_append(out.at, &place, 8)
                    word &= word - 1
    return np.frombuffer(out.value(0), np.int64)


def put_flags(uint64_t[:, :, ::1] planes, Py_ssize_t samples, const int64_t[::1] places, const uint8_t[::1] flags):
    """At each place, give plane p bit p of that place's flags."""
    check_rows(planes, planes.shape[1], samples)
    check_indices(places, planes.shape[0] * samples)
    if places.shape[0] != flags.shape[0]:
        raise ValueError("the places and their flags differ in number")
    cdef Py_ssize_t i, p, s, v = 0
    cdef uint64_t bit
    with nogil:
        for i in range(places.shape[0]):
            if not 0 <= places[i] - v * samples < samples:
                v = places[i] // samples
            s = places[i] - v * samples
            bit = <uint64_t>1 << (s & 63)
            for p in range(planes.shape[1]):
                planes[v, p, s >> 6] = planes[v, p, s >> 6] & ~bit | (bit if flags[i] >> p & 1 else 0)


cdef inline void copy_bits(const uint64_t* source, int64_t at, uint64_t* out, int64_t to, int64_t count) noexcept nogil:
    cdef int64_t size
    cdef uint64_t bits, mask
    while count:
        size = min(count, 64 - (to & 63))
        bits = source[at >> 6] >> (at & 63)
        if (at & 63) + size > 64:
            bits |= source[(at >> 6) + 1] << (64 - (at & 63))
        mask = ~<uint64_t>0 >> (64 - size) << (to & 63)
        out[to >> 6] = out[to >> 6] & ~mask | bits << (to & 63) & mask
        at, to, count = at + size, to + size, count - size


cdef inline void scatter_bits(
    const uint64_t* source, const uint64_t[::1] wanted, const int64_t[::1] targets, const uint64_t[::1] filled,
    uint64_t* out, int64_t count,
) noexcept nogil:
    """Fill the output with the commoner bit of the `count` wanted ones, and then flip the exceptions."""
    cdef Py_ssize_t w
    cdef int64_t ones = 0, to
    cdef uint64_t word, usual
    for w in range(wanted.shape[0]):
        ones += gt_popcount(source[w] & wanted[w])
    usual = ~<uint64_t>0 if 2 * ones > count else 0
    for w in range(filled.shape[0]):
        out[w] = out[w] & ~filled[w] | usual & filled[w]
    for w in range(wanted.shape[0]):
        word = (source[w] ^ usual) & wanted[w]
        while word:
            to = targets[64 * w + gt_lowest(word)]
            out[to >> 6] ^= <uint64_t>1 << (to & 63)
            word &= word - 1


def scatter_columns(
    const uint64_t[:, :, ::1] source, const int64_t[::1] rows, const int64_t[::1] targets, uint64_t[:, :, ::1] out
):
    """As `copy_columns`, where the runs would be short. `targets` has each source column's output column, or -1."""
    cdef Py_ssize_t v, p, column, count = 0
    cdef int64_t to
    cdef uint64_t[::1] wanted = np.zeros(source.shape[2], np.uint64), filled = np.zeros(out.shape[2], np.uint64)
    if rows.shape[0] != out.shape[0] or source.shape[1] != out.shape[1] or targets.shape[0] > 64 * source.shape[2]:
        raise ValueError("the planes have different shapes")
    for column in range(targets.shape[0]):
        to = targets[column]
        if to >= 64 * out.shape[2]:
            raise IndexError("a sample is out of range")
        if to >= 0:
            wanted[column >> 6] |= <uint64_t>1 << (column & 63)
            filled[to >> 6] |= <uint64_t>1 << (to & 63)
            count += 1
    with nogil:
        for v in range(out.shape[0] if count else 0):
            if rows[v] >= source.shape[0]:
                raise IndexError("a variant is out of range")
            for p in range(out.shape[1] if rows[v] >= 0 else 0):
                scatter_bits(&source[rows[v], p, 0], wanted, targets, filled, &out[v, p, 0], count)


def copy_columns(
    const uint64_t[:, :, ::1] source, const int64_t[::1] rows, const int64_t[:, ::1] runs, uint64_t[:, :, ::1] out
):
    """Row v of `out` takes bits from row `rows[v]` of `source`, unless that is negative.

    Each run is a first source column, a first output column, and a length.
    """
    cdef Py_ssize_t v, p, k
    if rows.shape[0] != out.shape[0] or source.shape[1] != out.shape[1] or runs.shape[1] != 3:
        raise ValueError("the planes have different shapes")
    for k in range(runs.shape[0]):
        if min(runs[k, 0], runs[k, 1], runs[k, 2]) < 0 or (
            runs[k, 0] + runs[k, 2] > 64 * source.shape[2] or runs[k, 1] + runs[k, 2] > 64 * out.shape[2]
        ):
            raise IndexError("a run of samples is out of range")
    with nogil:
        for v in range(out.shape[0]):
            if rows[v] >= source.shape[0]:
                raise IndexError("a variant is out of range")
            for p in range(out.shape[1] if rows[v] >= 0 else 0):
                for k in range(runs.shape[0]):
                    copy_bits(&source[rows[v], p, 0], runs[k, 0], &out[v, p, 0], runs[k, 1], runs[k, 2])


def count_regular(const uint64_t[:, :, ::1] planes, Py_ssize_t samples):
    """int64 (variants, 2): the REF and ALT alleles of the regular calls."""
    check_rows(planes, GT_PLANES, samples)
    cdef int64_t[:, ::1] out = np.empty((planes.shape[0], 2), np.int64)
    cdef Py_ssize_t v, w
    cdef int64_t others, alt
    with nogil:
        for v in range(planes.shape[0]):
            others = alt = 0
            for w in range(planes.shape[2]):
                others += gt_popcount(planes[v, GT_ABSENT, w] | planes[v, GT_ODD, w])
                alt += gt_popcount(planes[v, GT_FIRST, w] & ~planes[v, GT_ODD, w])
                alt += gt_popcount(planes[v, GT_SECOND, w] & ~planes[v, GT_ODD, w])
            out[v, 0], out[v, 1] = 2 * (samples - others) - alt, alt
    return np.asarray(out)
