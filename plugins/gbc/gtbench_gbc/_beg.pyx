"""Byte-encoded genotypes (BEG, the paper's equation 1), their packed form (MBEG, 2 and 3), and AMDO's features (5).

A block is its biallelic variants as MBEG, then its multiallelic ones as BEG. `order` lists the variants in that order.
"""

import numpy as np

from libc.string cimport memcmp, memcpy, memset

from gtcore.native cimport *

cdef enum:
    # Samples in one step: 6 bytes of a plane, and a whole number of MBEG bytes, phased or not.
    STEP = 48
    INVALID = 255

# MBEG[phased][bits]: a byte from its calls' first, second and missing bits, 4 bits apart. CALLS is the inverse,
# with the three kinds 16 bits apart, and bit 48 set for a byte that is no MBEG.
cdef uint8_t MBEG[2][4096]
cdef uint64_t CALLS[2][256]
cdef uint8_t ALLELES[256][2]


cdef inline int beg(int a, int b) noexcept nogil:
    return (a + 1) * (a + 1) - b if a >= b else b * b + a + 1


cdef inline int beg_of_bits(uint64_t first, uint64_t second, uint64_t absent) noexcept nogil:
    return 0 if absent & 1 else beg(first & 1, second & 1)


cdef void fill_tables():
    cdef int a, b, phased, bits, k, code, digit
    memset(ALLELES, INVALID, sizeof(ALLELES))
    ALLELES[0][0] = ALLELES[0][1] = 0
    for a in range(15):
        for b in range(15):
            ALLELES[beg(a, b)][0], ALLELES[beg(a, b)][1] = a, b
    for phased in range(2):
        for bits in range(4096):
            code = 0
            for k in range(4 - phased):
                code = (4 + phased) * code + beg_of_bits(bits >> k, bits >> (4 + k), bits >> (8 + k))
            MBEG[phased][bits] = code
        for bits in range(256):
            code = bits
            for k in range(3 - phased, -1, -1):
                code, digit = code // (4 + phased), code % (4 + phased)
                CALLS[phased][bits] |= (ALLELES[digit][0] | ALLELES[digit][1] << 16 | <uint64_t>(digit == 0) << 32) << k
            CALLS[phased][bits] |= <uint64_t>(code > 0) << 48

fill_tables()


cpdef inline Py_ssize_t row_bytes(Py_ssize_t samples, bint phased) noexcept nogil:
    return (samples + 2) // 3 if phased else (samples + 3) // 4


cdef inline uint64_t step_bits(const uint64_t* plane, Py_ssize_t step) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, <const uint8_t*>plane + 6 * step, 8)
    return bits << 16 >> 16


