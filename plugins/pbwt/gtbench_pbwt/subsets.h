/* Sets of samples with no order to help: a set is cut by a few masks into groups, and each group's share is coded
 * as a count and then as one of the equally likely subsets of that size. */
#ifndef PBWT_SUBSETS_H
#define PBWT_SUBSETS_H

#include "numbers.h"
#include "sets.h"

/* The gap before the next of `chosen` members among `size` places, which is close to geometric. */
static inline uint32_t code_gap(gt_coder *c, uint32_t gap, uint32_t chosen, uint32_t size) {
    uint32_t most = size - chosen, skipped = 0;
    if (chosen == 1) return gt_code_uniform(c, gap, size);
    uint32_t stride = GT_MAX(1, size / (2 * chosen)); /* so that a stride is empty about 6 times in 10 */
    for (; most - skipped >= stride; skipped += stride) {
        /* exp(-x) by its first Pade approximant, for x = the members expected in a stride */
        uint64_t expected = (uint64_t)chosen * stride, places = 2 * (uint64_t)(size - skipped) - stride - chosen + 2;
        uint64_t chance = stride == 1 ? 65536 * (uint64_t)chosen / (size - skipped) : 131072 * expected / (places + expected);
        if (gt_code_bit(c, gap - skipped < stride, (uint32_t)GT_CLAMP(chance, 1, 65535))) break;
    }
    return skipped + gt_code_uniform(c, gap - skipped, GT_MIN(stride, most - skipped + 1));
}

/* Which `chosen` of the `size` samples in `mask` are in `set`. Decoding adds them to it. */
static inline void code_subset(gt_coder *c, uint64_t *set, const uint64_t *mask, size_t words, uint32_t chosen, uint32_t size) {
    uint64_t flip = 2 * chosen > size ? ~0ULL : 0; /* then the others are listed */
    if (flip) chosen = size - chosen;
    if (flip && !c->out)
        for (size_t w = 0; w < words; w++) set[w] |= mask[w];
    size_t w = 0;
    for (uint64_t ahead = mask[0]; chosen; chosen--) {
        uint32_t gap = 0;
        if (c->out) {
            for (; !(ahead & (set[w] ^ flip)); ahead = mask[++w]) gap += gt_popcount(ahead);
            uint64_t found = ahead & (set[w] ^ flip), through = found ^ (found - 1);
            gap += gt_popcount(ahead & through) - 1;
            ahead &= ~through;
        }
        gap = code_gap(c, gap, chosen, size);
        size -= gap + 1;
        if (c->out) continue;
        for (uint32_t here; gap >= (here = gt_popcount(ahead)); ahead = mask[++w]) gap -= here;
        while (gap--) ahead &= ahead - 1;
        set[w] ^= ahead & -ahead;
        ahead &= ahead - 1;
    }
}

enum { MOST_GROUPS = 27 };

typedef struct {
    gt_flag from_top[MOST_GROUPS][4];
    number_model numbers[16];
    gt_symbols by_group[MOST_GROUPS][16][2];
} group_model;

/* `groups` are masks that share no sample, and `set` has `chosen` of their samples in all. */
static inline void code_in_groups(gt_coder *c, group_model *m, uint64_t *set, const uint64_t *groups, int count,
                                  size_t words, uint32_t chosen) {
    uint32_t sizes[MOST_GROUPS], rest = 0;
    for (int g = 0; g < count; g++) rest += sizes[g] = count_bits(groups + g * words, words);
    for (int g = count; g-- && chosen;) {
        const uint64_t *mask = groups + g * words;
        uint32_t here = 0;
        rest -= sizes[g];
        uint32_t least = chosen > rest ? chosen - rest : 0, most = GT_MIN(chosen, sizes[g]), span = most - least;
        if (span) {
            for (size_t w = 0; c->out && w < words; w++) here += gt_popcount(set[w] & mask[w]);
            int scale = size_class(span, 16), kind = (least > 0) + 2 * (most == chosen);
            int top = gt_code_flag(c, &m->from_top[g][kind], 2 * (here - least) > span);
            uint32_t way = code_number(c, &m->numbers[scale], &m->by_group[g][scale][top], top ? most - here : here - least, (span - top) / 2);
            here = top ? most - way : least + way;
        } else here = least;
        if (sizes[g]) code_subset(c, set, mask, words, here, sizes[g]);
        chosen -= here;
    }
}

/* Missing calls gather in the same samples, so samples are grouped by when they last had one. */
enum { MISSING_GROUPS = 4 };

typedef struct {
    group_model counts;
    uint64_t *groups; /* never or long ago; in the last period; in this one; at the last variant that had any */
    uint32_t in_period;
} missing_model;

static inline void start_missing(missing_model *m, uint64_t *groups, size_t samples) {
    m->groups = groups;
    for (size_t w = 0; w < gt_words(samples); w++) groups[w] = gt_valid(samples, w);
}

static inline void code_missing(gt_coder *c, missing_model *m, uint64_t *missing, size_t samples, uint32_t count) {
    size_t words = gt_words(samples);
    uint64_t *old = m->groups, *earlier = old + words, *recent = earlier + words, *last = recent + words;
    code_in_groups(c, &m->counts, missing, m->groups, MISSING_GROUPS, words, count);
    int ended = (m->in_period += count) > samples / 4;
    if (ended) m->in_period = 0;
    for (size_t w = 0; w < words; w++) {
        if (ended) old[w] |= earlier[w], earlier[w] = recent[w], recent[w] = 0;
        recent[w] = (recent[w] | last[w]) & ~missing[w];
        old[w] &= ~missing[w], earlier[w] &= ~missing[w], last[w] = missing[w];
    }
}

#endif
