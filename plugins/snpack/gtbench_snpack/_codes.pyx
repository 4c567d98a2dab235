"""SNPack's six codes (the paper's Fig. 1). States count minor alleles: AA, aA, aa and NA.

A payload is a bit for each SNP (its minor allele is REF), a varint for each (its record's bytes), and the records.
A record starts with a 3-bit code and is padded to a byte:

    1      5 zero bits, then 2 bits for each subject
    2, 4   three 7-bit widths (bdiff), three counts, and three lists
    3, 5   two widths of 7 and 6 bits, two counts, two lists, and a bit for each subject
    6      a sign, a 20-bit distance to the reference, a count, the indices that differ, and their 2-bit states

A list is a class's first index and then the gaps, all of that class's width.
"""

import numpy as np

from libc.string cimport memcpy, memset

from gtbench_snpack.summary cimport *
from gtcore.native cimport *

cdef enum:
    NONE = -1
    SUMMARY = 6

# For codes 2 to 5: the three listed classes, and the class of the bit array.
cdef int[6][3] LISTED = [
    [NONE, NONE, NONE],
    [NONE, NONE, NONE],
    [GT_HOM_ALT, GT_HET, GT_MISSING],
    [GT_HOM_ALT, GT_MISSING, NONE],
    [GT_HOM_REF, GT_HOM_ALT, GT_HET],
    [GT_HOM_ALT, GT_HET, NONE],
]
cdef int[6] ARRAY = [NONE, NONE, NONE, GT_HET, NONE, GT_MISSING]

ctypedef struct Plan:
    int code
    int64_t size
    int widths[4]


cdef inline int list_count(int code) noexcept nogil:
    return 3 if ARRAY[code] == NONE else 2


cdef inline int width_bits(int code, int k) noexcept nogil:
    return 6 if k == 1 and ARRAY[code] != NONE else 7


cdef int gap_width(const uint64_t* row, Py_ssize_t samples, int state) noexcept nogil:
    cdef Py_ssize_t w, s, last = 0
    cdef uint64_t word, gaps = 0
    for w in range(gt_words(samples)):
        word = gt_in_state(row, samples, w, state)
        # A gap inside a word is under 64, so once a wider one is seen only the word's ends matter.
        if word and gaps >= 32:
            gaps |= 64 * w + gt_lowest(word) - last
            last = 64 * w + gt_bit_length(word) - 1
            continue
        while word:
            s = 64 * w + gt_lowest(word)
            gaps |= s - last
            last = s
            word &= word - 1
    return gt_bit_length(gaps)


cdef int64_t code_size(int code, Py_ssize_t samples, const int64_t* counts, const int* widths) noexcept nogil:
    cdef int64_t bits = 24 if ARRAY[code] == NONE else 16 + samples
    cdef int k
    for k in range(list_count(code)):
        bits += count_bits(samples) + counts[LISTED[code][k]] * widths[LISTED[code][k]]
    return (bits + 7) // 8


cdef Plan best_code(const uint64_t* row, Py_ssize_t samples, const int64_t* counts) noexcept nogil:
    """The smallest of codes 1 to 5; the lowest in a tie. A class's gaps are measured only if its code could win."""
    cdef Plan plan
    cdef int code, k, state, measured = 0
    cdef int64_t size
    plan.code, plan.size = 1, 1 + (samples + 3) // 4
    for state in range(4):
        plan.widths[state] = counts[state] > 1
    for code in range(2, 6):
        size = code_size(code, samples, counts, plan.widths)
        for k in range(list_count(code)):
            state = LISTED[code][k]
            if size < plan.size and counts[state] and not measured >> state & 1:
                plan.widths[state] = gap_width(row, samples, state)
                measured |= 1 << state
                size = code_size(code, samples, counts, plan.widths)
        if size < plan.size:
            plan.code, plan.size = code, size
    return plan


def measure(const uint64_t[:, :, ::1] matrix, Py_ssize_t samples):
    """The rows in terms of the minor allele, whether that is REF, their state counts, and their best codes' bytes."""
    check_rows(matrix, 2, samples)
    if not 0 < samples < 1 << 31:
        raise ValueError("a block must have from 1 to 2^31 - 1 samples")
    cdef Py_ssize_t v, variants = matrix.shape[0]
    cdef uint64_t[:, :, ::1] rows = np.empty_like(matrix)
    cdef uint8_t[::1] flipped = np.empty(variants, np.uint8)
    cdef int64_t[:, ::1] counts = np.empty((variants, 4), np.int64)
    cdef int64_t[::1] costs = np.empty(variants, np.int64)
    with nogil:
        for v in range(variants):
            flipped[v] = gt_orient(&matrix[v, 0, 0], samples, &rows[v, 0, 0], &counts[v, 0])
            costs[v] = best_code(&rows[v, 0, 0], samples, &counts[v, 0]).size
    return np.asarray(rows), np.asarray(flipped), np.asarray(counts), np.asarray(costs)


