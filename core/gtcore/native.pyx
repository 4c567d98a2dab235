"""Owners of the C buffers that compiled loops fill, and the checks that such loops start with."""

from libc.stdlib cimport calloc, free


def uses_avx2():
    return gt_has_avx2


cdef bytes contents(gt_buffer* buffer):
    if buffer.failed:
        raise MemoryError
    return buffer.data[:buffer.size] if buffer.size else b""


cdef class Buffers:
    """`count` empty buffers, freed with this object."""

    def __cinit__(self, Py_ssize_t count):
        self.at = <gt_buffer*>calloc(count + 1, sizeof(gt_buffer))
        if self.at == NULL:
            raise MemoryError
        self.count = count

    def __dealloc__(self):
        for index in range(self.count):
            free(self.at[index].data)
        free(self.at)

    cdef bytes value(self, Py_ssize_t index):
        return contents(&self.at[index])


cdef class Interner:
    """Numbers strings from 0, in order of first sight."""

    def __dealloc__(self):
        free(self.table.text.data)
        free(self.table.slots)

    cdef list strings(self):
        lines = contents(&self.table.text).split(b"\n")
        lines.pop()
        return lines


cdef int check_rows(const uint64_t[:, :, ::1] rows, Py_ssize_t planes, Py_ssize_t samples) except -1:
    cdef Py_ssize_t v, p, last = gt_words(samples) - 1
    if samples < 0 or rows.shape[1] != planes or rows.shape[2] != last + 1:
        raise ValueError(f"expected {planes} bit planes of {samples} samples")
    cdef uint64_t found = 0
    if samples % 64:
        with nogil:
            for v in range(rows.shape[0]):
                for p in range(planes):
                    found |= rows[v, p, last]
        if found & ~gt_valid(samples, last):
            raise ValueError("a bit is set past the last sample")
    return 0


cdef int check_indices(const int64_t[::1] indices, Py_ssize_t count) except -1:
    cdef Py_ssize_t i
    for i in range(indices.shape[0]):
        if not 0 <= indices[i] < count:
            raise IndexError(f"index {indices[i]} is outside 0 to {count - 1}")
    return 0
