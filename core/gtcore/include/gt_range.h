/* A range coder, and adaptive models for it, in integers alone so that every machine decodes alike.
 *
 * Each gt_code_* function serves both directions: it writes `value` when encoding, ignores it when decoding, and
 * returns the value either way. A model is therefore written once. Stored data depends on every constant here. */
#ifndef GT_RANGE_H
#define GT_RANGE_H

#include "gt_text.h"

#define GT_INLINE static inline __attribute__((always_inline))
#define GT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define GT_MAX(a, b) ((a) > (b) ? (a) : (b))
#define GT_CLAMP(value, least, most) GT_MIN(GT_MAX(value, least), most)

/* `range` stays at or above 2^32. When decoding, `out` is NULL and `low` is the input's distance from the low end. */
typedef struct { uint64_t low, range; gt_buffer *out; const uint8_t *data; size_t size, used; } gt_coder;

static inline uint32_t gt_next_word(gt_coder *c) {
    uint32_t word = 0;
    if (__builtin_expect(c->used + 4 <= c->size, 1)) memcpy(&word, c->data + c->used, 4);
    else if (c->used < c->size) memcpy(&word, c->data + c->used, c->size - c->used);
    c->used += 4;
    return __builtin_bswap32(word);
}

/* `out` must be empty. */
static inline gt_coder gt_encoder(gt_buffer *out) { return (gt_coder){0, ~0ULL, out, NULL, 0, 0}; }

static inline gt_coder gt_decoder(const uint8_t *data, size_t size) {
    gt_coder c = {0, ~0ULL, NULL, data, size, 0};
    c.low = (uint64_t)gt_next_word(&c) << 32;
    c.low |= gt_next_word(&c);
    return c;
}

/* Whether a decoder has read further than any encoder's output would take it. */
static inline int gt_exhausted(const gt_coder *c) { return c->used > c->size + 8; }

GT_INLINE void gt_raise_low(gt_coder *c, uint64_t step) {
    if (__builtin_expect(__builtin_add_overflow(c->low, step, &c->low), 0))
        for (size_t i = c->out->size; i-- && !++c->out->data[i];) {}
}

static inline void gt_shift_out(gt_coder *c) {
    uint32_t word = __builtin_bswap32((uint32_t)(c->low >> 32));
    gt_append(c->out, &word, 4);
    c->low <<= 32;
}

static __attribute__((noinline, unused)) void gt_widen(gt_coder *c) {
    c->range <<= 32;
    if (c->out) gt_shift_out(c);
    else c->low = c->low << 32 | gt_next_word(c);
}

GT_INLINE void gt_narrow(gt_coder *c, uint64_t start, uint64_t size) {
    if (c->out) gt_raise_low(c, start);
    else c->low -= start;
    c->range = size;
    if (__builtin_expect(!(size >> 32), 0)) gt_widen(c);
}

/* Ends an encoder's output. Up to four trailing zeros are left for the decoder to supply. */
static inline void gt_finish(gt_coder *c) {
    int spare = (gt_bit_length(c->range) - 1) / 8;
    gt_raise_low(c, (1ULL << 8 * spare) - 1);
    gt_shift_out(c);
    if (!c->out->failed) c->out->size -= spare - 4;
}

/* A value below `count`, all being as likely. */
static inline uint32_t gt_code_uniform(gt_coder *c, uint32_t value, uint32_t count) {
    if (count < 2) return 0;
    uint64_t step = count & (count - 1) ? c->range / count : c->range >> gt_lowest(count);
    if (!c->out) value = (uint32_t)GT_MIN(c->low / step, count - 1);
    gt_narrow(c, step * value, step);
    return value;
}

/* The low `bits` bits of a value, as they are. */
static inline uint64_t gt_code_raw(gt_coder *c, uint64_t value, int bits) {
    uint64_t result = 0;
    while (bits > 0) {
        int now = GT_MIN(bits, 20);
        bits -= now;
        result = result << now | gt_code_uniform(c, value >> bits & ((1u << now) - 1), 1u << now);
    }
    return result;
}

/* A bit that is 1 with probability `chance` / 65536, where 0 < chance < 65536. */
GT_INLINE int gt_code_bit(gt_coder *c, int bit, uint32_t chance) {
    uint64_t bound = (c->range >> 16) * chance;
    if (!c->out) bit = c->low < bound;
    uint64_t zero = (uint64_t)bit - 1;
    gt_narrow(c, bound & zero, bound + ((c->range - 2 * bound) & zero));
    return bit;
}

/* The adaptive models start as zeros, which is no knowledge, and learn more slowly as they see more. */
static inline int gt_learning_shift(int seen) { return gt_bit_length(seen + 2); }

typedef struct { int16_t lean; uint16_t seen; } gt_flag;

