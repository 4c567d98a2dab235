"""SpeedGene's three codes.

A payload is a uint32 for each SNP, the offset of its record among the records, and then the records.
A record is a byte (the code, plus 4 if the minor allele is REF) and the code's bits, padded to a byte.
With b = ceil(log2 n) bits for each count and index, and states counted in minor alleles:

    code 1    2 bits for each subject
    code 2    three counts, then the indices of rare homozygotes, heterozygotes and missing subjects
    code 3    two counts, the indices of rare homozygotes and missing subjects, and a heterozygote bit for each subject
"""

import numpy as np

from libc.string cimport memcpy, memset

from gtcore.native cimport *

cdef enum:
    MINOR_IS_REF = 4

cdef int[3] CLASSES = [GT_HOM_ALT, GT_HET, GT_MISSING]


cdef inline int index_bits(Py_ssize_t samples) noexcept nogil:
    return max(1, gt_bit_length(samples - 1))


cdef inline bint is_listed(int code, int state) noexcept nogil:
    return code == 2 or code == 3 and state != GT_HET


cdef void put_lists(uint8_t* at, int code, const uint64_t* row, Py_ssize_t samples, const int64_t* counts) noexcept nogil:
    cdef gt_writer out = gt_writer_at(at)
    cdef int k, bits = index_bits(samples)
    cdef Py_ssize_t w
    cdef uint64_t word
    for k in range(3):
        if is_listed(code, CLASSES[k]):
            gt_put(&out, counts[CLASSES[k]], bits)
    for k in range(3):
        if is_listed(code, CLASSES[k]) and counts[CLASSES[k]]:
            for w in range(gt_words(samples)):
                word = gt_in_state(row, samples, w, CLASSES[k])
                while word:
                    gt_put(&out, 64 * w + gt_lowest(word), bits)
                    word &= word - 1
    if code == 3:
        gt_put_state(&out, row, samples, GT_HET)
    gt_flush(&out)


