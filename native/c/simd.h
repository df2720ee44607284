/* One vector type for NEON, SSE and AVX2. */
#ifndef LS_SIMD_H
#define LS_SIMD_H

#include <math.h>
#include <string.h>

#include "entry.h"

#ifdef __ARM_NEON
#include <arm_neon.h>
#endif

#ifdef LS_WIDE
#define LANES 8
#else
#define LANES 4
#endif

#define LS_UNROLL _Pragma("GCC unroll 16")
#define EACH(i, count) LS_UNROLL for (int i = 0; i < (count); i++)

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef int ivec __attribute__((vector_size(4 * LANES)));

#if defined(__clang__) || __GNUC__ >= 12
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (ivec){__VA_ARGS__})
#endif

LS_INLINE long lesser(long a, long b) { return a < b ? a : b; }
LS_INLINE long greater(long a, long b) { return a > b ? a : b; }

LS_INLINE long whole_lanes(long count) { return (count + LANES - 1) / LANES * LANES; }

LS_INLINE vec splat(float x) { return x - (vec){0}; }

LS_INLINE vec load(const float *p) {
    vec v;
    memcpy(&v, p, sizeof v);
    return v;
}

LS_INLINE void store(float *p, vec v) { memcpy(p, &v, sizeof v); }

/* Which lanes are among the first `count`. */
LS_INLINE ivec first_lanes(long count) {
    ivec index;
    for (int i = 0; i < LANES; i++) index[i] = i;
    return index < (int)lesser(count, LANES);
}

/* The first `count` lanes only; the rest load as zero. */
LS_INLINE vec load_some(const float *p, long count) {
    if (__builtin_expect(count >= LANES, 1)) return load(p);
#ifdef LS_WIDE
    return _mm256_maskload_ps(p, (__m256i)first_lanes(count));
#else
    return (vec){count > 0 ? p[0] : 0, count > 1 ? p[1] : 0, count > 2 ? p[2] : 0, 0};
#endif
}

LS_INLINE void store_some(float *p, vec v, long count) {
    if (__builtin_expect(count >= LANES, 1)) return store(p, v);
    LS_UNROLL for (int i = 0; i < LANES - 1; i++) {
        if (i >= count) break;
        p[i] = v[i];
    }
}

LS_INLINE vec choose(ivec mask, vec yes, vec no) {
    return (vec)((mask & (ivec)yes) | (~mask & (ivec)no));
}

#if defined(LS_WIDE)
LS_INLINE vec vmin(vec a, vec b) { return _mm256_min_ps(a, b); }
LS_INLINE vec vmax(vec a, vec b) { return _mm256_max_ps(a, b); }
#elif defined(__SSE2__)
LS_INLINE vec vmin(vec a, vec b) { return _mm_min_ps(a, b); }
LS_INLINE vec vmax(vec a, vec b) { return _mm_max_ps(a, b); }
#elif defined(__ARM_NEON)
LS_INLINE vec vmin(vec a, vec b) { return (vec)vminq_f32((float32x4_t)a, (float32x4_t)b); }
LS_INLINE vec vmax(vec a, vec b) { return (vec)vmaxq_f32((float32x4_t)a, (float32x4_t)b); }
#else
LS_INLINE vec vmin(vec a, vec b) { return choose(a < b, a, b); }
LS_INLINE vec vmax(vec a, vec b) { return choose(a > b, a, b); }
#endif

LS_INLINE float highest(vec v) {
#if LANES == 8
    v = vmax(v, SHUFFLE(v, v, 4, 5, 6, 7, 0, 1, 2, 3));
#endif
    const float even = v[0] > v[2] ? v[0] : v[2], odd = v[1] > v[3] ? v[1] : v[3];
    return even > odd ? even : odd;
}

LS_INLINE float total(vec v) {
#if LANES == 8
    v += SHUFFLE(v, v, 4, 5, 6, 7, 0, 1, 2, 3);
#endif
    return (v[0] + v[2]) + (v[1] + v[3]);
}

/* Transpose a square of LANES vectors. */
LS_INLINE void transpose(vec *v) {
    vec t[LANES];
#if LANES == 8
    vec u[LANES];
    LS_UNROLL for (int i = 0; i < 8; i += 2) {
        t[i] = SHUFFLE(v[i], v[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        t[i + 1] = SHUFFLE(v[i], v[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    LS_UNROLL for (int i = 0; i < 4; i++) {
        const int from = i / 2 * 4 + i % 2;
        u[2 * i] = SHUFFLE(t[from], t[from + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        u[2 * i + 1] = SHUFFLE(t[from], t[from + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
    LS_UNROLL for (int i = 0; i < 4; i++) {
        v[i] = SHUFFLE(u[i], u[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
        v[i + 4] = SHUFFLE(u[i], u[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
    }
#else
    LS_UNROLL for (int i = 0; i < 4; i += 2) {
        t[i] = SHUFFLE(v[i], v[i + 1], 0, 4, 1, 5);
        t[i + 1] = SHUFFLE(v[i], v[i + 1], 2, 6, 3, 7);
    }
    LS_UNROLL for (int i = 0; i < 2; i++) {
        v[2 * i] = SHUFFLE(t[i], t[i + 2], 0, 1, 4, 5);
        v[2 * i + 1] = SHUFFLE(t[i], t[i + 2], 2, 3, 6, 7);
    }
#endif
}

/* Lay up to LANES rows side by side: one vector for each column. The last row fills the rest. */
LS_INLINE void tile_rows(const float *x, long rows, long columns, vec *tile) {
    for (long at = 0; at < columns; at += LANES) {
        vec square[LANES];
        LS_UNROLL for (int i = 0; i < LANES; i++)
            square[i] = load_some(x + lesser(i, rows - 1) * columns + at, columns - at);
        transpose(square);
        LS_UNROLL for (int i = 0; i < LANES; i++)
            if (at + i < columns) tile[at + i] = square[i];
    }
}

/* Inner product, on four accumulators so that no multiply-add waits for the one before. */
LS_INLINE float dot(const float *a, const float *b, long count) {
    vec sums[4] = {{0}};
    long i = 0;
    for (; i + 4 * LANES <= count; i += 4 * LANES)
        LS_UNROLL for (int k = 0; k < 4; k++)
            sums[k] += load(a + i + k * LANES) * load(b + i + k * LANES);
    for (; i < count; i += LANES)
        sums[0] += load_some(a + i, count - i) * load_some(b + i, count - i);
    return total((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

#endif
