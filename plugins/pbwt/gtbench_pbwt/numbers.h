/* Whole numbers under an adaptive model of their bit length. */
#ifndef PBWT_NUMBERS_H
#define PBWT_NUMBERS_H

#include "gt_range.h"

enum { LONG_NUMBER = 14, THE_LIMIT = 15 };

/* `lengths` is the parent of its contexts; `longer` has the bit lengths from LONG_NUMBER on. */
typedef struct { gt_symbols lengths, longer; } number_model;

/* A number from 0 to `most`, which is below 2^29. `most` itself has a symbol, as it is often the likeliest. */
static inline uint32_t code_number(gt_coder *c, number_model *m, gt_symbols *context, uint32_t value, uint32_t most) {
    if (!most) return 0;
    int length = gt_bit_length(value);
    int symbol = gt_code_inherited(c, context, &m->lengths, value == most ? THE_LIMIT : GT_MIN(length, LONG_NUMBER));
    if (symbol == THE_LIMIT) return most;
    length = symbol < LONG_NUMBER ? symbol : LONG_NUMBER + gt_code_symbol(c, &m->longer, (length - LONG_NUMBER) & 15);
    if (length < 2) return length;
    uint32_t least = 1u << (length - 1);
    return least >= most ? most : least + gt_code_uniform(c, value - least, GT_MIN(least, most - least));
}

/* The bit length, as a context of at most `classes` values. */
static inline int size_class(uint32_t value, int classes) { return GT_MIN(gt_bit_length(value), classes - 1); }

#endif
