/* level=max predicts a bit by summing learnt log-odds: one for each of several contexts, and a slope times each of
 * a few numbers. Each moves against its error, at a rate that falls with the evidence that it has seen. */
#ifndef PBWT_LOGITS_H
#define PBWT_LOGITS_H

#include "gt_range.h"

/* `value` is in 65536ths: of a bit for a context, and of 1 for a slope. */
typedef struct { int32_t value; uint32_t evidence; } weight;

enum { MOST_TERMS = 16, RATES = 4096 };

typedef struct {
    weight *contexts[MOST_TERMS], *slopes[MOST_TERMS];
    int inputs[MOST_TERMS], context_count, slope_count, base;
} prediction;

static uint16_t rates[RATES];

__attribute__((constructor)) static void fill_rates(void) {
    for (int i = 0; i < RATES; i++) rates[i] = (uint16_t)(150 + 10000 * 64 / (64 + i));
}

static inline void start_prediction(prediction *p, int base) { p->context_count = p->slope_count = 0, p->base = base; }
static inline void add_context(prediction *p, weight *w) { p->contexts[p->context_count++] = w; }

static inline void add_slope(prediction *p, weight *w, int input) {
    p->inputs[p->slope_count] = GT_CLAMP(input, -GT_MOST_LOGIT, GT_MOST_LOGIT);
    p->slopes[p->slope_count++] = w;
}

static inline void nudge(weight *w, int error, uint32_t doubt) {
    int32_t moved = w->value + (int32_t)(((int64_t)error * rates[w->evidence >> 14] + 32768) >> 16);
    w->value = GT_CLAMP(moved, -(1 << 21), 1 << 21);
    w->evidence = GT_MIN(w->evidence + doubt, ((uint32_t)RATES << 14) - 1);
}

GT_INLINE int code_predicted(gt_coder *c, const prediction *p, int bit) {
    int64_t sum = 65536 * (int64_t)p->base;
    for (int i = 0; i < p->context_count; i++) sum += 256 * (int64_t)p->contexts[i]->value;
    for (int i = 0; i < p->slope_count; i++) sum += (int64_t)p->slopes[i]->value * p->inputs[i];
    int chance = gt_chance((int)(sum >> 16));
    bit = gt_code_bit(c, bit, chance);
    int error = 65536 * bit - chance;
    if (abs(error) < 64) return bit; /* nothing to learn */
    uint32_t doubt = (uint32_t)chance * (65536 - chance) >> 16;
    for (int i = 0; i < p->context_count; i++) nudge(p->contexts[i], error, doubt);
    for (int i = 0; i < p->slope_count; i++) nudge(p->slopes[i], error * p->inputs[i] >> 10, doubt);
    return bit;
}

#endif