cdef void put_single(gt_writer* out, const Plan* plan, const uint64_t* row, Py_ssize_t samples, const int64_t* counts) noexcept nogil:
    cdef int k, state, code = plan.code
    cdef Py_ssize_t w, s, last
    cdef uint64_t word
    if code == 1:
        out.at[0] = code
        gt_pack_pairs(row, samples, out.at + 1)
        return
    gt_put(out, code, 3)
    for k in range(list_count(code)):
        gt_put(out, plan.widths[LISTED[code][k]], width_bits(code, k))
    for k in range(list_count(code)):
        gt_put(out, counts[LISTED[code][k]], count_bits(samples))
    for k in range(list_count(code)):
        state, last = LISTED[code][k], 0
        for w in range(gt_words(samples) if counts[state] else 0):
            word = gt_in_state(row, samples, w, state)
            while word:
                s = 64 * w + gt_lowest(word)
                gt_put(out, s - last, plan.widths[state])
                last = s
                word &= word - 1
    if ARRAY[code] != NONE:
        gt_put_state(out, row, samples, ARRAY[code])


cdef void put_summary(gt_writer* out, const uint64_t* row, int64_t step, int64_t variations, Py_ssize_t samples) noexcept nogil:
    cdef Py_ssize_t w, s, words = gt_words(samples)
    cdef uint64_t word
    cdef int values
    gt_put(out, SUMMARY | (step < 0) << 3 | (-step if step < 0 else step) << 4, 24)
    gt_put(out, variations, count_bits(samples))
    for values in range(2):
        for w in range(words if variations else 0):
            word = differing(row, row + 2 * words * step, words, w)
            while word:
                s = 64 * w + gt_lowest(word)
                if values:
                    gt_put(out, gt_state_of(row, words, s), 2)
                else:
                    gt_put(out, s, count_bits(samples))
                word &= word - 1


def write(const uint64_t[:, :, ::1] rows, Py_ssize_t samples, const int64_t[:, ::1] counts, const int64_t[::1] steps):
    """The sizes and records of rows from `measure`. `steps` leads from each SNP to its reference, or is 0."""
    cdef Py_ssize_t v, w, variants = rows.shape[0], words = rows.shape[2]
    if variants > 1 << 20:
        raise ValueError("a block has more SNPs than code 6 can span")
    check_indices(np.arange(variants) + steps, variants)
    cdef Buffers out = Buffers(2)
    cdef gt_writer record
    cdef Plan plan
    cdef int64_t variations = 0
    with nogil:
        for v in range(variants):
            if steps[v]:
                variations = 0
                for w in range(words):
                    variations += gt_popcount(differing(&rows[v, 0, 0], &rows[v + steps[v], 0, 0], words, w))
                plan.size = summary_cost(variations, count_bits(samples))
            else:
                plan = best_code(&rows[v, 0, 0], samples, &counts[v, 0])
            record = gt_writer_at(gt_reserve(&out.at[1], plan.size))
            if record.at == NULL:
                break
            if steps[v]:
                put_summary(&record, &rows[v, 0, 0], steps[v], variations, samples)
            else:
                put_single(&record, &plan, &rows[v, 0, 0], samples, &counts[v, 0])
            gt_flush(&record)
            out.at[1].size += plan.size
            gt_append_varint(&out.at[0], plan.size)
    return out.value(0) + out.value(1)


