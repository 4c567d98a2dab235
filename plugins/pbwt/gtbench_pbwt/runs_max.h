/* level=max: where each run ends, judged by how far back neighbours in the order match.
 *
 * Runs tend to end where the match is short. A run's end is found by questions: is it before the last place that
 * it could be; is it within the next 1, 2, 4... places; and then in which half. So the predictions grow in number
 * with the runs, not the haplotypes. */
#ifndef PBWT_RUNS_MAX_H
#define PBWT_RUNS_MAX_H

#include "logits.h"
#include "numbers.h"
#include "order.h"

enum { LONGEST = 32767, SIZES = 24 };
enum question { ENDS_EARLY, IS_NEAR, FIRST_HALF, QUESTIONS };

typedef struct {
    weight by_step[SIZES][SIZES], by_last_same[SIZES][SIZES], by_last_other[SIZES][SIZES], by_size[SIZES][2][4];
    weight by_inside[16][16], by_head[16][16], slopes[2][9][4];
} question_model;

typedef struct {
    question_model questions[QUESTIONS][2];
    gt_flag starts_with_member;
    uint32_t pull[LONGEST + 1]; /* how much a match of each length draws a run's end */
    uint32_t size;
    int16_t *match;             /* the sorting layers over which places i - 1 and i agree; 0 at both ends */
    uint64_t *drawn;            /* the sum of `pull` over the places before i */
} max_model;

static inline void start_matches(max_model *m, uint32_t size, int16_t *match, uint64_t *drawn) {
    for (uint32_t length = 0; length <= LONGEST; length++) m->pull[length] = (1u << 24) / (length + 4);
    m->size = size, m->match = match, m->drawn = drawn;
    for (uint32_t i = 0; i <= size; i++) drawn[i + 1] = drawn[i] + m->pull[0];
}

static inline int shortest(const int16_t *match, size_t start, size_t stop) {
    int16_t least = LONGEST;
    for (size_t i = start; i < stop; i++) least = GT_MIN(least, match[i]);
    return least;
}

/* The best place in [start, stop) for a run of `length`: the one whose longer outer match is shortest. */
static inline int best_fit(const int16_t *match, size_t start, size_t stop, size_t length) {
    int16_t least = LONGEST;
    for (size_t i = start; i < stop; i++) {
        int16_t longer = GT_MAX(match[i], match[i + length]);
        least = GT_MIN(least, longer);
    }
    return least;
}

/* Sort the match lengths as the haplotypes are about to be. */
static inline void advance_matches(max_model *m, run_list runs, uint32_t members, void *spare) {
    int16_t *match = m->match;
    int across = LONGEST; /* the shortest match in the run before, which a run's head now has to span */
    for (uint32_t r = 0; r < runs.count; r++) {
        int own = shortest(match, runs.edges[r], runs.edges[r + 1]);
        match[runs.edges[r]] = (int16_t)GT_MIN(match[runs.edges[r]], across);
        across = own;
    }
    partition(match, sizeof *match, runs, spare);
    match[0] = match[m->size - members] = -1;
    for (size_t i = 0, size = m->size; i < size; i++) match[i] += match[i] < LONGEST;
    uint64_t sum = 0, *drawn = m->drawn;
    for (size_t i = 0, size = m->size; i <= size; i++) drawn[i + 1] = sum += m->pull[match[i]];
}

/* How two match lengths compare, from 0 to 15, in steps of half a doubling. */
static inline int compared(int length, int other) {
    int steps = (gt_log2(length + 1) >> 7) - (gt_log2(other + 1) >> 7);
    return 8 + GT_CLAMP(steps, -8, 7);
}

/* What is known of a run. `left` is of its own kind, and `inside` is the shortest match that it has passed. */
typedef struct {
    uint32_t kind, start, left, other_left, index, last_same, last_other, members;
    int repeated, inside;
} run_state;

