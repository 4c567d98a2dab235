"""The greedy choice of reference SNPs, at depth 1 (section 2.3).

The paper keeps every useful pair and updates the gains after each choice. Gains only fall, so here a heap holds
upper bounds, and a gain is computed again when it reaches the top. The choices are the same, and memory stays
linear in the number of SNPs.
"""

import numpy as np

from gtbench_snpack.summary cimport *
from gtcore.native cimport *

cdef enum:
    FIRST_NEIGHBOURHOOD = 10
    SKETCH_WORDS = 4
    INDEX_BITS = 20
    LAST_INDEX = (1 << INDEX_BITS) - 1

ctypedef struct Snp:
    # The subjects who are not AA, folded with OR into a few words, and their number.
    uint64_t sketch[SKETCH_WORDS]
    int carriers
    int homozygotes
    int cost
    # The most variations at which code 6 still beats `cost`; -1 if none does, or once the SNP has a role.
    int budget

ctypedef struct Chunk:
    Snp* snps
    const uint64_t* rows
    Py_ssize_t words
    int bits
    # For each SNP, a row that lists the words in which it has carriers, and the length of that list.
    int* occupied
    int* occupied_count


cdef inline int distance(int a, int b) noexcept nogil:
    return a - b if a > b else b - a


cdef int64_t count_variations(const Chunk* c, Py_ssize_t i, Py_ssize_t j, int budget) noexcept nogil:
    """The subjects in whom two SNPs differ, or a number over `budget`. Only the sparser one's words are read."""
    if c.occupied_count[j] < c.occupied_count[i]:
        i, j = j, i
    cdef const uint64_t* sparse = c.rows + 2 * c.words * i
    cdef const uint64_t* dense = c.rows + 2 * c.words * j
    cdef int64_t variations = 0, elsewhere = c.snps[j].carriers
    cdef Py_ssize_t k, w
    for k in range(c.occupied_count[i]):
        w = c.occupied[c.words * i + k]
        variations += gt_popcount(differing(sparse, dense, c.words, w))
        if variations > budget:
            break
        elsewhere -= gt_popcount(dense[w] | dense[c.words + w])
    return variations + elsewhere