cdef inline void pack_row(uint64_t* padded, Py_ssize_t stride, Py_ssize_t samples, int calls, uint8_t* out) noexcept nogil:
    """`padded` is the row's three planes with spare words after each. Up to 15 bytes past the row are overwritten."""
    cdef const uint8_t* table = MBEG[calls == 3]
    cdef uint64_t first, second, absent, mask = (1 << calls) - 1
    cdef Py_ssize_t p, s, step, k
    for p in range(3):  # an incomplete last byte repeats the last call
        for s in range(samples, samples + calls - 1):
            padded[p * stride + (s >> 6)] |= <uint64_t>gt_bit(padded + p * stride, samples - 1) << (s & 63)
    for step in range((samples + STEP - 1) // STEP):
        first, second, absent = step_bits(padded, step), step_bits(padded + stride, step), step_bits(padded + 2 * stride, step)
        if first | second | absent:
            for k in range(STEP // calls):
                out[k] = table[(first >> calls * k & mask) | (second >> calls * k & mask) << 4 | (absent >> calls * k & mask) << 8]
        else:
            memset(out, table[0], 16)
        out += STEP // calls


def pack(matrix, const int64_t[::1] order, Py_ssize_t biallelic):
    """A block's bytes, from an AlleleMatrix whose listed calls are all in multiallelic variants."""
    cdef const uint64_t[:, :, ::1] planes = matrix.planes
    cdef Py_ssize_t i, p, s, samples = matrix.samples, words = planes.shape[2], stride = words + 2
    cdef bint phased = matrix.phased
    check_rows(planes, 3, samples)
    check_indices(order, planes.shape[0])
    if not samples or not 0 <= biallelic <= order.shape[0] == planes.shape[0]:
        raise ValueError("the order is not of this block")
    cdef Py_ssize_t width = row_bytes(samples, phased), size = biallelic * width + (order.shape[0] - biallelic) * samples
    result = np.empty(size + 32, np.uint8)
    cdef uint8_t[::1] out = result
    cdef uint64_t[::1] padded = np.empty(3 * stride, np.uint64)
    cdef const uint64_t* row
    cdef uint8_t* at = &out[0]
    with nogil:
        for i in range(order.shape[0]):
            row = &planes[order[i], 0, 0]
            if i >= biallelic:
                for s in range(samples):
                    at[s] = beg_of_bits(gt_bit(row, s), gt_bit(row + words, s), gt_bit(row + 2 * words, s))
                at += samples
                continue
            for p in range(3):
                memcpy(&padded[p * stride], row + p * words, 8 * words)
                padded[p * stride + words] = padded[p * stride + words + 1] = 0
            if phased:
                pack_row(&padded[0], stride, samples, 3, at)
            else:
                pack_row(&padded[0], stride, samples, 4, at)
            at += width
    rows, columns = np.divmod(matrix.places, samples)
    a, b = matrix.alleles.astype(np.int64).T
    places = biallelic * width + (np.argsort(order)[rows] - biallelic) * samples + columns
    result[places] = np.where(a >= b, (a + 1) ** 2 - b, b**2 + a + 1)
    return result[:size]


cdef inline bint unpack_row(text at, Py_ssize_t width, int calls, uint64_t* padded, Py_ssize_t stride) noexcept nogil:
    cdef const uint64_t* table = CALLS[calls == 3]
    cdef uint64_t first, second, absent, four, seen = 0
    cdef uint8_t plain[16]
    cdef uint8_t tail[16]
    cdef Py_ssize_t step, k, each = STEP // calls
    memset(plain, MBEG[calls == 3][0], 16)
    memset(padded, 0, 24 * stride)
    for step in range((width + each - 1) // each):
        if width - step * each < each:
            memcpy(tail, plain, 16)
            memcpy(tail, at, width - step * each)
            at = tail
        if memcmp(at, plain, each):
            first = second = absent = 0
            for k in range(0, each, 4):
                four = table[at[k]] | table[at[k + 1]] << calls | table[at[k + 2]] << 2 * calls | table[at[k + 3]] << 3 * calls
                first |= (four & 0xFFFF) << calls * k
                second |= (four >> 16 & 0xFFFF) << calls * k
                absent |= (four >> 32 & 0xFFFF) << calls * k
                seen |= four
            memcpy(<uint8_t*>padded + 6 * step, &first, 8)
            memcpy(<uint8_t*>(padded + stride) + 6 * step, &second, 8)
            memcpy(<uint8_t*>(padded + 2 * stride) + 6 * step, &absent, 8)
        at += each
    return not seen >> 48


def unpack(
    const uint8_t[::1] block, Py_ssize_t samples, bint phased, Py_ssize_t biallelic, const int64_t[::1] stored, const int64_t[::1] columns
):
    """The planes, places and alleles of the variants that are stored at these indices.

    With `columns`, each of those samples is read from its own byte (equation 8), and no row is unpacked.
    """
    cdef Py_ssize_t width = row_bytes(samples, phased), calls = 3 if phased else 4
    if samples < 1 or not 0 <= biallelic * width <= block.shape[0]:
        raise ValueError("a GBC block is too short")
    check_indices(stored, biallelic + (block.shape[0] - biallelic * width) // samples)
    cdef bint everyone = columns is None
    if not everyone:
        check_indices(columns, samples)
    cdef Py_ssize_t count = samples if everyone else columns.shape[0], words = gt_words(count), stride = words + 2
    cdef uint64_t[:, :, ::1] planes = np.empty((stored.shape[0], 3, words), np.uint64)
    cdef uint64_t[::1] padded = np.empty(3 * stride, np.uint64)
    cdef Buffers listed = Buffers(2)
    cdef Py_ssize_t v, p, i, s
    cdef int64_t place
    cdef uint64_t bits
    cdef text at
    cdef bint valid = True
    with nogil:
        for v in range(stored.shape[0]):
            at = &block[0] + min(stored[v], biallelic) * width + max(stored[v] - biallelic, 0) * samples
            if everyone and stored[v] < biallelic:
                valid &= unpack_row(at, width, 3, &padded[0], stride) if phased else unpack_row(at, width, 4, &padded[0], stride)
                for p in range(3):
                    memcpy(&planes[v, p, 0], &padded[p * stride], 8 * words)
                    planes[v, p, words - 1] &= gt_valid(samples, words - 1)
                continue
            memset(&planes[v, 0, 0], 0, 24 * words)
            for i in range(count):
                s = i if everyone else columns[i]
                if stored[v] < biallelic:
                    bits = CALLS[phased][at[s // calls]]
                    valid &= not bits >> 48
                    bits >>= s % calls
                elif at[s] == 1:
                    continue
                else:
                    valid &= ALLELES[at[s]][0] != INVALID
                    bits = (ALLELES[at[s]][0] > 0) | (ALLELES[at[s]][1] > 0) << 16 | <uint64_t>(at[s] == 0) << 32
                    if at[s] > 4:
                        place = v * count + i
                        gt_append(&listed.at[0], &place, 8)
                        gt_append(&listed.at[1], ALLELES[at[s]], 2)
                for p in range(3):
                    planes[v, p, i >> 6] |= (bits >> 16 * p & 1) << (i & 63)
    if not valid:
        raise ValueError("a byte is not a GBC genotype code")
    places, alleles = np.frombuffer(listed.value(0), np.int64), np.frombuffer(listed.value(1), np.uint8)
    return np.asarray(planes), places, alleles.reshape(-1, 2)


cdef uint64_t[6] INDEX_BITS = [
    0xAAAAAAAAAAAAAAAAULL, 0xCCCCCCCCCCCCCCCCULL, 0xF0F0F0F0F0F0F0F0ULL,
    0xFF00FF00FF00FF00ULL, 0xFFFF0000FFFF0000ULL, 0xFFFFFFFF00000000ULL,
]


cdef inline int64_t weight(uint64_t word, int64_t of_bit_0) noexcept nogil:
    """The sum, over the set bits, of `of_bit_0` less the bit's index."""
    if not word & (word - 1):
        return of_bit_0 - gt_lowest(word) if word else 0
    cdef int64_t total = of_bit_0 * gt_popcount(word)
    cdef int k
    for k in range(6):
        total -= gt_popcount(word & INDEX_BITS[k]) << k
    return total


def shortfalls(const uint64_t[:, :, ::1] planes, Py_ssize_t samples, Py_ssize_t windows):
    """For each variant and window, how far AMDO's accumulated count of REF alleles is below that of all REF."""
    check_rows(planes, 3, samples)
    cdef int64_t[:, ::1] out = np.zeros((planes.shape[0], windows), np.int64)
    cdef Py_ssize_t v, w, window, stop, length = (samples + windows - 1) // windows
    cdef uint64_t first, second, inside
    with nogil:
        for v in range(planes.shape[0]):
            for w in range(planes.shape[2]):
                first, second = planes[v, 0, w] | planes[v, 2, w], planes[v, 1, w] | planes[v, 2, w]
                while first | second:
                    window = <uint32_t>(64 * w + gt_lowest(first | second)) // <uint32_t>length
                    stop = min(samples, (window + 1) * length)
                    inside = gt_valid(stop, w)
                    out[v, window] += weight(first & inside, stop - 64 * w) + weight(second & inside, stop - 64 * w)
                    first, second = first & ~inside, second & ~inside
    return np.asarray(out)
