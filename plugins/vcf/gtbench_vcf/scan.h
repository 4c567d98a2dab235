/* The fast path for GT-only records: 32 calls of the form "0|1<tab>" in one step. */
#include "gt_rows.h"

#ifdef GT_X86
#define VCF_EQUAL(bytes, c) ((uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(c))))

/* Reads whole groups from sample `s`, a multiple of 32, while they are regular. Returns the next sample. */
GT_AVX2 static size_t vcf_scan(const uint8_t *at, const uint8_t *end, size_t s, size_t samples, uint64_t *row) {
    const __m256i by_role = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15));
    size_t words = gt_words(samples);
    for (; s + 32 < samples && end - at >= 128; s += 32, at += 128) {
        /* Part k has calls 4k to 4k + 3 and, in its upper lane, the four that come 16 later. */
        __m256i part[4];
        for (int k = 0; k < 4; k++) {
            __m128i lower = _mm_loadu_si128((const __m128i *)at + k), upper = _mm_loadu_si128((const __m128i *)at + 4 + k);
            part[k] = _mm256_shuffle_epi8(_mm256_inserti128_si256(_mm256_castsi128_si256(lower), upper, 1), by_role);
        }
        __m256i low01 = _mm256_unpacklo_epi32(part[0], part[1]), low23 = _mm256_unpacklo_epi32(part[2], part[3]);
        __m256i high01 = _mm256_unpackhi_epi32(part[0], part[1]), high23 = _mm256_unpackhi_epi32(part[2], part[3]);
        __m256i firsts = _mm256_unpacklo_epi64(low01, low23), marks = _mm256_unpackhi_epi64(low01, low23);
        __m256i seconds = _mm256_unpacklo_epi64(high01, high23), tabs = _mm256_unpackhi_epi64(high01, high23);

        uint32_t bits[4] = {VCF_EQUAL(firsts, '1'), VCF_EQUAL(seconds, '1'), 0, VCF_EQUAL(marks, '|')};
        uint32_t called = (bits[GT_FIRST] | VCF_EQUAL(firsts, '0')) & (bits[GT_SECOND] | VCF_EQUAL(seconds, '0'));
        if (~called) bits[GT_ABSENT] = VCF_EQUAL(firsts, '.') & VCF_EQUAL(seconds, '.');
        uint32_t regular = (called | bits[GT_ABSENT]) & (bits[GT_PHASED] | VCF_EQUAL(marks, '/')) & VCF_EQUAL(tabs, '\t');
        if (~regular) break;
        for (int plane = 0; plane < 4; plane++) memcpy((uint8_t *)(row + plane * words) + s / 8, bits + plane, 4);
    }
    return s;
}
#else
static size_t vcf_scan(const uint8_t *at, const uint8_t *end, size_t s, size_t samples, uint64_t *row) {
    return s;
}
#endif
