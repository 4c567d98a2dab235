"""Columns and bit planes to VCF records."""

import numpy as np

from libc.string cimport memchr, memcpy

from gtcore.native cimport *

# QUADS[phased][four first alleles + 16 * four second alleles] is the text of four calls, each with its tab.
cdef uint8_t QUADS[2][256][16]

cdef void fill_quads():
    cdef int phased, bits, k
    for phased in range(2):
        for bits in range(256):
            for k in range(4):
                QUADS[phased][bits][4 * k] = c"0" + (bits >> k & 1)
                QUADS[phased][bits][4 * k + 1] = c"|" if phased else c"/"
                QUADS[phased][bits][4 * k + 2] = c"0" + (bits >> (4 + k) & 1)
                QUADS[phased][bits][4 * k + 3] = c"\t"

fill_quads()

ctypedef struct OddCalls:
    const uint32_t* next
    text spellings
    const int64_t* starts


cdef inline uint8_t* put_call(uint8_t* out, const uint64_t* row, Py_ssize_t words, Py_ssize_t s, OddCalls* odd) noexcept nogil:
    cdef int64_t k
    if gt_bit(row + GT_ODD * words, s):
        for k in range(odd.starts[odd.next[0]], odd.starts[odd.next[0] + 1] - 1):
            out[0] = odd.spellings[k]
            out += 1
        odd.next += 1
        return out
    cdef bint absent = gt_bit(row + GT_ABSENT * words, s)
    out[0] = c"." if absent else c"0" + gt_bit(row + GT_FIRST * words, s)
    out[1] = c"|" if gt_bit(row + GT_PHASED * words, s) else c"/"
    out[2] = c"." if absent else c"0" + gt_bit(row + GT_SECOND * words, s)
    return out + 3


cdef uint8_t* put_calls(uint8_t* out, const uint64_t* row, Py_ssize_t samples, OddCalls* odd) noexcept nogil:
    """Write a GT-only record's calls, each with a tab after it. Up to 256 bytes past them are overwritten."""
    cdef Py_ssize_t w, s, k, count, words = gt_words(samples)
    cdef uint64_t first, second, unlike, absent
    cdef uint8_t* quads
    cdef bint phased
    for w in range(words):
        count = min(64, samples - 64 * w)
        if row[GT_ODD * words + w]:
            for s in range(64 * w, 64 * w + count):
                out = put_call(out, row, words, s, odd)
                out[0] = c"\t"
                out += 1
            continue
        first, second = row[GT_FIRST * words + w], row[GT_SECOND * words + w]
        phased = row[GT_PHASED * words + w] & 1
        quads = &QUADS[phased][0][0]
        for k in range(16):
            memcpy(out + 16 * k, quads + 16 * ((first >> 4 * k & 15) | (second >> 4 * k & 15) << 4), 16)
        unlike = row[GT_PHASED * words + w] ^ (gt_valid(samples, w) if phased else 0)
        while unlike:
            out[4 * gt_lowest(unlike) + 1] = c"/" if phased else c"|"
            unlike &= unlike - 1
        absent = row[GT_ABSENT * words + w]
        while absent:
            out[4 * gt_lowest(absent)] = out[4 * gt_lowest(absent) + 2] = c"."
            absent &= absent - 1
        out += 4 * count
    return out


cdef uint8_t* put_fields(
    uint8_t* out, const uint64_t* row, Py_ssize_t samples, OddCalls* odd, text at, text end, int64_t gt
) except NULL nogil:
    cdef Py_ssize_t s, words = gt_words(samples)
    cdef int64_t key
    cdef size_t size
    cdef text cell
    for s in range(samples):
        if at > end:
            with gil:
                raise ValueError("a record has fields for too few samples")
        key = 0
        while key < gt and at < end and at[0] != b"\t":
            key += at[0] == b":"
            out[0] = at[0]
            out, at = out + 1, at + 1
        if key == gt:
            out = put_call(out, row, words, s, odd)
        else:
            odd.next += gt_bit(row + GT_ODD * words, s)
        cell = <text>memchr(at, c"\t", end - at)
        size = (cell if cell else end) - at
        memcpy(out, at, size)
        out[size] = c"\t"
        out, at = out + size + 1, at + size + 1
    return out


def format_records(bytes sites, calls, spellings, bytes fields):
    """`sites` has the lines up to FORMAT, and `spellings` is `calls.spellings` as a text column."""
    cdef const uint64_t[:, :, ::1] planes = calls.planes
    cdef Py_ssize_t v, samples = calls.samples
    check_rows(planes, GT_PLANES, samples)
    cdef Py_ssize_t w, marked = 0
    with nogil:
        for v in range(planes.shape[0]):
            for w in range(planes.shape[2]):
                marked += gt_popcount(planes[v, GT_ODD, w])
    if marked != len(calls.odd):
        raise ValueError("the odd calls and their spellings differ in number")
    cdef const uint32_t[::1] ids = calls.odd
    cdef const int64_t[::1] starts = spellings.starts
    cdef bytes texts = spellings.data
    cdef OddCalls odd = OddCalls(&ids[0], texts, &starts[0])
    size = len(sites) + len(fields) + 4 * samples * planes.shape[0] + int(np.diff(starts)[calls.odd].sum()) + 256
    result = np.empty(size, np.uint8)
    cdef uint8_t[::1] view = result
    cdef uint8_t* out = &view[0]
    cdef text site = sites, sites_end = site + len(sites), at = fields, fields_end = at + len(fields), end, format
    cdef int64_t gt, keys
    with nogil:
        for v in range(planes.shape[0]):
            end = gt_find(site, sites_end, b"\n")
            if end == sites_end:
                raise ValueError("there are fewer sites than rows of calls")
            memcpy(out, site, end - site)
            out += end - site + 1
            (out - 1)[0] = c"\t"
            format = end
            while format > site and (format - 1)[0] != b"\t":
                format -= 1
            gt = gt_format_keys(format, end, &keys)
            site = end + 1
            end = gt_find(at, fields_end, b"\n")
            if gt == 0 and keys == 1:
                out = put_calls(out, &planes[v, 0, 0], samples, &odd)
            else:
                out = put_fields(out, &planes[v, 0, 0], samples, &odd, at, end, gt)
            (out - 1)[0] = c"\n"
            at = min(end + 1, fields_end)
    return memoryview(result)[:out - &view[0]]
