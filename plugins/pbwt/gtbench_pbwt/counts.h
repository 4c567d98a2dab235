/* The counts stream: the size of each variant's sets. It is apart from the rest, so allele counts need only this. */
#ifndef PBWT_COUNTS_H
#define PBWT_COUNTS_H

#include "numbers.h"
#include "sets.h"

/* Sizes below SMALL are symbols. Variants in complete LD share a size, so a larger one is often among the recent. */
enum { SMALL = 12, RECENT_SIZE = 12, NEW_SIZE = 13, RECENT = 255 };

typedef struct {
    gt_flag has_missing[4], has_layers, flipped[32][3];
    gt_symbols kinds[2][8], any_kind, layers, missing_by_last[16], rank, size;
    number_model missing, ranks, sizes;
    tally recent[RECENT];
    uint32_t known, last_missing, missing_history, last_kind;
    int repeated[MOST_LAYERS]; /* whether each layer of the last variant had a recent size */
} count_model;

static inline tally code_tally(gt_coder *c, count_model *m, int layer, tally t, uint32_t most) {
    uint32_t rank = 0;
    if (c->out && t.size >= SMALL)
        while (rank < m->known && m->recent[rank].size != t.size) rank++;
    int kind = t.size < SMALL ? (int)t.size : rank < m->known && 4 * rank < t.size ? RECENT_SIZE : NEW_SIZE;
    kind = gt_code_inherited(c, &m->kinds[layer > 0][m->last_kind], &m->any_kind, kind);
    m->last_kind = kind < SMALL ? size_class(kind, 4) : kind == RECENT_SIZE ? 4 : 5;
    int hint = 0;
    m->repeated[layer] = kind == RECENT_SIZE;
    if (kind < SMALL) t.size = kind;
    else if (kind == RECENT_SIZE) {
        rank = code_number(c, &m->ranks, &m->rank, rank, RECENT - 1);
        t.size = m->recent[rank].size, hint = 1 + m->recent[rank].flipped;
        m->last_kind += 2 * (rank == 0);
    } else {
        t.size = code_number(c, &m->sizes, &m->size, t.size, most);
        m->known += m->known < RECENT;
        rank = m->known - 1;
    }
    t.flipped = gt_code_flag(c, &m->flipped[size_class(t.size, 32)][hint], t.flipped);
    if (kind >= SMALL) {
        memmove(m->recent + 1, m->recent, rank * sizeof(tally));
        m->recent[0] = t;
    }
    return t;
}

/* Returns 0 if the counts are impossible. */
static inline int code_counts(gt_coder *c, count_model *m, uint32_t samples, variant_counts *v) {
    int any = gt_code_flag(c, &m->has_missing[m->missing_history & 3], v->missing > 0);
    m->missing_history = m->missing_history << 1 | any;
    gt_symbols *context = &m->missing_by_last[size_class(m->last_missing, 16)];
    v->missing = any ? m->last_missing = 1 + code_number(c, &m->missing, context, v->missing - 1, samples - 1) : 0;
    v->layers = gt_code_flag(c, &m->has_layers, v->layers > 1) ? gt_code_symbol(c, &m->layers, v->layers) : 1;
    if (v->layers < 1 || v->layers > MOST_LAYERS) return 0;
    uint64_t alts = 0, called = samples - v->missing;
    for (uint32_t k = 0; k < v->layers; k++) {
        tally t = v->layer[k] = code_tally(c, m, k, v->layer[k], (uint32_t)called);
        if (t.size > called) return 0;
        alts += t.flipped ? 2 * called - t.size : t.size;
    }
    return alts <= 2 * called && !gt_exhausted(c);
}

#endif
