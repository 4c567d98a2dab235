"""Correlations between variants, by popcount.

A variant is three bit planes over its observations (samples or haplotypes): at least 1, 2, and known.
"""

import numpy as np

from libc.math cimport sqrt
from libc.stdio cimport snprintf

from gtcore.native cimport *

PAIR = np.dtype([("a", "i8"), ("b", "i8"), ("n", "i8"), ("r", "f8"), ("d", "f8"), ("d_prime", "f8")])

ctypedef struct Pair:
    int64_t a
    int64_t b
    int64_t n
    double r
    double d
    double d_prime


cdef inline void tally(const uint64_t* row, const uint64_t* known, Py_ssize_t words, int64_t* sums) noexcept nogil:
    """The number, sum and sum of squares of a row's observations among those in `known`."""
    cdef int64_t count = 0, ones = 0, twos = 0
    cdef Py_ssize_t w
    for w in range(words):
        count += gt_popcount(row[2 * words + w] & known[w])
        ones += gt_popcount(row[w] & known[w])
        twos += gt_popcount(row[words + w] & known[w])
    sums[0], sums[1], sums[2] = count, ones + twos, ones + 3 * twos


cdef inline int64_t products(const uint64_t* a, const uint64_t* b, Py_ssize_t words) noexcept nogil:
    cdef int64_t total = 0
    cdef Py_ssize_t w
    for w in range(words):
        if a[w] & b[w]:
            total += gt_popcount(a[w] & b[w]) + 3 * gt_popcount(a[words + w] & b[words + w])
            total += gt_popcount(a[w] & b[words + w] ^ a[words + w] & b[w])
    return total


def correlate(
    const uint64_t[:, :, ::1] rows, const int64_t[::1] positions, Py_ssize_t count, int64_t observations,
    int64_t window, int64_t bases, double min_r2,
):
    """The pairs that start in the first `count` rows, are under `window` rows and at most `bases` apart, vary,
    and reach `min_r2`. D and D' hold only for observations of 0 and 1."""
    if rows.shape[1] != 3 or not 0 <= count <= rows.shape[0] == positions.shape[0]:
        raise ValueError("the rows and the positions do not match")
    cdef Py_ssize_t i, j, words = rows.shape[2], last = min(rows.shape[0], count + min(window, rows.shape[0]))
    cdef int64_t[:, ::1] sums = np.empty((last, 3), np.int64)
    cdef int64_t own[6]
    cdef const int64_t* x
    cdef const int64_t* y
    cdef double n, covariance, spread, most
    cdef Buffers out = Buffers(1)
    cdef Pair pair
    with nogil:
        for i in range(last):
            tally(&rows[i, 0, 0], &rows[i, 2, 0], words, &sums[i, 0])
        for i in range(count):
            for j in range(i + 1, i + min(window, last - i)):
                if positions[j] - positions[i] > bases:
                    break
                x, y = &sums[i, 0], &sums[j, 0]
                if x[0] < observations or y[0] < observations:
                    tally(&rows[i, 0, 0], &rows[j, 2, 0], words, own)
                    tally(&rows[j, 0, 0], &rows[i, 2, 0], words, &own[3])
                    x, y = own, &own[3]
                n = x[0]
                spread = <double>(x[0] * x[2] - x[1] * x[1]) * (x[0] * y[2] - y[1] * y[1])
                if spread <= 0:
                    continue
                covariance = x[0] * products(&rows[i, 0, 0], &rows[j, 0, 0], words) - x[1] * y[1]
                if covariance * covariance < min_r2 * spread:
                    continue
                if covariance < 0:
                    most = min(x[1] * y[1], (x[0] - x[1]) * (x[0] - y[1]))
                else:
                    most = min(x[1] * (x[0] - y[1]), (x[0] - x[1]) * y[1])
                pair = Pair(i, j, x[0], covariance / sqrt(spread), covariance / (n * n), covariance / most if most else 0)
                gt_append(out.at, &pair, sizeof(Pair))
    return np.frombuffer(out.value(0), PAIR)


def format_pairs(pairs, bytes contig, labels, bint with_d):
    """A line for each pair. `labels` is a text column with each row's POS and ID."""
    cdef const uint8_t[::1] raw = pairs.view(np.uint8)
    cdef const Pair* pair = <const Pair*>&raw[0]
    cdef const int64_t[::1] starts = labels.starts
    cdef bytes names = labels.data
    cdef text data = names, name = contig
    cdef Py_ssize_t size = len(contig), count = len(pairs)
    cdef Buffers out = Buffers(1)
    cdef char numbers[128]
    cdef int used
    check_indices(np.concatenate([pairs["a"], pairs["b"]]), len(labels))
    with nogil:
        for _ in range(count):
            gt_append_item(out.at, name, name + size, b"\t")
            gt_append_item(out.at, data + starts[pair.a], data + starts[pair.a + 1] - 1, b"\t")
            gt_append_item(out.at, data + starts[pair.b], data + starts[pair.b + 1] - 1, b"\t")
            gt_append_integer(out.at, pair.n)
            used = snprintf(numbers, 64, "\t%.6g\t%.6g", pair.r, pair.r * pair.r)
            if with_d:
                used += snprintf(&numbers[used], 64, "\t%.6g\t%.6g", pair.d, pair.d_prime)
            gt_append_item(out.at, <text>numbers, <text>numbers + used, b"\n")
            pair += 1
    return out.value(0)
