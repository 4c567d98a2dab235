/* Rows of packed calls: sample s is bit s % 64 of word s / 64, and the bits past the last sample are 0.
 * A dosage row is its low plane, then its high plane; low + 2 * high is a gt_state. */
#ifndef GT_ROWS_H
#define GT_ROWS_H

#include "gt_bits.h"

enum gt_plane { GT_FIRST, GT_SECOND, GT_ABSENT, GT_PHASED, GT_ODD, GT_PLANES };
enum gt_state { GT_HOM_REF, GT_HET, GT_HOM_ALT, GT_MISSING };

static inline size_t gt_words(size_t samples) { return (samples + 63) / 64; }
static inline int gt_bit(const uint64_t *plane, size_t s) { return plane[s >> 6] >> (s & 63) & 1; }

/* The bits of word w that are samples. */
static inline uint64_t gt_valid(size_t samples, size_t w) {
    return samples >= 64 * (w + 1) ? ~0ULL : (1ULL << (samples & 63)) - 1;
}

/* The samples of word w that are in `state`. */
static inline uint64_t gt_in_state(const uint64_t *row, size_t samples, size_t w, int state) {
    uint64_t low = row[w], high = row[gt_words(samples) + w];
    uint64_t found = (state & 1 ? low : ~low) & (state & 2 ? high : ~high);
    return state ? found : found & gt_valid(samples, w);
}

static inline int gt_state_of(const uint64_t *row, size_t words, size_t s) {
    return gt_bit(row, s) | gt_bit(row + words, s) << 1;
}

static inline void gt_set_state(uint64_t *row, size_t words, size_t s, uint64_t state) {
    uint64_t *word = row + (s >> 6), others = ~(1ULL << (s & 63));
    word[0] = (word[0] & others) | (state & 1) << (s & 63);
    word[words] = (word[words] & others) | (state >> 1) << (s & 63);
}

/* Exchange the two homozygous states. */
static inline void gt_flip(uint64_t *row, size_t samples) {
    size_t words = gt_words(samples);
    for (size_t w = 0; w < words; w++) row[words + w] ^= ~row[w] & gt_valid(samples, w);
}

/* Copy a row so that it counts the minor allele (ALT in a tie), and count its four states. Returns 1 if that is REF. */
static inline int gt_orient(const uint64_t *row, size_t samples, uint64_t *out, int64_t *counts) {
    size_t words = gt_words(samples);
    int64_t low = 0, high = 0, both = 0;
    for (size_t w = 0; w < words; w++) {
        low += gt_popcount(row[w]);
        high += gt_popcount(row[words + w]);
        both += gt_popcount(row[w] & row[words + w]);
    }
    int64_t alt = high - both, ref = (int64_t)samples - low - alt;
    int flip = alt > ref;
    counts[GT_HOM_REF] = flip ? alt : ref, counts[GT_HET] = low - both;
    counts[GT_HOM_ALT] = flip ? ref : alt, counts[GT_MISSING] = both;
    memcpy(out, row, 16 * words);
    if (flip) gt_flip(out, samples);
    return flip;
}

/* One bit for each sample: whether it is in `state`. */
static inline void gt_put_state(gt_writer *out, const uint64_t *row, size_t samples, int state) {
    for (size_t s = 0; s < samples; s += 32)
        gt_put(out, (uint32_t)(gt_in_state(row, samples, s >> 6, state) >> (s & 32)), samples - s < 32 ? samples - s : 32);
}

static inline void gt_get_plane(gt_reader *in, uint64_t *plane, size_t samples) {
    for (size_t s = 0; s < samples; s += 32) {
        uint64_t half = gt_get(in, samples - s < 32 ? samples - s : 32);
        plane[s >> 6] = s & 32 ? plane[s >> 6] | half << 32 : half;
    }
}

static inline uint64_t gt_spread(uint64_t x) {
    x = (x | x << 16) & 0x0000FFFF0000FFFF;
    x = (x | x << 8) & 0x00FF00FF00FF00FF;
    x = (x | x << 4) & 0x0F0F0F0F0F0F0F0F;
    x = (x | x << 2) & 0x3333333333333333;
    return (x | x << 1) & 0x5555555555555555;
}

static inline uint32_t gt_squeeze(uint64_t x) {
    x &= 0x5555555555555555;
    x = (x | x >> 1) & 0x3333333333333333;
    x = (x | x >> 2) & 0x0F0F0F0F0F0F0F0F;
    x = (x | x >> 4) & 0x00FF00FF00FF00FF;
    x = (x | x >> 8) & 0x0000FFFF0000FFFF;
    return (uint32_t)(x | x >> 16);
}

