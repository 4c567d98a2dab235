/* A block, one variant at a time, between its condensed form and its two streams. */
#ifndef PBWT_BLOCK_H
#define PBWT_BLOCK_H

#include "counts.h"
#include "genotypes.h"
#include "haplotypes.h"

typedef struct {
    gt_coder counts, sets;
    arena memory;
    uint32_t samples;
    uint64_t *missing, *layer, *picked_missing;
    const int64_t *columns;
    size_t width; /* the samples that are decoded */
    int64_t runs, references;
    count_model count_model;
    missing_model missing_model;
    haplotype_model *haplotypes;
    genotype_model *genotypes;
} block_coder;

static inline void free_block_coder(block_coder *b) {
    if (b) release(&b->memory);
    free(b);
}

/* `columns`, unless NULL, are the only samples to decode; the calls must be phased. Returns NULL without memory. */
static inline block_coder *new_block_coder(gt_coder counts, gt_coder sets, uint32_t samples, int phased, int thorough,
                                           const int64_t *columns, size_t column_count) {
    block_coder *b = calloc(1, sizeof *b);
    if (!b) return NULL;
    arena *a = &b->memory;
    b->counts = counts, b->sets = sets, b->samples = samples, b->columns = columns, b->width = columns ? column_count : samples;
    size_t words = gt_words(samples), picked = gt_words(b->width);
    b->missing = take(a, words, 8), b->layer = take(a, 2 * picked, 8), b->picked_missing = columns ? take(a, picked, 8) : b->missing;
    uint64_t *groups = take(a, MISSING_GROUPS * words, 8);
    if (groups) start_missing(&b->missing_model, groups, samples);
    if (phased && (b->haplotypes = take(a, 1, sizeof *b->haplotypes)))
        start_haplotypes(b->haplotypes, a, samples, thorough, columns, column_count);
    if (!phased && (b->genotypes = take(a, 1, sizeof *b->genotypes))) start_genotypes(b->genotypes, a, samples, thorough);
    return a->failed ? free_block_coder(b), NULL : b;
}

static inline void code_layer(block_coder *b, const variant_counts *v, uint32_t k) {
    uint32_t size = v->layer[k].size;
    int repeated = b->count_model.repeated[k];
    if (!size) return;
    if (b->haplotypes) b->runs += code_haplotypes(&b->sets, b->haplotypes, b->layer, size, repeated, b->missing, v->missing);
    else b->references += code_genotypes(&b->sets, b->genotypes, b->layer, size, repeated, b->missing, v->missing);
}

/* Returns where the next variant starts. */
static inline const uint32_t *encode_variant(block_coder *b, const uint32_t *at) {
    size_t words = gt_words(b->samples);
    variant_counts v;
    peek_counts(at++, words, &v);
    code_counts(&b->counts, &b->count_model, b->samples, &v);
    get_set(&at, b->missing, words);
    if (v.missing) code_missing(&b->sets, &b->missing_model, b->missing, b->samples, v.missing);
    for (uint32_t k = 0; k < v.layers; k++) {
        get_set(&at, b->layer, 2 * words);
        code_layer(b, &v, k);
    }
    return at;
}

/* Appends the variant to `out`. Returns 0 if the streams are malformed. */
static inline int decode_variant(block_coder *b, gt_buffer *out) {
    size_t words = gt_words(b->width);
    variant_counts v = {0};
    if (!code_counts(&b->counts, &b->count_model, b->samples, &v)) return 0;
    uint64_t *missing = b->picked_missing;
    if (v.missing) code_missing(&b->sets, &b->missing_model, b->missing, b->samples, v.missing);
    for (size_t i = 0; v.missing && b->columns && i < b->width; i++)
        if (gt_bit(b->missing, b->columns[i])) set_bit(missing, i);
    put_word(out, v.layers);
    put_set(out, missing, words, (tally){b->columns ? count_bits(missing, words) : v.missing, 0});
    for (uint32_t k = 0; k < v.layers; k++) {
        tally t = v.layer[k];
        memset(b->layer, 0, 16 * words);
        code_layer(b, &v, k);
        for (size_t w = 0; v.missing && w < words; w++) b->layer[w] &= ~missing[w], b->layer[words + w] &= ~missing[w];
        if (v.missing || b->columns) t.size = count_bits(b->layer, 2 * words);
        if (!b->columns && t.size != v.layer[k].size) return 0;
        put_set(out, b->layer, 2 * words, t);
    }
    if (v.missing) memset(b->missing, 0, 8 * gt_words(b->samples)), memset(missing, 0, 8 * words);
    return !gt_exhausted(&b->sets);
}

#endif
