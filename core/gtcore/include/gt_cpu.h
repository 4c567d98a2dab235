/* What the CPU offers, found at run time. GTBENCH_PORTABLE=1 hides all of it. */
#ifndef GT_CPU_H
#define GT_CPU_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "gtbench's bit layouts need a little-endian machine"
#endif

#ifdef __x86_64__
#include <immintrin.h>
#define GT_X86 1
#define GT_AVX2 __attribute__((target("avx2")))
#endif

static int gt_has_popcnt, gt_has_avx2;

__attribute__((constructor)) static void gt_detect_cpu(void) {
#ifdef GT_X86
    const char *portable = getenv("GTBENCH_PORTABLE");
    if (portable && !strcmp(portable, "1")) return;
    __builtin_cpu_init();
    gt_has_popcnt = __builtin_cpu_supports("popcnt") != 0;
    gt_has_avx2 = __builtin_cpu_supports("avx2") != 0;
#endif
}

/* Starts the definition of a function that is compiled twice, and runs as AVX2 where it can. */
#ifdef GT_X86
#define GT_EITHER(type, name, parameters, arguments)                                                    \
    static inline __attribute__((always_inline)) type name##_body parameters;                           \
    GT_AVX2 static inline type name##_avx2 parameters { return name##_body arguments; }                 \
    static inline type name parameters { return gt_has_avx2 ? name##_avx2 arguments : name##_body arguments; } \
    static inline __attribute__((always_inline)) type name##_body parameters
#else
#define GT_EITHER(type, name, parameters, arguments) static inline type name parameters
#endif

/* Inline assembly needs no compiler flag, so any loop can use it behind a branch that never changes. */
static inline int gt_popcount(uint64_t word) {
#ifdef GT_X86
    if (__builtin_expect(gt_has_popcnt, 1)) {
        __asm__ volatile("popcnt %0, %0" : "+r"(word) : : "cc");
        return (int)word;
    }
#endif
    return __builtin_popcountll(word);
}

#endif