cdef inline int64_t partial_gain(const Chunk* c, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """The bytes saved by summarising j with i, or 0. Most pairs are settled without reading their rows."""
    cdef const Snp* a = &c.snps[i]
    cdef const Snp* b = &c.snps[j]
    if max(distance(a.carriers, b.carriers), distance(a.homozygotes, b.homozygotes)) > b.budget:
        return 0
    cdef uint64_t shared = 0
    cdef int64_t variations = 0
    cdef Py_ssize_t w
    for w in range(SKETCH_WORDS):
        shared |= a.sketch[w] & b.sketch[w]
    if not shared:
        variations = a.carriers + b.carriers
    else:
        for w in range(SKETCH_WORDS):
            variations += gt_popcount(a.sketch[w] ^ b.sketch[w])
        if variations > b.budget:
            return 0
        variations = count_variations(c, i, j, b.budget)
    return b.cost - summary_cost(variations, c.bits) if variations <= b.budget else 0


cdef int64_t gain_over(const Chunk* c, Py_ssize_t i, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
    cdef int64_t gain = 0
    cdef Py_ssize_t j
    for j in range(start, stop):
        gain += partial_gain(c, i, j)
    return gain


cdef Py_ssize_t grow(
    const Chunk* c, const int64_t[::1] positions, uint64_t window, Py_ssize_t i, int direction, int64_t* gain
) noexcept nogil:
    """The extent of i's neighbourhood on one side: it doubles while the SNPs just added include a useful one."""
    cdef Py_ssize_t room = i if direction < 0 else positions.shape[0] - 1 - i
    cdef Py_ssize_t reached = 0, extent = 0, size = FIRST_NEIGHBOURHOOD
    cdef int64_t added, there
    while window:
        while extent < min(size, room):
            there = positions[i + direction * (extent + 1)]
            if <uint64_t>max(there, positions[i]) - <uint64_t>min(there, positions[i]) > window:
                break
            extent += 1
        if direction < 0:
            added = gain_over(c, i, i - extent, i - reached)
        else:
            added = gain_over(c, i, i + reached + 1, i + extent + 1)
        if not added:
            break
        gain[0] += added
        reached = extent
        size *= 2
    return reached


cdef inline int64_t heap_key(int64_t gain, Py_ssize_t i) noexcept nogil:
    """The greatest gain comes first, and the earliest SNP in a tie."""
    return gain << INDEX_BITS | (LAST_INDEX - i)


cdef void sift_down(int64_t* heap, Py_ssize_t size, Py_ssize_t at) noexcept nogil:
    cdef Py_ssize_t child = 2 * at + 1
    while child < size:
        child += child + 1 < size and heap[child + 1] > heap[child]
        if heap[child] <= heap[at]:
            return
        heap[at], heap[child] = heap[child], heap[at]
        at, child = child, 2 * child + 1


cdef void describe(Chunk* c, Py_ssize_t i, const int64_t* counts, int64_t cost) noexcept nogil:
    cdef Snp* snp = &c.snps[i]
    cdef const uint64_t* row = c.rows + 2 * c.words * i
    cdef int64_t spare_bits = 8 * (cost - 4) - c.bits
    cdef Py_ssize_t w
    snp.carriers = counts[GT_HET] + counts[GT_HOM_ALT] + counts[GT_MISSING]
    snp.homozygotes, snp.cost = counts[GT_HOM_ALT], cost
    snp.budget = spare_bits // (c.bits + 2) if spare_bits >= 0 else -1
    for w in range(c.words):
        if row[w] | row[c.words + w]:
            snp.sketch[w % SKETCH_WORDS] |= row[w] | row[c.words + w]
            c.occupied[c.words * i + c.occupied_count[i]] = w
            c.occupied_count[i] += 1


def choose(
    const uint64_t[:, :, ::1] rows,
    Py_ssize_t samples,
    const int64_t[:, ::1] counts,
    const int64_t[::1] costs,
    const int64_t[::1] positions,
    uint64_t window,
):
    """For each SNP of a chunk from `measure`, the step to the SNP that summarises it, or 0."""
    cdef Py_ssize_t i, j, count = rows.shape[0], size = count
    if not count == counts.shape[0] == costs.shape[0] == positions.shape[0] <= LAST_INDEX + 1:
        raise ValueError("a chunk's arrays differ in length, or it has too many SNPs")
    cdef uint8_t[::1] memory = np.zeros(count * sizeof(Snp), np.uint8)
    cdef int[::1] occupied = np.empty(count * rows.shape[2], np.intc), occupied_count = np.zeros(count, np.intc)
    cdef Chunk c = Chunk(
        <Snp*>&memory[0], &rows[0, 0, 0], rows.shape[2], count_bits(samples), &occupied[0], &occupied_count[0]
    )
    cdef int64_t[::1] steps = np.zeros(count, np.int64), heap = np.empty(count, np.int64)
    cdef int64_t[::1] first = np.empty(count, np.int64), stop = np.empty(count, np.int64)
    cdef int64_t gain
    with nogil:
        for i in range(count):
            describe(&c, i, &counts[i, 0], costs[i])
        for i in range(count):
            gain = 0
            first[i] = i - grow(&c, positions, window, i, -1, &gain)
            stop[i] = i + 1 + grow(&c, positions, window, i, 1, &gain)
            heap[i] = heap_key(gain, i)
        for i in range(count // 2, -1, -1):
            sift_down(&heap[0], size, i)

        while size and heap[0] >> INDEX_BITS:
            i = LAST_INDEX - (heap[0] & LAST_INDEX)
            gain = 0 if steps[i] else gain_over(&c, i, first[i], i) + gain_over(&c, i, i + 1, stop[i])
            if heap_key(gain, i) == heap[0]:
                c.snps[i].budget = -1
                for j in range(first[i], stop[i]):
                    if partial_gain(&c, i, j):
                        steps[j], c.snps[j].budget = i - j, -1
                gain = 0
            if gain:
                heap[0] = heap_key(gain, i)
            else:
                size -= 1
                heap[0] = heap[size]
            sift_down(&heap[0], size, 0)
    return np.asarray(steps)
