/* Bit streams, least significant bit first, and varints (7 bits a byte, low group first). */
#ifndef GT_BITS_H
#define GT_BITS_H

#include "gt_cpu.h"

static inline int gt_lowest(uint64_t word) { return __builtin_ctzll(word); }
static inline int gt_bit_length(uint64_t value) { return value ? 64 - __builtin_clzll(value) : 0; }

/* The caller sizes the memory beforehand; nothing is written past the last byte that holds a bit. */
typedef struct { uint8_t *at; uint64_t held; int bits; } gt_writer;

static inline gt_writer gt_writer_at(uint8_t *at) { return (gt_writer){at, 0, 0}; }

/* `value` must fit in `bits`, which is at most 32. */
static inline void gt_put(gt_writer *w, uint64_t value, int bits) {
    w->held |= value << w->bits;
    w->bits += bits;
    if (w->bits >= 32) {
        memcpy(w->at, &w->held, 4);
        w->at += 4, w->held >>= 32, w->bits -= 32;
    }
}

static inline void gt_flush(gt_writer *w) {
    for (; w->bits > 0; w->bits -= 8, w->held >>= 8) *w->at++ = (uint8_t)w->held;
    w->bits = 0;
}

/* Reading past the end gives zeros; gt_overrun tells afterwards. */
typedef struct { const uint8_t *data; size_t size, bit; } gt_reader;

static inline gt_reader gt_reader_of(const uint8_t *data, size_t size) { return (gt_reader){data, size, 0}; }
static inline int gt_overrun(const gt_reader *r) { return r->bit > 8 * r->size; }
static inline int gt_finished(const gt_reader *r) { return (r->bit + 7) / 8 == r->size; }

/* `bits` is at most 32. */
static inline uint64_t gt_get(gt_reader *r, int bits) {
    size_t byte = r->bit >> 3;
    uint64_t word = 0;
    if (__builtin_expect(byte + 8 <= r->size, 1)) memcpy(&word, r->data + byte, 8);
    else for (size_t i = byte; i < r->size; i++) word |= (uint64_t)r->data[i] << 8 * (i - byte);
    word >>= r->bit & 7;
    r->bit += bits;
    return word & ((1ULL << bits) - 1);
}

static inline void gt_put_varint(gt_writer *w, uint64_t value) {
    for (; value > 127; value >>= 7) gt_put(w, (value & 127) | 128, 8);
    gt_put(w, value, 8);
}

static inline uint64_t gt_get_varint(gt_reader *r) {
    uint64_t value = 0, byte = 128;
    for (int shift = 0; byte > 127 && shift < 64; shift += 7) {
        byte = gt_get(r, 8);
        value |= (byte & 127) << shift;
    }
    return value;
}

static inline int gt_varint_size(uint64_t value) { return (gt_bit_length(value | 1) + 6) / 7; }

#endif