def encode(const uint64_t[:, :, ::1] matrix, Py_ssize_t samples):
    check_rows(matrix, 2, samples)
    cdef Py_ssize_t v, variants = matrix.shape[0], used = 0
    if not samples or variants * (1 + (samples + 3) // 4) >> 32:
        raise ValueError("a block must have samples, and be under 4 GiB")
    result = np.empty(variants * (5 + (samples + 3) // 4), np.uint8)
    cdef uint8_t[::1] out = result
    cdef uint64_t[::1] row = np.empty(2 * gt_words(samples), np.uint64)
    cdef uint8_t* record
    cdef int64_t counts[4]
    cdef int64_t sizes[4]
    cdef int64_t bits = index_bits(samples)
    cdef int code
    cdef bint flipped
    with nogil:
        for v in range(variants):
            flipped = gt_orient(&matrix[v, 0, 0], samples, &row[0], counts)
            # A count of n may not fit in b bits, but a code that lists all n subjects never beats code 1.
            sizes[1] = 2 * samples
            sizes[2] = bits * (counts[GT_HOM_ALT] + counts[GT_HET] + counts[GT_MISSING] + 3)
            sizes[3] = samples + bits * (counts[GT_HOM_ALT] + counts[GT_MISSING] + 2)
            code = 2 if sizes[2] < sizes[1] else 1
            if sizes[3] < sizes[code]:
                code = 3
            memcpy(&out[4 * v], &used, 4)
            record = &out[4 * variants + used]
            record[0] = code + MINOR_IS_REF * flipped
            if code == 1:
                gt_pack_pairs(&row[0], samples, record + 1)
            else:
                put_lists(record + 1, code, &row[0], samples, counts)
            used += 1 + (sizes[code] + 7) // 8
    return result[:4 * variants + used].tobytes()


ctypedef struct Record:
    int code
    bint flipped
    gt_reader bits
    int64_t counts[4]


cdef int find_record(text payload, Py_ssize_t size, Py_ssize_t variants, Py_ssize_t v, Record* record) except -1 nogil:
    cdef int64_t start = 0, stop = size - 4 * variants
    if stop < 0:
        raise ValueError("the SpeedGene offsets are cut short")
    memcpy(&start, payload + 4 * v, 4)
    if v + 1 < variants:
        stop = 0
        memcpy(&stop, payload + 4 * v + 4, 4)
    if not start < stop <= size - 4 * variants:
        raise ValueError("a SpeedGene offset is out of range")
    payload += 4 * variants + start
    record.code, record.flipped = payload[0] & ~MINOR_IS_REF, payload[0] & MINOR_IS_REF != 0
    record.bits = gt_reader_of(payload + 1, stop - start - 1)
    if not 1 <= record.code <= 3:
        raise ValueError("a SpeedGene code is unknown")
    return 0


cdef int read_counts(Record* record, Py_ssize_t samples) except -1 nogil:
    """Read the counts, and check the record's size against them, so that later reads stay inside it."""
    cdef int k, bits = index_bits(samples)
    cdef int64_t size = 2 * samples if record.code == 1 else samples if record.code == 3 else 0
    for k in range(3):
        record.counts[CLASSES[k]] = 0
        if is_listed(record.code, CLASSES[k]):
            record.counts[CLASSES[k]] = gt_get(&record.bits, bits)
            size += bits * (1 + record.counts[CLASSES[k]])
    if <size_t>(size + 7) // 8 != record.bits.size:
        raise ValueError("a SpeedGene record has the wrong size")
    return 0


cdef inline int64_t read_index(Record* record, Py_ssize_t samples, int bits) except -1 nogil:
    cdef int64_t s = gt_get(&record.bits, bits)
    if s >= samples:
        raise ValueError("a SpeedGene subject index is out of range")
    return s


cdef void read_unlisted(const Record* record, Py_ssize_t samples, uint64_t* row) noexcept nogil:
    """Fill a row with code 1's states or code 3's bit array."""
    cdef gt_reader array = record.bits
    if record.code == 1:
        gt_unpack_pairs(array.data, samples, row)
        return
    memset(row, 0, 16 * gt_words(samples))
    if record.code == 3:
        array.bit += index_bits(samples) * (record.counts[GT_HOM_ALT] + record.counts[GT_MISSING])
        gt_get_plane(&array, row, samples)


def decode(bytes payload, Py_ssize_t variants, Py_ssize_t samples, const int64_t[::1] rows):
    check_indices(rows, variants)
    result = np.empty((rows.shape[0], 2, gt_words(samples)), np.uint64)
    cdef uint64_t[:, :, ::1] out = result
    cdef text data = payload
    cdef Py_ssize_t i, k, size = len(payload), words = gt_words(samples)
    cdef int bits = index_bits(samples)
    cdef Record record
    with nogil:
        for i in range(rows.shape[0]):
            find_record(data, size, variants, rows[i], &record)
            read_counts(&record, samples)
            read_unlisted(&record, samples, &out[i, 0, 0])
            for k in range(3):
                for _ in range(record.counts[CLASSES[k]]):
                    gt_set_state(&out[i, 0, 0], words, read_index(&record, samples, bits), CLASSES[k])
            if record.flipped:
                gt_flip(&out[i, 0, 0], samples)
    return result


def carriers(bytes payload, Py_ssize_t variants, Py_ssize_t samples, const int64_t[::1] rows):
    """Whether each SNP's minor allele is REF; its three classes' indices, all joined; and where each class ends."""
    check_indices(rows, variants)
    cdef uint8_t[::1] flipped = np.empty(rows.shape[0], np.uint8)
    cdef int64_t[::1] ends = np.empty(3 * rows.shape[0], np.int64)
    cdef uint64_t[::1] row = np.empty(2 * gt_words(samples), np.uint64)
    cdef Buffers found = Buffers(1)
    cdef text data = payload
    cdef Py_ssize_t i, k, w, size = len(payload)
    cdef int64_t s
    cdef uint64_t word
    cdef Record record
    with nogil:
        for i in range(rows.shape[0]):
            find_record(data, size, variants, rows[i], &record)
            read_counts(&record, samples)
            flipped[i] = record.flipped
            if record.code != 2:
                read_unlisted(&record, samples, &row[0])
            for k in range(3):
                for _ in range(record.counts[CLASSES[k]]):
                    s = read_index(&record, samples, index_bits(samples))
                    gt_append(found.at, &s, 8)
                for w in range(0 if is_listed(record.code, CLASSES[k]) else gt_words(samples)):
                    word = gt_in_state(&row[0], samples, w, CLASSES[k])
                    while word:
                        s = 64 * w + gt_lowest(word)
                        gt_append(found.at, &s, 8)
                        word &= word - 1
                ends[3 * i + k] = found.at.size // 8
    return np.asarray(flipped), np.frombuffer(found.value(0), np.int64).copy(), np.asarray(ends)


def survey(bytes payload, Py_ssize_t variants):
    """Each SNP's code, and the bytes of its record."""
    cdef int64_t[:, ::1] facts = np.empty((2, variants), np.int64)
    cdef Record record
    cdef Py_ssize_t v
    for v in range(variants):
        find_record(payload, len(payload), variants, v, &record)
        facts[0, v], facts[1, v] = record.code, 1 + record.bits.size
    return tuple(np.asarray(facts))
