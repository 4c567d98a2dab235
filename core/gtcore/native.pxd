# The loops that the core and its plugins share. The headers in include/ describe each.
from libc.stdint cimport int8_t, int64_t, uint8_t, uint32_t, uint64_t

ctypedef const uint8_t* text

cdef extern from "gt_bits.h" nogil:
    bint gt_has_avx2
    int gt_popcount(uint64_t word)
    int gt_lowest(uint64_t word)
    int gt_bit_length(uint64_t value)

    ctypedef struct gt_writer:
        uint8_t* at
    gt_writer gt_writer_at(uint8_t* at)
    void gt_put(gt_writer* w, uint64_t value, int bits)
    void gt_put_varint(gt_writer* w, uint64_t value)
    void gt_flush(gt_writer* w)

    ctypedef struct gt_reader:
        const uint8_t* data
        size_t size
        size_t bit
    gt_reader gt_reader_of(const uint8_t* data, size_t size)
    uint64_t gt_get(gt_reader* r, int bits)
    uint64_t gt_get_varint(gt_reader* r)
    bint gt_overrun(const gt_reader* r)
    bint gt_finished(const gt_reader* r)
    int gt_varint_size(uint64_t value)

cdef extern from "gt_rows.h" nogil:
    enum:
        GT_FIRST, GT_SECOND, GT_ABSENT, GT_PHASED, GT_ODD, GT_PLANES
    enum:
        GT_HOM_REF, GT_HET, GT_HOM_ALT, GT_MISSING
    Py_ssize_t gt_words(size_t samples)
    int gt_bit(const uint64_t* plane, size_t s)
    uint64_t gt_valid(size_t samples, size_t w)
    uint64_t gt_in_state(const uint64_t* row, size_t samples, size_t w, int state)
    int gt_state_of(const uint64_t* row, size_t words, size_t s)
    void gt_set_state(uint64_t* row, size_t words, size_t s, uint64_t state)
    void gt_flip(uint64_t* row, size_t samples)
    bint gt_orient(const uint64_t* row, size_t samples, uint64_t* out, int64_t* counts)
    void gt_put_state(gt_writer* out, const uint64_t* row, size_t samples, int state)
    void gt_get_plane(gt_reader* source, uint64_t* plane, size_t samples)
    void gt_pack_pairs(const uint64_t* row, size_t samples, uint8_t* out)
    void gt_unpack_pairs(const uint8_t* source, size_t samples, uint64_t* row)
    void gt_transpose(uint64_t* square)
    void gt_expand(const uint64_t* row, size_t samples, int8_t* out)

cdef extern from "gt_text.h" nogil:
    ctypedef struct gt_buffer:
        uint8_t* data
        size_t size
        bint failed
    uint8_t* gt_reserve(gt_buffer* b, size_t more)
    void gt_append(gt_buffer* b, const void* data, size_t size)
    void gt_append_byte(gt_buffer* b, uint8_t byte)
    void gt_append_item(gt_buffer* b, text start, text stop, uint8_t terminator)
    void gt_append_varint(gt_buffer* b, uint64_t value)
    void gt_append_integer(gt_buffer* b, int64_t value)
    int64_t gt_natural(text at, text stop)
    text gt_find(text at, text stop, uint8_t byte)
    int64_t gt_format_keys(text at, text stop, int64_t* keys)

    ctypedef struct gt_interner:
        gt_buffer text
        void* slots
        size_t count
    uint32_t gt_intern(gt_interner* t, text key, size_t size)


cdef class Buffers:
    cdef gt_buffer* at
    cdef Py_ssize_t count
    cdef bytes value(self, Py_ssize_t index)


cdef class Interner:
    cdef gt_interner table
    cdef list strings(self)


cdef int check_rows(const uint64_t[:, :, ::1] rows, Py_ssize_t planes, Py_ssize_t samples) except -1
cdef int check_indices(const int64_t[::1] indices, Py_ssize_t count) except -1
