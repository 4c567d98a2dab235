"""VCF records to columns and bit planes. It stops at a bad record; diagnose.py says what is wrong with it."""

import numpy as np

from libc.string cimport memset

from gtcore.native cimport *

cdef extern from "scan.h" nogil:
    size_t vcf_scan(text at, text end, size_t s, size_t samples, uint64_t* row)

# The first nine are VCF's columns. POS has "." unless the number is spelt with leading zeros.
cdef enum:
    CHROM, POS, ID, REF, ALT, QUAL, FILTER, INFO, FORMAT, FIELDS, POSITIONS, ODD_IDS, BUFFERS

ctypedef struct Record:
    text end
    uint64_t* row
    Py_ssize_t samples
    Py_ssize_t words
    int64_t alts
    gt_buffer* out
    gt_interner* spellings


cdef inline void mark(Record* r, int plane, Py_ssize_t s, uint64_t bit) noexcept nogil:
    r.row[plane * r.words + (s >> 6)] |= bit << (s & 63)


cdef inline bint ends_value(text at, text end) noexcept nogil:
    return at == end or at[0] == b"\t" or at[0] == b":"


cdef inline bint is_mark(uint8_t byte) noexcept nogil:
    return byte == b"|" or byte == b"/"


cdef void add_odd(Record* r, Py_ssize_t s, text start, text stop) noexcept nogil:
    cdef uint32_t number = gt_intern(r.spellings, start, stop - start)
    mark(r, GT_ODD, s, 1)
    gt_append(&r.out[ODD_IDS], &number, 4)


cdef text odd_call(Record* r, Py_ssize_t s, text start) noexcept nogil:
    cdef text at = start + (start < r.end and is_mark(start[0])), digits
    cdef int64_t allele, first = -1, ploidy = 0, carried = 0
    cdef bint absent = False
    while True:
        if at < r.end and at[0] == b".":
            absent = True
            at += 1
        else:
            digits = at
            while at < r.end and c"0" <= at[0] <= c"9":
                at += 1
            allele = gt_natural(digits, at)
            if not 0 <= allele <= r.alts or at - digits > 9:
                return NULL
            if not ploidy:
                first = allele
            carried += allele > 0
        ploidy += 1
        if ends_value(at, r.end):
            break
        if not is_mark(at[0]):
            return NULL
        at += 1
    if absent:
        mark(r, GT_ABSENT, s, 1)
    elif carried:
        mark(r, GT_FIRST, s, first > 0)
        mark(r, GT_SECOND, s, first == 0 or carried == ploidy)
    add_odd(r, s, start, at)
    return at


cdef inline text call(Record* r, Py_ssize_t s, text at) noexcept nogil:
    """Read one GT value, and return where it ends, or NULL."""
    cdef uint8_t first, second
    if r.end - at < 3 or not is_mark(at[1]) or not ends_value(at + 3, r.end):
        return odd_call(r, s, at)
    first, second = at[0] - c"0", at[2] - c"0"
    if (first | second) <= 1:
        mark(r, GT_FIRST, s, first)
        mark(r, GT_SECOND, s, second)
    elif at[0] == b"." and at[2] == b".":
        mark(r, GT_ABSENT, s, 1)
    else:
        return odd_call(r, s, at)
    mark(r, GT_PHASED, s, at[1] == b"|")
    return at + 3


cdef bint only_calls(Record* r, text at) noexcept nogil:
    cdef Py_ssize_t s = 0, reached
    while True:
        if gt_has_avx2 and s % 32 == 0:
            reached = vcf_scan(at, r.end, s, r.samples, r.row)
            at += 4 * (reached - s)
            s = reached
        at = call(r, s, at)
        s += 1
        if at == NULL or s == r.samples:
            return at == r.end
        if at == r.end or at[0] != b"\t":
            return False
        at += 1


cdef bint calls_and_fields(Record* r, text at, int64_t gt, int64_t keys) noexcept nogil:
    """Copy the sample columns to FIELDS without their GT values."""
    cdef Py_ssize_t s
    cdef int64_t key
    cdef text end = r.end
    cdef uint8_t* out = gt_reserve(&r.out[FIELDS], r.end - at + 1)
    if out == NULL:
        return True
    for s in range(r.samples):
        # From VCF 4.5 a list may have no values, and so a cell may be empty. A call may not.
        if at > end or (gt >= 0 and (at == end or at[0] == b"\t")):
            return False
        key = 0
        while key < gt and at < end and at[0] != b"\t":
            key += at[0] == b":"
            out[0] = at[0]
            out, at = out + 1, at + 1
        if key == gt:
            at = call(r, s, at)
            if at == NULL:
                return False
        while at < end and at[0] != b"\t":
            key += at[0] == b":"
            out[0] = at[0]
            out, at = out + 1, at + 1
        key += 1
        if key > keys:
            return False
        if not 0 <= gt < key:
            mark(r, GT_ABSENT, s, 1)
            add_odd(r, s, at, at)
        out[0] = c"\t"
        out += 1
        at += 1
    r.out[FIELDS].size = out - 1 - r.out[FIELDS].data
    return at == r.end + 1


