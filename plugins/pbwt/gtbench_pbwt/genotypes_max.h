/* level=max for a common unphased layer: one sample at a time, in the positional prefix order of their genotypes.
 *
 * Two questions: is it a carrier, and then is it a homozygote. The evidence is how the layer has answered so far among
 * samples like this one, and what its neighbours in the order answered. */
#ifndef PBWT_GENOTYPES_MAX_H
#define PBWT_GENOTYPES_MAX_H

#include "references.h"

/* Samples are alike by: the first reference; two; all; the last three layers; and their place in the file, coarsely
 * and finely, as files tend to list populations and families together. */
enum { LIKENESSES = 6, MOST_KINDS = 64, CONFIDENCES = 10 };

typedef struct {
    weight slopes[MOST_REFERENCES + 1][LIKENESSES + 1][CONFIDENCES];
    weight by_neighbours[27][12], by_next[3][12][12], by_group[MOST_REFERENCES + 1][MOST_GROUPS], by_alike[MOST_GROUPS][4][3], by_surprise[5][12];
} answer_model;

typedef struct {
    answer_model questions[2];
    uint32_t *order, *sorted;
    uint16_t *match, *sorted_match;
    uint8_t *history, *copies;
} genotype_mixer;

static inline genotype_mixer *new_mixer(arena *a, uint32_t samples) {
    genotype_mixer *m = take(a, 1, sizeof *m);
    if (!m) return NULL;
    m->order = take(a, samples, 4), m->sorted = take(a, samples, 4), m->match = take(a, samples + 1, 2);
    m->sorted_match = take(a, samples + 1, 2), m->history = take(a, samples, 1), m->copies = take(a, samples, 1);
    for (uint32_t s = 0; !a->failed && s < samples; s++) m->order[s] = s;
    return m;
}

static inline int copies_at(const uint64_t *layer, size_t words, size_t sample) { return gt_bit(layer, sample) + gt_bit(layer + words, sample); }

/* Sort the samples by `copies`, which is in the present order. */
static inline void sort_genotypes(genotype_mixer *m, uint32_t samples) {
    uint32_t next[4] = {0}, since[3] = {0};
    for (uint32_t i = 0; i < samples; i++) next[m->copies[i] + 1]++;
    next[2] += next[1];
    for (uint32_t i = 0; i < samples; i++) {
        int copies = m->copies[i];
        uint32_t longer = GT_MIN(m->match[i] + 1u, 65535u);
        for (int k = 0; k < 3; k++) since[k] = GT_MIN(since[k], longer);
        m->sorted[next[copies]] = m->order[i], m->sorted_match[next[copies]++] = (uint16_t)since[copies];
        since[copies] = 65535;
        m->history[m->order[i]] = (uint8_t)(m->history[m->order[i]] % 9 * 3 + copies);
    }
    memcpy(m->order, m->sorted, 4 * (size_t)samples), memcpy(m->match, m->sorted_match, 2 * (size_t)samples);
}

static inline void mix_genotypes(gt_coder *c, genotype_mixer *m, const references *r, uint64_t *layer, const uint64_t *missing,
                                 uint32_t samples, uint32_t called, uint32_t carriers, uint32_t homozygotes) {
    size_t words = r->words;
    uint32_t seen[2][LIKENESSES][MOST_KINDS][2] = {{{{0}}}}, left[3] = {called, carriers, homozygotes};
    uint32_t prior[2] = {(uint32_t)(1024 * (uint64_t)carriers / called), (uint32_t)(1024 * (uint64_t)homozygotes / carriers)};
    uint32_t fine = GT_CLAMP(samples / 16, 1, MOST_KINDS), coarse = (fine + 3) / 4;
    const uint64_t *chosen[MOST_REFERENCES];
    uint8_t last_in_group[MOST_GROUPS] = {0};
    int neighbours = 0, surprise[2] = {0}, last_group = 0;
    for (int k = 0; k < r->chosen; k++) chosen[k] = layer_of(r, r->ages[k]);
    uint64_t per_sample = (1ULL << 32) / samples;
    for (uint32_t i = 0; i < samples; i++) {
        uint32_t sample = m->order[i], kinds[LIKENESSES];
        if (gt_bit(missing, sample)) {
            m->copies[i] = neighbours % 3;
            continue;
        }
        int group = 0, copies = 0;
        for (int k = 0; k < MOST_REFERENCES; k++) kinds[k] = group = k < r->chosen ? 3 * group + copies_at(chosen[k], words, sample) : group;
        kinds[3] = m->history[sample], kinds[4] = sample * per_sample * coarse >> 32, kinds[5] = sample * per_sample * fine >> 32;
        int above = size_class(m->match[i], 12), below = size_class(m->match[i + 1], 12);
        for (int question = 0; question < 2 && copies == question; question++) {
            uint32_t yes = left[question + 1], no = left[question] - yes;
            int answer = yes > 0;
            if (yes && no) {
                answer_model *q = &m->questions[question];
                int base = gt_log2(yes) - gt_log2(no), likely = 0, overall = gt_log2(prior[question] + 1) - gt_log2(1025 - prior[question]);
                prediction p;
                start_prediction(&p, base);
                for (int k = 0; k < LIKENESSES; k++) {
                    const uint32_t *n = seen[question][k][kinds[k]];
                    int shift = gt_log2(1024 * (uint64_t)n[1] + prior[question] + 1) - gt_log2(1024 * (uint64_t)n[0] + 1025 - prior[question]) - overall;
                    add_slope(&p, &q->slopes[r->chosen][k][size_class(n[0] + n[1], CONFIDENCES)], shift);
                    if (k == 2) likely = shift + overall > 0;
                    if (k < r->chosen) p.base += shift / r->chosen;
                }
                add_slope(&p, &q->slopes[r->chosen][LIKENESSES][0], base - overall);
                add_context(&p, &q->by_neighbours[neighbours][above]);
                add_context(&p, &q->by_next[group == last_group ? 1 + (neighbours % 3 > question) : 0][above][below]);
                add_context(&p, &q->by_group[r->chosen][group]);
                add_context(&p, &q->by_alike[last_in_group[group] % 9][r->chosen][likely]);
                add_context(&p, &q->by_surprise[surprise[question]][above]);
                answer = code_predicted(c, &p, gt_bit(layer + (1 - question) * words, sample));
                surprise[question] = 1 + 2 * answer + likely;
            }
            for (int k = 0; k < LIKENESSES; k++) seen[question][k][kinds[k]][answer]++;
            left[question]--;
            if (answer) set_bit(layer + (1 - question) * words, sample), copies++;
        }
        left[2] -= copies == 2;
        m->copies[i] = (uint8_t)copies;
        neighbours = neighbours % 9 * 3 + copies, last_in_group[group] = (uint8_t)(last_in_group[group] % 3 * 3 + copies), last_group = group;
    }
    sort_genotypes(m, samples);
}

#endif