cdef class Records:
    """A payload, with the place of each SNP's record found and checked."""

    cdef bytes payload
    cdef text data
    cdef int64_t[::1] starts
    cdef Py_ssize_t variants, samples, words

    def __init__(self, bytes payload, Py_ssize_t variants, Py_ssize_t samples):
        self.payload, self.data = payload, payload
        self.variants, self.samples, self.words = variants, samples, gt_words(samples)
        self.starts = np.zeros(variants + 1, np.int64)
        cdef gt_reader sizes = gt_reader_of(self.data, len(payload))
        cdef uint64_t size
        cdef Py_ssize_t v
        sizes.bit = (variants + 7) // 8 * 8
        with nogil:
            for v in range(variants):
                size = gt_get_varint(&sizes)
                if not 0 < size <= sizes.size:
                    raise ValueError("an SNPack record size is out of range")
                self.starts[v + 1] = self.starts[v] + size
            for v in range(variants + 1):
                self.starts[v] += sizes.bit // 8
        if self.starts[variants] != len(payload):
            raise ValueError("the SNPack records do not fill their block")

    cdef inline int code(self, Py_ssize_t v) noexcept nogil:
        return self.data[self.starts[v]] & 7

    cdef inline gt_reader bits(self, Py_ssize_t v) noexcept nogil:
        cdef gt_reader record = gt_reader_of(self.data + self.starts[v], self.starts[v + 1] - self.starts[v])
        record.bit = 3
        return record

    cdef inline void restore_alleles(self, Py_ssize_t v, uint64_t* row) noexcept nogil:
        if self.data[v >> 3] >> (v & 7) & 1:
            gt_flip(row, self.samples)

    cdef int read_single(self, Py_ssize_t v, uint64_t* row) except -1 nogil:
        cdef gt_reader record = self.bits(v), array
        cdef int k, code = self.code(v)
        cdef Py_ssize_t w, samples = self.samples, words = self.words
        cdef int widths[3]
        cdef int64_t counts[3]
        cdef int64_t s, size = 0
        if not 1 <= code <= 5 or code == 1 and record.size != <size_t>(1 + (samples + 3) // 4):
            raise ValueError("an SNPack record has a wrong code or size")
        if code == 1:
            gt_unpack_pairs(record.data + 1, samples, row)
            return 0
        for k in range(list_count(code)):
            widths[k] = gt_get(&record, width_bits(code, k))
        for k in range(list_count(code)):
            counts[k] = gt_get(&record, count_bits(samples))
            size += counts[k] * widths[k]
            if widths[k] > count_bits(samples) or counts[k] > samples:
                raise ValueError("an SNPack list is too long or too wide")
        array = record
        array.bit += size
        if ARRAY[code] != NONE:
            gt_get_plane(&array, row, samples)
        elif code == 4:
            for w in range(words):
                row[w] = gt_valid(samples, w)
        else:
            memset(row, 0, 8 * words)
        if code >= 4:  # the low plane has the missing subjects, who are in both planes
            memcpy(row + words, row, 8 * words)
        else:
            memset(row + words, 0, 8 * words)
        if not gt_finished(&array):
            raise ValueError("an SNPack record has the wrong size")
        for k in range(list_count(code)):
            s = 0
            for _ in range(counts[k]):
                s += gt_get(&record, widths[k])
                if s >= samples:
                    raise ValueError("an SNPack subject index is out of range")
                gt_set_state(row, words, s, LISTED[code][k])
        return 0

    cdef Py_ssize_t reference(self, Py_ssize_t v) except -1 nogil:
        cdef gt_reader record = self.bits(v)
        cdef int64_t step = gt_get(&record, 21)
        v += -(step >> 1) if step & 1 else step >> 1
        if not 0 <= v < self.variants or self.code(v) == SUMMARY:
            raise ValueError("an SNPack reference is out of range or is summarised itself")
        return v

    cdef int vary(self, Py_ssize_t v, uint64_t* row) except -1 nogil:
        """Turn a copy of the reference's row into SNP v's."""
        cdef gt_reader indices = self.bits(v), values
        cdef int bits = count_bits(self.samples)
        indices.bit = 24
        cdef int64_t s, variations = gt_get(&indices, bits)
        if <size_t>summary_cost(variations, bits) != indices.size:
            raise ValueError("an SNPack record has the wrong size")
        values = indices
        values.bit += variations * bits
        for _ in range(variations):
            s = gt_get(&indices, bits)
            if s >= self.samples:
                raise ValueError("an SNPack subject index is out of range")
            gt_set_state(row, self.words, s, gt_get(&values, 2))
        return 0


def decode(bytes payload, Py_ssize_t variants, Py_ssize_t samples):
    """Section 2.4: one pass for codes 1 to 5, and a second for the SNPs that they summarise."""
    cdef Records records = Records(payload, variants, samples)
    cdef uint64_t[:, :, ::1] out = np.empty((variants, 2, records.words), np.uint64)
    cdef Py_ssize_t v
    with nogil:
        for v in range(variants):
            if records.code(v) != SUMMARY:
                records.read_single(v, &out[v, 0, 0])
        for v in range(variants):
            if records.code(v) == SUMMARY:
                memcpy(&out[v, 0, 0], &out[records.reference(v), 0, 0], 16 * records.words)
                records.vary(v, &out[v, 0, 0])
        for v in range(variants):
            records.restore_alleles(v, &out[v, 0, 0])
    return np.asarray(out)


def decode_rows(bytes payload, Py_ssize_t variants, Py_ssize_t samples, const int64_t[::1] rows):
    check_indices(rows, variants)
    cdef Records records = Records(payload, variants, samples)
    cdef uint64_t[:, :, ::1] out = np.empty((rows.shape[0], 2, records.words), np.uint64)
    cdef Py_ssize_t i
    with nogil:
        for i in range(rows.shape[0]):
            if records.code(rows[i]) == SUMMARY:
                records.read_single(records.reference(rows[i]), &out[i, 0, 0])
                records.vary(rows[i], &out[i, 0, 0])
            else:
                records.read_single(rows[i], &out[i, 0, 0])
            records.restore_alleles(rows[i], &out[i, 0, 0])
    return np.asarray(out)


def survey(bytes payload, Py_ssize_t variants):
    """Each SNP's code, and the bytes of its record."""
    starts = np.asarray(Records(payload, variants, 0).starts)
    return np.frombuffer(payload, np.uint8)[starts[:variants]].astype(np.int64) & 7, np.diff(starts)
