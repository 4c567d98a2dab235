"""The sample-major index. A sample's record is 32-bit words: a checksum of the rest, seeded with the sample's index;
the sizes of its four bitmaps, 16 bits each; and the bitmaps of HOM_REF, HET, HOM_ALT and UNKNOWN over the sorted variants.
"""

import numpy as np

from libc.stdint cimport int32_t, uint16_t
from libc.string cimport memcpy, memset

from gtcore.native cimport *

cdef extern from "wah.h" nogil:
    const uint32_t WAH_GROUP
    Py_ssize_t wah_groups(size_t bits)
    Py_ssize_t wah_append(uint32_t* out, size_t size, uint32_t group, uint32_t count)
    bint wah_covers(const uint32_t* words, size_t size, size_t groups)
    Py_ssize_t wah_combine(const uint32_t* a, const uint32_t* b, size_t groups, bint is_and, uint32_t* out)
    void wah_inflate(const uint32_t* words, size_t size, uint64_t* bits)
    void wah_add(const uint32_t* words, size_t size, int weight, uint8_t* small, int64_t* steps)
    uint32_t wah_checksum(const uint32_t* words, size_t size, uint32_t seed)

cdef enum:
    HEAD = 3
    MOST_VARIANTS = 1 << 16


def checksum(const uint32_t[::1] words, uint32_t seed=0):
    return wah_checksum(&words[0], words.shape[0], seed)


def sort_keys(const uint64_t[:, :, ::1] matrix, Py_ssize_t samples):
    """Each variant's allele count, and below that the first sample that is not HOM_REF."""
    check_rows(matrix, 2, samples)
    cdef int64_t[::1] keys = np.empty(matrix.shape[0], np.int64)
    cdef Py_ssize_t v, w
    cdef int64_t count, first
    cdef uint64_t low, high
    with nogil:
        for v in range(matrix.shape[0]):
            count = first = 0
            for w in range(matrix.shape[2] - 1, -1, -1):
                low, high = matrix[v, 0, w], matrix[v, 1, w]
                if low | high:
                    count += gt_popcount(low & ~high) + 2 * gt_popcount(high & ~low)
                    first = 64 * w + gt_lowest(low | high)
            keys[v] = count << 30 | first
    return np.asarray(keys)


cdef void gather(
    const uint64_t* column, Py_ssize_t stride, const int64_t* order, Py_ssize_t variants, uint64_t* out, Py_ssize_t width
) noexcept nogil:
    """From one word of each variant, the rows of those 64 samples."""
    cdef uint64_t square[64]
    cdef Py_ssize_t w, k
    for w in range(gt_words(variants)):
        for k in range(64):
            square[k] = column[order[64 * w + k] * stride] if 64 * w + k < variants else 0
        gt_transpose(square)
        for k in range(64):
            out[k * width + w] = square[k]


cdef inline uint32_t group_at(const uint64_t* bits, Py_ssize_t group) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, <const uint8_t*>bits + (31 * group >> 3), 8)
    return word >> (31 * group & 7) & WAH_GROUP


