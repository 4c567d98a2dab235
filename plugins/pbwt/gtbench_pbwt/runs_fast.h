/* level=fast: each run's length, in the context of what is left of the layer and of the runs before it. */
#ifndef PBWT_RUNS_FAST_H
#define PBWT_RUNS_FAST_H

#include "numbers.h"
#include "order.h"

typedef struct {
    number_model numbers[2][24];
    gt_symbols others[24][6][5], members[24][4][4];
} fast_model;

/* `members` is from 1 to `size` - 1. `repeated` says that a recent layer had the same size. */
static inline void code_runs_fast(gt_coder *c, fast_model *m, uint32_t size, uint32_t members, int repeated, run_list *runs) {
    uint32_t *edges = runs->edges, left[2] = {size - members, members}, last[2] = {0, 0}, r = 0;
    for (; left[0] && left[1]; r++) {
        uint32_t kind = r & 1, least = r > 0, most = left[kind] - least;
        int scale = size_class(most, 24), gap = (size_class(last[0], 9) + 2) / 3;
        gt_symbols *context = kind ? &m->members[scale][r == 1 ? repeated : 2 + (gap > 1)][size_class(last[1], 6) * 2 / 3]
                                   : &m->others[scale][(size_class(left[1], 10) + 1) / 2][r ? 1 + gap : repeated];
        last[kind] = least + code_number(c, &m->numbers[kind][scale], context, edges[r + 1] - edges[r] - least, most);
        edges[r + 1] = edges[r] + last[kind];
        left[kind] -= last[kind];
    }
    edges[runs->count = r + 1] = size;
}

#endif
