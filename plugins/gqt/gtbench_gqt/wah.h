/* 32-bit Word-Aligned Hybrid bitmaps. A literal word is a 0 and then a group of 31 bits, the first of them lowest.
 * A fill word is a 1, the bit that fills, and a 30-bit number of groups. */
#include "gt_rows.h"

#define WAH_FILL 0x80000000u
#define WAH_ONES 0x40000000u
#define WAH_LENGTH 0x3FFFFFFFu
#define WAH_GROUP 0x7FFFFFFFu

static inline size_t wah_groups(size_t bits) { return (bits + 30) / 31; }

/* Adds `count` equal groups to a bitmap of `size` words, and returns its new size. Only fills may repeat. */
static inline size_t wah_append(uint32_t *out, size_t size, uint32_t group, uint32_t count) {
    if (group && group != WAH_GROUP) return out[size] = group, size + 1;
    uint32_t fill = WAH_FILL | (group & WAH_ONES);
    if (size && (out[size - 1] & ~WAH_LENGTH) == fill) return out[size - 1] += count, size;
    return out[size] = fill | count, size + 1;
}

/* Whether the words are exactly this many groups, with no empty fill. The functions below rely on it.
 * A bitmap has under 2^16 words and groups, so a sum of lengths that are each under that cannot wrap. */
GT_EITHER(int, wah_covers, (const uint32_t *words, size_t size, size_t groups), (words, size, groups)) {
    uint32_t total = 0, wrong = 0;
    for (size_t i = 0; i < size; i++) {
        uint32_t length = words[i] & WAH_FILL ? words[i] & WAH_LENGTH : 1;
        total += length, wrong |= (length - 1) >> 16;
    }
    return total == groups && !wrong;
}

typedef struct { const uint32_t *next; uint32_t group, left; } wah_run;

static inline void wah_load(wah_run *run) {
    if (run->left) return;
    uint32_t word = *run->next++;
    run->group = word & WAH_FILL ? (word & WAH_ONES ? WAH_GROUP : 0) : word;
    run->left = word & WAH_FILL ? word & WAH_LENGTH : 1;
}

/* AND or OR, run by run, with nothing inflated. Returns the size of the result. */
static inline size_t wah_combine(const uint32_t *a, const uint32_t *b, size_t groups, int is_and, uint32_t *out) {
    wah_run x = {a, 0, 0}, y = {b, 0, 0};
    size_t size = 0;
    while (groups) {
        wah_load(&x), wah_load(&y);
        uint32_t count = x.left < y.left ? x.left : y.left;
        size = wah_append(out, size, is_and ? x.group & y.group : x.group | y.group, count);
        x.left -= count, y.left -= count, groups -= count;
    }
    return size;
}

/* ORs a bitmap into plain bits, which have a spare word at their end. */
static inline void wah_inflate(const uint32_t *words, size_t size, uint64_t *bits) {
    size_t at = 0;
    for (wah_run run = {words, 0, 0}; run.next < words + size; run.left = 0) {
        wah_load(&run);
        for (size_t k = 0; run.group && k < run.left; k++) {
            size_t bit = at + 31 * k;
            bits[bit >> 6] |= (uint64_t)run.group << (bit & 63);
            bits[(bit >> 6) + 1] |= (uint64_t)run.group >> 1 >> (63 - (bit & 63));
        }
        at += 31 * (size_t)run.left;
    }
}

/* Counting. Each group has 32 one-byte counters for literals, which the caller empties before they overflow, and fills
 * of ones go in `steps`, whose running sum is their count. No branch depends on the kind of word. */
#define WAH_ADD(ADD_LITERAL)                                                            \
    for (size_t i = 0, group = 0; i < size; i++) {                                      \
        uint32_t word = words[i], is_fill = (uint32_t)((int32_t)word >> 31);            \
        uint32_t literal = word & ~is_fill, length = (word & WAH_LENGTH & is_fill) | (1 & ~is_fill); \
        uint8_t *counters = small + 32 * group;                                         \
        ADD_LITERAL;                                                                    \
        if (word >= (WAH_FILL | WAH_ONES)) steps[group] += weight, steps[group + length] -= weight; \
        group += length;                                                                \
    }

#ifdef GT_X86
GT_AVX2 static void wah_add_avx2(const uint32_t *words, size_t size, int weight, uint8_t *small, int64_t *steps) {
    const __m256i weights = _mm256_set1_epi8((char)weight);
    WAH_ADD(_mm256_storeu_si256((__m256i *)counters, _mm256_add_epi8(_mm256_loadu_si256((__m256i *)counters),
                                                                     _mm256_and_si256(gt_byte_masks(literal), weights))))
}
#endif

static void wah_add(const uint32_t *words, size_t size, int weight, uint8_t *small, int64_t *steps) {
#ifdef GT_X86
    if (gt_has_avx2) { wah_add_avx2(words, size, weight, small, steps); return; }
#endif
    WAH_ADD(for (int k = 0; k < 4; k++) {
        uint64_t eight;
        memcpy(&eight, counters + 8 * k, 8);
        eight += gt_bytes_of(literal >> 8 * k) * weight;
        memcpy(counters + 8 * k, &eight, 8);
    })
}

/* A check of some words, in lanes for speed. Every step can be undone, so a change to any one word shows. */
static inline uint32_t wah_mix(uint32_t state, uint32_t word) {
    state = (state ^ word) * 0x9E3779B1u;
    return state << 15 | state >> 17;
}

GT_EITHER(uint32_t, wah_checksum, (const uint32_t *words, size_t size, uint32_t seed), (words, size, seed)) {
    uint32_t lanes[16] = {0}, state = wah_mix((uint32_t)size, seed);
    size_t i = 0;
    for (; i + 16 <= size; i += 16)
#pragma GCC unroll 1
        for (int k = 0; k < 16; k++) lanes[k] = wah_mix(lanes[k] + 1, words[i + k]);
    for (; i < size; i++) state = wah_mix(state, words[i]);
    for (int k = 0; k < 16; k++) state = wah_mix(state, lanes[k]);
    return state;
}
