# The range coder of include/gt_range.h, for those who start and end one from Cython.
from libc.stdint cimport uint8_t

from gtcore.native cimport gt_buffer

cdef extern from "gt_range.h" nogil:
    ctypedef struct gt_coder:
        pass
    gt_coder gt_encoder(gt_buffer* out)
    gt_coder gt_decoder(const uint8_t* data, size_t size)
    void gt_finish(gt_coder* c)
