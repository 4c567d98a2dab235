# What the codes and the choice of references must agree on: the size of code 6.
from gtcore.native cimport *


cdef inline int count_bits(Py_ssize_t samples) noexcept nogil:
    # The paper's ceil(log2 n), except that a count of n must fit when n is a power of two.
    return gt_bit_length(samples)


cdef inline int64_t summary_cost(int64_t variations, int bits) noexcept nogil:
    return 3 + ((bits + variations * (bits + 2) + 7) >> 3)


cdef inline uint64_t differing(const uint64_t* a, const uint64_t* b, Py_ssize_t words, Py_ssize_t w) noexcept nogil:
    return (a[w] ^ b[w]) | (a[words + w] ^ b[words + w])