/* Is the end in [low, middle), rather than in [middle, high)? */
GT_INLINE int ask(gt_coder *c, max_model *m, run_state *s, enum question question, uint32_t low, uint32_t middle,
                  uint32_t high, int yes) {
    question_model *q = &m->questions[question][s->kind];
    const int16_t *match = m->match;
    uint32_t seen = question == IS_NEAR ? GT_MIN(high, middle + 2 * (middle - low)) : high;
    int near = shortest(match, low, middle), far = shortest(match, middle, seen), head = match[s->start];
    int step = size_class(question == ENDS_EARLY ? s->left : middle - low, SIZES);
    int left = size_class(s->kind && question != ENDS_EARLY ? s->left : s->other_left, SIZES);
    int by_pull = gt_log2(m->drawn[middle] - m->drawn[low]) - gt_log2(m->drawn[high] - m->drawn[middle]);
    int by_width = gt_log2(middle - low) - gt_log2(high - middle);

    prediction p;
    start_prediction(&p, question == FIRST_HALF ? (by_pull + by_width) / 2 : question == IS_NEAR ? by_pull / 4 : 0);
    weight *slopes = q->slopes[s->index > 1][GT_MIN(left, 8)];
    add_slope(&p, &slopes[0], by_pull - by_width);
    add_slope(&p, &slopes[1], by_width);
    add_slope(&p, &slopes[2], gt_log2(far + 1) - gt_log2(near + 1));
    if (!s->kind) {
        int near_fit = best_fit(match, low, middle, s->other_left), far_fit = best_fit(match, middle, seen, s->other_left);
        add_slope(&p, &slopes[3], gt_log2(far_fit + 1) - gt_log2(near_fit + 1));
    }
    add_context(&p, &q->by_step[step][left]);
    add_context(&p, &q->by_last_same[step][size_class(s->last_same, SIZES)]);
    add_context(&p, &q->by_last_other[step][size_class(s->last_other, SIZES)]);
    add_context(&p, &q->by_size[size_class(s->members, SIZES)][s->repeated][GT_MIN(s->index / 2, 3)]);
    add_context(&p, &q->by_inside[compared(near, s->inside)][compared(far, s->inside)]);
    add_context(&p, &q->by_head[compared(near, head)][compared(far, head)]);
    yes = code_predicted(c, &p, yes);
    if (!yes) s->inside = GT_MIN(s->inside, near);
    return yes;
}

/* Where the run ends. */
static inline uint32_t code_end(gt_coder *c, max_model *m, run_state *s, uint32_t end) {
    uint32_t low = s->start + 1, high = s->start + s->left;
    if (low == high || !ask(c, m, s, ENDS_EARLY, low, high, high + 1, end < high)) return high;
    for (uint32_t width = 1; low + width < high; low += width, width *= 2)
        if (ask(c, m, s, IS_NEAR, low, low + width, high, end < low + width)) {
            high = low + width;
            break;
        }
    while (high - low > 1) {
        uint32_t middle = (low + high) / 2;
        if (ask(c, m, s, FIRST_HALF, low, middle, high, end < middle)) high = middle;
        else low = middle;
    }
    return low;
}

/* As code_runs_fast. */
static inline void code_runs_max(gt_coder *c, max_model *m, uint32_t members, int repeated, run_list *runs) {
    uint32_t *edges = runs->edges, left[2] = {m->size - members, members}, last[2] = {0, 0}, r = 0;
    if (gt_code_flag(c, &m->starts_with_member, !edges[1])) edges[++r] = 0;
    for (; left[0] && left[1]; r++) {
        uint32_t kind = r & 1;
        run_state s = {kind, edges[r], left[kind], left[!kind], r, last[kind], last[!kind], members, repeated, LONGEST};
        edges[r + 1] = code_end(c, m, &s, edges[r + 1]);
        left[kind] -= last[kind] = edges[r + 1] - edges[r];
    }
    edges[runs->count = r + 1] = m->size;
}

#endif