cdef bint record(Record* r, text at, int columns) noexcept nogil:
    cdef text stop, comma
    cdef int64_t position, gt = 0, keys = 1
    cdef int column
    if at[0] == b"#" or at[0] == b"\t":
        return False
    for column in range(columns):
        if at > r.end:
            return False
        stop = gt_find(at, r.end, b"\t")
        if column == POS:
            position = gt_natural(at, stop)
            if position < 0:
                return False
            gt_append(&r.out[POSITIONS], &position, 8)
        elif column == ALT:
            r.alts = 1  # also for ALT ".": the specification's own valid files call allele 1 there
            comma = gt_find(at, stop, b",")
            while comma < stop:
                r.alts += 1
                comma = gt_find(comma + 1, stop, b",")
        elif column == FORMAT:
            gt = gt_format_keys(at, stop, &keys)
        if column == POS and (at[0] != b"0" or stop == at + 1):
            gt_append(&r.out[POS], <const char*>b".\n", 2)
        else:
            gt_append_item(&r.out[column], at, stop, b"\n")
        at = stop + 1
    if not r.samples:
        return at > r.end
    if at > r.end:
        return False
    memset(r.row, 0, 8 * GT_PLANES * r.words)
    return only_calls(r, at) if gt == 0 and keys == 1 else calls_and_fields(r, at, gt, keys)


cdef inline bint is_blank(text at, text end) noexcept nogil:
    while at < end and (at[0] == b" " or at[0] == b"\t"):
        at += 1
    return at == end


cdef text without_last_tabs(text at, text end, Py_ssize_t columns) noexcept nogil:
    """Where a line ends, not counting tabs after its last column."""
    cdef Py_ssize_t tabs = 0
    cdef text byte = at
    while byte < end:
        tabs += byte[0] == b"\t"
        byte += 1
    while tabs >= columns and (end - 1)[0] == b"\t":
        end, tabs = end - 1, tabs - 1
    return end


class BadRecord(Exception):
    """Its arguments are the number of lines before the record, and its text."""


def parse(list pieces, Py_ssize_t samples, bint has_format):
    """Parse buffers of whole lines. Returns the number of lines, the text columns (VCF's nine, then the fields),
    the positions, the planes, and the odd calls' ids and spellings."""
    # A record has at least a tab for each column. One more row is for a bad record.
    most = sum(len(piece) // (samples + 8) for piece in pieces) + 1 + len(pieces)
    planes = np.empty((most, GT_PLANES, gt_words(samples)), np.uint64)
    cdef uint64_t[:, :, ::1] rows = planes
    cdef Buffers out = Buffers(BUFFERS)
    cdef Interner spellings = Interner()
    cdef Record r = Record(NULL, NULL, samples, gt_words(samples), 0, out.at, &spellings.table)
    cdef const uint8_t[::1] piece_view
    cdef text at, stop, line_end
    cdef Py_ssize_t lines = 0, variants = 0
    for piece_view in pieces:
        at = &piece_view[0]
        stop = at + piece_view.shape[0]
        with nogil:
            while at < stop:
                r.end = line_end = gt_find(at, stop, b"\n")
                while r.end > at and (r.end - 1)[0] == b"\r":
                    r.end -= 1
                if not is_blank(at, r.end):
                    if (r.end - 1)[0] == b"\t":
                        r.end = without_last_tabs(at, r.end, FORMAT + has_format + samples)
                    r.row = &rows[variants, 0, 0]
                    if not record(&r, at, FORMAT + has_format):
                        break
                    gt_append_byte(&r.out[FIELDS], b"\n")
                    variants += 1
                lines += 1
                at = line_end + 1
        if at < stop:
            raise BadRecord(lines, at[:min(line_end + 1, stop) - at])
    # Three quarters of the rows are usually spare, and a block may wait long in memory. This frees them without a copy.
    rows = None
    planes.resize((variants, *planes.shape[1:]), refcheck=False)
    return (
        lines,
        [out.value(column) for column in range(FIELDS + 1)],
        np.frombuffer(out.value(POSITIONS), np.int64),
        planes,
        np.frombuffer(out.value(ODD_IDS), np.uint32),
        spellings.strings(),
    )