GT_INLINE int gt_code_flag(gt_coder *c, gt_flag *f, int bit) {
    bit = gt_code_bit(c, bit, 32768 + f->lean);
    int step = ((32767 + (bit ? -f->lean : f->lean)) + 64) >> gt_learning_shift(f->seen);
    f->lean = (int16_t)GT_CLAMP(f->lean + (bit ? step : -step), -32760, 32760);
    f->seen += f->seen < 126;
    return bit;
}

/* Sixteen symbols. Symbol s starts at 2048 s + shift[s] of 32768. shift[0] would be 0, so its low byte counts the
 * symbols seen, and its high byte is the owner's. */
typedef int16_t gt_lanes __attribute__((vector_size(16), aligned(2), may_alias));
typedef struct { int16_t shift[16]; } gt_symbols;

static inline int gt_symbols_seen(const gt_symbols *m) { return m->shift[0] & 255; }

GT_INLINE void gt_learn_symbol(gt_symbols *m, int symbol) {
    const gt_lanes index = {0, 1, 2, 3, 4, 5, 6, 7};
    int seen = gt_symbols_seen(m), rate = gt_learning_shift(seen);
    for (int16_t half = 0; half < 16; half += 8) {
        gt_lanes *shift = (gt_lanes *)(m->shift + half), lane = index + half, above = lane > (int16_t)symbol;
        gt_lanes spread = *shift + lane * 2047; /* what is left when each symbol has its least share, 1 */
        gt_lanes gap = (above & 32752) - spread;
        gt_lanes step = (((gap ^ above) - above) >> rate ^ above) - above; /* rounded away from 0 */
        *shift += (step & (lane > 0)) + ((lane == 0) & (int16_t)(seen < 126));
    }
}

static inline int gt_code_symbol(gt_coder *c, gt_symbols *m, int symbol) {
    uint64_t step = c->range >> 15;
    if (!c->out) {
        const gt_lanes even = {0, 2048, 4096, 6144, 8192, 10240, 12288, 14336}, counted = {0, 1, 1, 1, 1, 1, 1, 1};
        int16_t point = (int16_t)GT_MIN(c->low / step, 32767);
        const gt_lanes *shift = (const gt_lanes *)m->shift;
        gt_lanes passed = ((shift[0] + even <= point) & counted) - (shift[1] + even + 16384 <= point);
        uint64_t sums[2];
        memcpy(sums, &passed, 16);
        symbol = (int)((sums[0] + sums[1]) * 0x0001000100010001 >> 48);
    }
    int start = 2048 * symbol + (m->shift[symbol] & -(symbol > 0));
    int stop = 2048 * (symbol + 1) + (m->shift[(symbol + 1) & 15] & -(symbol < 15));
    gt_narrow(c, step * start, step * (stop - start));
    gt_learn_symbol(m, symbol);
    return symbol;
}

/* As gt_code_symbol, for a rare context: `m` starts from what `parent` knows, and teaches it while it is young. */
static inline int gt_code_inherited(gt_coder *c, gt_symbols *m, gt_symbols *parent, int symbol) {
    int seen = gt_symbols_seen(m);
    if (!seen) {
        memcpy(m->shift + 1, parent->shift + 1, 30);
        m->shift[0] |= GT_MIN(gt_symbols_seen(parent), 6);
    }
    symbol = gt_code_symbol(c, m, symbol);
    if (seen < 30) gt_learn_symbol(parent, symbol);
    return symbol;
}

/* Logarithms and log-odds are in 256ths of a bit. */
enum { GT_MOST_LOGIT = 4095 };
static uint8_t gt_log_fractions[1024];
static uint16_t gt_chances[GT_MOST_LOGIT + 1];

__attribute__((constructor)) static void gt_fill_logarithms(void) {
    uint64_t powers[257] = {1ULL << 30};
    for (int i = 0; i < 256; i++) powers[i + 1] = powers[i] * 1076653033 >> 30; /* times 2^(1/256) */
    for (int i = 0, log = 0; i < 1024; i++) {
        while (log < 255 && (powers[log] + powers[log + 1]) / 2 < (uint64_t)(1024 + i) << 20) log++;
        gt_log_fractions[i] = (uint8_t)log;
    }
    for (int x = 0; x <= GT_MOST_LOGIT; x++) {
        uint64_t against = (1ULL << 46) / ((1ULL << 30) + (powers[x & 255] << (x >> 8)));
        gt_chances[x] = (uint16_t)(65536 - GT_MAX(against, 1));
    }
}

/* 0 is taken for 1. */
static inline int gt_log2(uint64_t value) {
    int top = gt_bit_length(value | 1) - 1;
    return 256 * top + gt_log_fractions[value << (63 - top) >> 53 & 1023];
}

/* Log-odds as a chance for gt_code_bit. */
static inline int gt_chance(int logit) {
    int chance = gt_chances[GT_MIN(abs(logit), GT_MOST_LOGIT)];
    return logit < 0 ? 65536 - chance : chance;
}

#endif