def encode(const uint64_t[:, :, ::1] matrix, Py_ssize_t samples, const int64_t[::1] order):
    """Where each record starts, in words, and then their end; and the records."""
    check_rows(matrix, 2, samples)
    check_indices(order, matrix.shape[0])
    cdef Py_ssize_t variants = order.shape[0], groups = wah_groups(variants), width = gt_words(variants) + 1
    if not 0 < variants <= MOST_VARIANTS:
        raise ValueError("a block has too many variants, or none")
    cdef uint64_t[:, :, ::1] rows = np.zeros((2, 64, width), np.uint64)
    cdef uint32_t[::1] starts = np.zeros(samples + 1, np.uint32)
    cdef Buffers out = Buffers(1)
    cdef uint32_t* record
    cdef uint32_t low, high, last = WAH_GROUP >> (31 * groups - variants)
    cdef Py_ssize_t s, p, g, size, used
    cdef int state
    with nogil:
        for s in range(samples):
            for p in range(2 if s % 64 == 0 else 0):
                gather(&matrix[0, p, s >> 6], 2 * matrix.shape[2], &order[0], variants, &rows[p, 0, 0], width)
            record, used = <uint32_t*>gt_reserve(out.at, 4 * (HEAD + 4 * groups)), HEAD
            if record == NULL:
                break
            record[1] = record[2] = 0
            for state in range(4):
                size = 0
                for g in range(groups):
                    low, high = group_at(&rows[0, s & 63, 0], g), group_at(&rows[1, s & 63, 0], g)
                    low = (low if state & 1 else ~low) & (high if state & 2 else ~high)
                    size = wah_append(record + used, size, low & (WAH_GROUP if g + 1 < groups else last), 1)
                record[1 + state // 2] |= size << 16 * (state % 2)
                used += size
            record[0] = wah_checksum(record + 1, used - 1, s)
            out.at.size += 4 * used
            starts[s + 1] = starts[s] + used
    return np.asarray(starts), out.value(0)


cdef class Records:
    """Some samples' records, checked. Record k is `words[starts[k]:stops[k]]`, and is that of sample `columns[k]`."""

    cdef const uint32_t[::1] words
    cdef int64_t[:, ::1] edges
    cdef Py_ssize_t count, variants, groups

    def __init__(
        self, const uint32_t[::1] words, const int64_t[::1] starts, const int64_t[::1] stops, const int64_t[::1] columns,
        Py_ssize_t variants,
    ):
        self.words, self.count, self.variants, self.groups = words, columns.shape[0], variants, wah_groups(variants)
        if not starts.shape[0] == stops.shape[0] == self.count:
            raise ValueError("the records and the samples differ in number")
        self.edges = np.empty((self.count, 5), np.int64)
        cdef Py_ssize_t k, state
        with nogil:
            for k in range(self.count):
                if not 0 <= starts[k] <= stops[k] - HEAD <= words.shape[0] - HEAD:
                    raise ValueError("a sample's offset is out of range")
                self.edges[k, 0] = starts[k] + HEAD
                for state in range(4):
                    self.edges[k, state + 1] = self.edges[k, state] + (words[starts[k] + 1 + state // 2] >> 16 * (state % 2) & 0xFFFF)
                if self.edges[k, 4] != stops[k] or words[starts[k]] != wah_checksum(&words[starts[k] + 1], stops[k] - starts[k] - 1, columns[k]):
                    raise ValueError("a sample's checksum does not match")

    cdef inline Py_ssize_t size(self, Py_ssize_t k, int state) noexcept nogil:
        return self.edges[k, state + 1] - self.edges[k, state]

    cdef int bitmap(self, Py_ssize_t k, int state, const uint32_t** found) except -1 nogil:
        found[0] = &self.words[0] + self.edges[k, state]
        if not wah_covers(found[0], self.size(k, state), self.groups):
            raise ValueError("a bitmap has the wrong length")
        return 0

    cdef int check_order(self, const uint16_t[::1] order) except -1:
        if order.shape[0] != self.variants or np.max(order) >= self.variants:
            raise ValueError("the variants' order is out of range")
        return 0

    def matrix(self, const uint16_t[::1] order):
        """The dosage matrix of these samples, with the variants back in file order."""
        self.check_order(order)
        cdef Py_ssize_t width = gt_words(31 * self.groups) + 1, first, k, w, p
        cdef uint64_t[:, :, ::1] out = np.zeros((self.variants, 2, gt_words(self.count)), np.uint64)
        cdef uint64_t[:, :, ::1] rows = np.empty((2, 64, width), np.uint64)
        cdef uint64_t square[64]
        cdef uint64_t seen
        cdef const uint32_t* words
        cdef int state
        with nogil:
            for first in range(0, self.count, 64):
                memset(&rows[0, 0, 0], 0, 2 * 64 * 8 * width)
                for k in range(first, min(first + 64, self.count)):
                    for state in range(1, 4):
                        self.bitmap(k, state, &words)
                        for p in range(2):
                            if state >> p & 1:
                                wah_inflate(words, self.size(k, state), &rows[p, k - first, 0])
                for w in range(gt_words(order.shape[0])):
                    for p in range(2):
                        seen = 0
                        for k in range(64):
                            square[k] = rows[p, k, w]
                            seen |= square[k]
                        if seen:
                            gt_transpose(square)
                            for k in range(min(64, order.shape[0] - 64 * w)):
                                out[order[64 * w + k], p, first >> 6] = square[k]
        return np.asarray(out)

    def total(self, weights, const uint16_t[::1] order):
        """For each variant in file order, the sum over the samples of their states' weights, which are at most 2."""
        self.check_order(order)
        cdef int[4] weight = weights
        cdef uint8_t[::1] small = np.zeros(32 * self.groups, np.uint8)
        cdef uint32_t[::1] large = np.zeros(32 * self.groups, np.uint32)
        cdef uint8_t* few = &small[0]
        cdef uint32_t* many = &large[0]
        cdef Py_ssize_t counters = 32 * self.groups
        cdef int64_t[::1] steps = np.zeros(self.groups + 1, np.int64)
        cdef int32_t[::1] out = np.zeros(self.variants, np.int32)
        cdef const uint32_t* words
        cdef Py_ssize_t k, i, g
        cdef int64_t filled = 0
        cdef int state
        with nogil:
            for k in range(self.count):
                for state in range(4):
                    if weight[state]:
                        self.bitmap(k, state, &words)
                        wah_add(words, self.size(k, state), weight[state], &small[0], &steps[0])
                if k % 127 == 126 or k + 1 == self.count:
                    for i in range(counters):
                        many[i] += few[i]
                    memset(few, 0, counters)
            for g in range(self.groups):
                filled += steps[g]
                for i in range(min(31, order.shape[0] - 31 * g)):
                    out[order[31 * g + i]] = large[32 * g + i] + filled
        return np.asarray(out)

    def all_in(self, weights, const uint16_t[::1] order):
        """For each variant in file order, whether every sample is in a state that has a weight."""
        self.check_order(order)
        cdef int[4] weight = weights
        cdef uint32_t[:, ::1] space = np.empty((3, self.groups), np.uint32)
        cdef uint32_t* result = &space[0, 0]
        cdef uint32_t* either = &space[1, 0]
        cdef uint32_t* spare = &space[2, 0]
        cdef uint64_t[::1] bits = np.zeros(gt_words(31 * self.groups) + 1, np.uint64)
        cdef const uint32_t* words
        cdef Py_ssize_t k, size
        cdef int state
        with nogil:
            size = wah_append(result, 0, WAH_GROUP, self.groups)
            for k in range(self.count):
                wah_append(either, 0, 0, self.groups)
                for state in range(4):
                    if weight[state]:
                        self.bitmap(k, state, &words)
                        wah_combine(either, words, self.groups, False, spare)
                        either, spare = spare, either
                size = wah_combine(result, either, self.groups, True, spare)
                result, spare = spare, result
            wah_inflate(result, size, &bits[0])
        found = np.zeros(self.variants, bool)
        found[np.asarray(order)] = np.unpackbits(np.asarray(bits).view(np.uint8), count=order.shape[0], bitorder="little")
        return found


def by_sample(const uint64_t[:, ::1] plane, const int64_t[::1] rows):
    """These rows of a bit plane, transposed: a row for each sample, padded to 64 samples."""
    check_indices(rows, plane.shape[0])
    cdef uint64_t[:, ::1] out = np.zeros((64 * plane.shape[1], gt_words(rows.shape[0])), np.uint64)
    cdef Py_ssize_t w
    with nogil:
        for w in range(plane.shape[1]):
            gather(&plane[0, w], plane.shape[1], &rows[0], rows.shape[0], &out[64 * w, 0], out.shape[1])
    return np.asarray(out)


def add_shared(const uint64_t[:, ::1] rows, int64_t[:, ::1] shared, Py_ssize_t first, Py_ssize_t step):
    """For rows `first`, `first + step` and so on, add the bits shared with each row up to itself."""
    if not shared.shape[0] == shared.shape[1] <= rows.shape[0] or first < 0 or step < 1:
        raise ValueError("the table is not of these samples")
    cdef int64_t[::1] used = np.empty(rows.shape[1], np.int64)
    cdef Py_ssize_t a = first, b, k, count
    cdef int64_t total
    with nogil:
        while a < shared.shape[0]:
            count = 0
            for k in range(rows.shape[1]):
                if rows[a, k]:
                    used[count] = k
                    count += 1
            for b in range(a + 1):
                total = 0
                for k in range(count):
                    total += gt_popcount(rows[a, used[k]] & rows[b, used[k]])
                shared[a, b] += total
            a += step
