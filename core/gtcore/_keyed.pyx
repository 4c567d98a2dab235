"""INFO and FORMAT values regrouped by key, since a key's values resemble each other.

Keys are numbered in order of first sight, and key k goes to column k % 256, so the decoder
finds the same columns from the same keys. Each value ends with a line feed.
"""

from gtcore.native cimport *

cdef enum:
    COLUMNS = 256


cdef list filled(Buffers columns, Interner keys):
    return [columns.value(k) for k in range(min(len(keys.strings()), COLUMNS))]


cdef class Cursors:
    """A reading position in each column."""

    cdef list columns
    cdef text at[COLUMNS]
    cdef text stop[COLUMNS]

    def __init__(self, list columns):
        if len(columns) > COLUMNS:
            raise ValueError("there are too many value columns")
        self.columns = columns
        for k, column in enumerate(columns):
            self.at[k] = <text>column
            self.stop[k] = self.at[k] + <Py_ssize_t>len(column)

    cdef int copy(self, int k, gt_buffer* out, uint8_t terminator) except -1 nogil:
        cdef text end = gt_find(self.at[k], self.stop[k], b"\n")
        if end == self.stop[k]:
            raise ValueError("a value column is too short")
        gt_append_item(out, self.at[k], end, terminator)
        self.at[k] = end + 1
        return 0


def split_info(bytes info):
    """The INFO strings without their values (`AC=;DB`), and the value columns."""
    cdef Buffers columns = Buffers(COLUMNS + 1)
    cdef Interner keys = Interner()
    cdef text at = info, stop = at + len(info), line_end, end, equals
    with nogil:
        while at < stop:
            line_end = gt_find(at, stop, b"\n")
            while at <= line_end:
                end = gt_find(at, line_end, b";")
                equals = gt_find(at, end, b"=")
                gt_append_item(&columns.at[COLUMNS], at, equals + (equals < end), end[0])
                if equals < end:
                    gt_append_item(&columns.at[gt_intern(&keys.table, at, equals - at) % COLUMNS], equals + 1, end, b"\n")
                at = end + 1
    return columns.value(COLUMNS), filled(columns, keys)


def join_info(bytes outline, list columns):
    cdef Buffers out = Buffers(1)
    cdef Interner keys = Interner()
    cdef Cursors values = Cursors(columns)
    cdef text at = outline, stop = at + len(outline), line_end, end
    with nogil:
        while at < stop:
            line_end = gt_find(at, stop, b"\n")
            while at <= line_end:
                end = gt_find(at, line_end, b";")
                if end > at and (end - 1)[0] == b"=":
                    gt_append(out.at, at, end - at)
                    values.copy(gt_intern(&keys.table, at, end - at - 1) % COLUMNS, out.at, end[0])
                else:
                    gt_append_item(out.at, at, end, end[0])
                at = end + 1
    keys.strings()
    return out.value(0)


cdef int64_t number_keys(text at, text stop, Interner keys, gt_buffer* numbers, int64_t* gt) except -1 nogil:
    """Put the column of each key of a FORMAT string into `numbers`, and return how many there are."""
    cdef int64_t count
    cdef text end
    gt[0] = gt_format_keys(at, stop, &count)
    numbers.size = 0
    while at <= stop:
        end = gt_find(at, stop, b":")
        gt_append_byte(numbers, gt_intern(&keys.table, at, end - at) % COLUMNS)
        at = end + 1
    if numbers.failed or keys.table.text.failed:
        raise MemoryError
    return count


def split_fields(bytes formats, bytes fields, Py_ssize_t samples):
    """How many trailing values each sample leaves out (varints), and the value columns."""
    cdef Buffers columns = Buffers(COLUMNS + 2)
    cdef gt_buffer* dropped = &columns.at[COLUMNS]
    cdef gt_buffer* numbers = &columns.at[COLUMNS + 1]
    cdef Interner keys = Interner()
    cdef text format = formats, formats_stop = format + len(formats), format_end
    cdef text at = fields, stop = at + len(fields), line_end, end
    cdef int64_t count, gt, k, s
    with nogil:
        while format < formats_stop and at < stop:
            format_end = gt_find(format, formats_stop, b"\n")
            line_end = gt_find(at, stop, b"\n")
            count = number_keys(format, format_end, keys, numbers, &gt)
            format = format_end + 1
            if count == 1 and gt == 0 and at == line_end:
                at += 1
                continue
            for s in range(samples):
                k = 0
                while True:
                    if at > line_end or k == count or count == 1 and gt == 0:
                        raise ValueError("a record's sample fields do not match its FORMAT")
                    end = at
                    while end < line_end and end[0] != b":" and end[0] != b"\t":
                        end += 1
                    if k != gt:
                        gt_append_item(&columns.at[numbers.data[k]], at, end, b"\n")
                    elif end != at:
                        raise ValueError("a record's sample fields must leave GT empty")
                    at = end + 1
                    k += 1
                    if end[0] != b":":
                        break
                gt_append_varint(dropped, count - k)
            if at != line_end + 1:
                raise ValueError("a record has fields for too many samples")
    return columns.value(COLUMNS), filled(columns, keys)


def join_fields(bytes formats, bytes dropped, list columns, Py_ssize_t samples):
    cdef Buffers out = Buffers(2)
    cdef gt_buffer* numbers = &out.at[1]
    cdef Interner keys = Interner()
    cdef Cursors values = Cursors(columns)
    cdef gt_reader counts = gt_reader_of(dropped, len(dropped))
    cdef text format = formats, stop = format + len(formats), format_end
    cdef int64_t count, gt, k, s, present
    cdef uint64_t left_out
    cdef uint8_t terminator
    with nogil:
        while format < stop:
            format_end = gt_find(format, stop, b"\n")
            count = number_keys(format, format_end, keys, numbers, &gt)
            format = format_end + 1
            if count == 1 and gt == 0 or not samples:
                gt_append_byte(out.at, b"\n")
                continue
            for s in range(samples):
                left_out = gt_get_varint(&counts)
                if left_out >= <uint64_t>count or gt_overrun(&counts):
                    raise ValueError("the sample fields are malformed")
                present = count - left_out
                for k in range(present):
                    terminator = c":" if k + 1 < present else c"\t" if s + 1 < samples else c"\n"
                    if k == gt:
                        gt_append_byte(out.at, terminator)
                    else:
                        values.copy(numbers.data[k], out.at, terminator)
    return out.value(0)