/* A dosage row as (samples + 3) / 4 bytes of states, the first sample in the low two bits. */
static inline void gt_pack_pairs(const uint64_t *row, size_t samples, uint8_t *out) {
    size_t words = gt_words(samples), size = (samples + 3) / 4;
    for (size_t at = 0; at < size; at += 8) {
        size_t w = at / 16, shift = at & 8 ? 32 : 0;
        uint64_t pairs = gt_spread((uint32_t)(row[w] >> shift)) | gt_spread((uint32_t)(row[words + w] >> shift)) << 1;
        if (at + 8 <= size) memcpy(out + at, &pairs, 8);
        else memcpy(out + at, &pairs, size - at);
    }
}

static inline void gt_unpack_pairs(const uint8_t *in, size_t samples, uint64_t *row) {
    size_t words = gt_words(samples), size = (samples + 3) / 4;
    for (size_t w = 0; w < words; w++) {
        uint64_t pairs[2] = {0, 0}, valid = gt_valid(samples, w);
        if (16 * w + 16 <= size) memcpy(pairs, in + 16 * w, 16);
        else memcpy(pairs, in + 16 * w, size - 16 * w);
        row[w] = (gt_squeeze(pairs[0]) | (uint64_t)gt_squeeze(pairs[1]) << 32) & valid;
        row[words + w] = (gt_squeeze(pairs[0] >> 1) | (uint64_t)gt_squeeze(pairs[1] >> 1) << 32) & valid;
    }
}

/* Bit c of word r changes places with bit r of word c. */
static inline void gt_transpose(uint64_t *square) {
    uint64_t mask = 0xFFFFFFFF;
#pragma GCC unroll 6
    for (int half = 32; half; half >>= 1, mask ^= mask << half)
        for (int start = 0; start < 64; start += 2 * half)
            for (int r = start; r < start + half; r++) {
                uint64_t moved = (square[r] >> half ^ square[r + half]) & mask;
                square[r] ^= moved << half, square[r + half] ^= moved;
            }
}

/* Eight bits to eight bytes of 0 or 1. */
static inline uint64_t gt_bytes_of(uint64_t bits) {
    uint64_t picked = (bits & 255) * 0x0101010101010101 & 0x8040201008040201;
    return (picked + 0x7F7F7F7F7F7F7F7F) >> 7 & 0x0101010101010101;
}

#ifdef GT_X86
/* 32 bits to 32 bytes of 0 or 255. */
GT_AVX2 static inline __m256i gt_byte_masks(uint32_t bits) {
    const __m256i source = _mm256_setr_epi64x(0, 0x0101010101010101, 0x0202020202020202, 0x0303030303030303);
    const __m256i bit = _mm256_set1_epi64x((int64_t)0x8040201008040201);
    return _mm256_cmpeq_epi8(_mm256_and_si256(_mm256_shuffle_epi8(_mm256_set1_epi32((int32_t)bits), source), bit), bit);
}

GT_AVX2 static inline size_t gt_expand_avx2(const uint64_t *row, size_t samples, int8_t *out) {
    size_t s = 0, words = gt_words(samples);
    for (; s + 32 <= samples; s += 32) {
        __m256i low = gt_byte_masks((uint32_t)(row[s >> 6] >> (s & 32)));
        __m256i high = gt_byte_masks((uint32_t)(row[words + (s >> 6)] >> (s & 32)));
        __m256i of_low = _mm256_and_si256(low, _mm256_or_si256(high, _mm256_set1_epi8(1)));
        _mm256_storeu_si256((__m256i *)(out + s), _mm256_or_si256(of_low, _mm256_and_si256(high, _mm256_set1_epi8(2))));
    }
    return s;
}
#endif

/* A dosage row as one int8 for each sample: 0, 1, 2, or -1 for missing. */
static inline void gt_expand(const uint64_t *row, size_t samples, int8_t *out) {
    size_t s = 0, words = gt_words(samples);
#ifdef GT_X86
    if (gt_has_avx2) s = gt_expand_avx2(row, samples, out);
#endif
    for (; s < samples; s += 8) {
        uint64_t low = gt_bytes_of(row[s >> 6] >> (s & 63)), high = gt_bytes_of(row[words + (s >> 6)] >> (s & 63));
        uint64_t eight = low | high << 1 | (low & high) * 255;
        if (s + 8 <= samples) memcpy(out + s, &eight, 8);
        else memcpy(out + s, &eight, samples - s);
    }
}

#endif
