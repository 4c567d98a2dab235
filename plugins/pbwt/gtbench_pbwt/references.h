/* For unphased calls: recent layers, and the choice of those that best predict the next.
 *
 * An unphased layer's planes are its homozygotes and its carriers. Each reference cuts every group of samples in
 * three, by the copies that they have there. */
#ifndef PBWT_REFERENCES_H
#define PBWT_REFERENCES_H

#include "arena.h"
#include "logits.h"
#include "subsets.h"

enum { MOST_REFERENCES = 3, SHORTLIST = 24 };

typedef struct {
    uint64_t *layers, *groups;
    uint32_t (*sizes)[2], window, stored;
    size_t words;
    int chosen, group_count;
    uint32_t ages[MOST_REFERENCES];
} references;

static inline void start_references(references *r, arena *a, size_t samples, uint32_t window) {
    r->words = gt_words(samples), r->window = window;
    r->layers = take(a, 2 * r->words * window, 8), r->sizes = take(a, window, sizeof *r->sizes);
    r->groups = take(a, MOST_GROUPS * r->words, 8);
}

static inline uint32_t remembered(const references *r) { return GT_MIN(r->stored, r->window); }
static inline uint32_t slot_of(const references *r, uint32_t age) { return (r->stored - 1 - age) % r->window; }
static inline const uint64_t *layer_of(const references *r, uint32_t age) { return r->layers + 2 * r->words * slot_of(r, age); }

static inline void remember(references *r, const uint64_t *layer, uint32_t homozygotes, uint32_t carriers) {
    uint32_t slot = r->stored++ % r->window;
    memcpy(r->layers + 2 * r->words * slot, layer, 16 * r->words);
    r->sizes[slot][0] = homozygotes, r->sizes[slot][1] = carriers;
}

/* One group: the called samples. */
static inline void start_groups(references *r, const uint64_t *missing, size_t samples) {
    r->chosen = 0, r->group_count = 1;
    for (size_t w = 0; w < r->words; w++) r->groups[w] = ~missing[w] & gt_valid(samples, w);
}

static inline void add_reference(references *r, uint32_t age) {
    const uint64_t *both = layer_of(r, age), *any = both + r->words;
    for (int g = r->group_count; g--;)
        for (size_t w = 0; w < r->words; w++) {
            uint64_t group = r->groups[g * r->words + w], *parts = r->groups + 3 * g * r->words + w;
            parts[0] = group & ~any[w], parts[r->words] = group & any[w] & ~both[w], parts[2 * r->words] = group & both[w];
        }
    r->ages[r->chosen++] = age, r->group_count *= 3;
}

/* About the 256ths of a bit that a group costs, with its counts. */
static inline int64_t group_cost(int64_t size, int64_t carriers, int64_t homozygotes) {
    int64_t parts[3] = {size - carriers, carriers - homozygotes, homozygotes}, whole = gt_log2(GT_MAX(size, 0)), cost = size > 0 ? 384 : 0;
    for (int i = 0; i < 3; i++) cost += parts[i] > 0 ? parts[i] * (whole - gt_log2(parts[i])) : 0;
    return cost;
}

/* What the samples of `group` cost if `reference` cuts them. `whole` has their size, carriers and homozygotes. */
static inline int64_t cut_cost(const uint64_t *group, const uint64_t *layer, const uint64_t *reference, size_t words, const int64_t *whole) {
    int64_t n[2][3] = {{0}};
    for (size_t w = 0; w < words; w++)
        for (int plane = 0; plane < 2; plane++) {
            uint64_t in = group[w] & reference[plane * words + w];
            n[plane][0] += gt_popcount(in), n[plane][1] += gt_popcount(in & layer[words + w]), n[plane][2] += gt_popcount(in & layer[w]);
        }
    return group_cost(n[0][0], n[0][1], n[0][2]) + group_cost(n[1][0] - n[0][0], n[1][1] - n[0][1], n[1][2] - n[0][2]) +
           group_cost(whole[0] - n[1][0], whole[1] - n[1][1], whole[2] - n[1][2]);
}

typedef struct { int64_t score; uint32_t age; } candidate;

/* The recent layers whose carriers say most about this one's, best first. Returns how many. */
static inline int shortlist(const references *r, const uint64_t *layer, uint32_t carriers, uint32_t samples, uint32_t *listed, int most, candidate *best) {
    size_t words = r->words;
    const uint64_t *any = layer + words;
    uint32_t occupied = 0;
    int count = 0;
    for (uint32_t w = 0; w < words; w++)
        if (any[w]) listed[occupied++] = w;
    for (uint32_t age = 0; age < remembered(r); age++) {
        const uint64_t *other = layer_of(r, age) + words;
        int64_t shared = 0, theirs = r->sizes[slot_of(r, age)][1];
        if (2 * occupied > words)
            for (size_t w = 0; w < words; w++) shared += gt_popcount(any[w] & other[w]);
        else
            for (uint32_t i = 0; i < occupied; i++) shared += gt_popcount(any[listed[i]] & other[listed[i]]);
        if (!shared && 8 * theirs < samples) continue;
        int64_t score = group_cost(theirs, shared, 0) + group_cost(samples - theirs, carriers - shared, 0) + gt_log2(age + 1);
        if (count == most && score >= best[most - 1].score) continue;
        int at = count < most ? count++ : most - 1;
        for (; at && best[at - 1].score > score; at--) best[at] = best[at - 1];
        best[at] = (candidate){score, age};
    }
    return count;
}

/* The candidate that saves most when it cuts the present groups, or -1 if none pays for its own number. */
static inline int64_t best_reference(const references *r, const uint64_t *layer, const candidate *candidates, int count) {
    size_t words = r->words;
    int64_t savings[SHORTLIST] = {0}, best = 0, age = -1;
    for (int g = 0; g < r->group_count; g++) {
        const uint64_t *group = r->groups + g * words;
        int64_t whole[3] = {0};
        for (size_t w = 0; w < words; w++)
            whole[0] += gt_popcount(group[w]), whole[1] += gt_popcount(group[w] & layer[words + w]), whole[2] += gt_popcount(group[w] & layer[w]);
        int64_t cost = group_cost(whole[0], whole[1], whole[2]);
        for (int i = 0; cost > 1024 && i < count; i++) savings[i] += cost - cut_cost(group, layer, layer_of(r, candidates[i].age), words, whole);
    }
    for (int i = 0; i < count; i++) {
        int64_t net = savings[i] - gt_log2(candidates[i].age + 1) - 8 * 256 * (1 + r->chosen);
        if (net > best) best = net, age = candidates[i].age;
    }
    return age;
}

#endif
