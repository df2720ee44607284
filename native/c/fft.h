/* LANES Fourier transforms at once, one in each lane, so that no step moves data between lanes.
 *
 * It decimates in frequency, in place, for sizes whose factors are at most 11. Bins are left out of
 * order, because callers read only some of them. */
#ifndef LS_FFT_H
#define LS_FFT_H

#include "simd.h"

enum { FFT_LARGEST_RADIX = 11, FFT_CACHED = 256, FFT_LARGEST = 1 << 24 };

typedef struct {
    long size;
    int radices[32], levels;
    cvec *data;   /* [size] */
    float *roots; /* [size] complex: exp(-2 pi i k / size) */
    int *where;   /* [size]: bin k ends at data[where[k]] */
} fft_plan;

/* Whether a transform can have this size. If so, it takes its share of `work`. */
static inline int fft_take(fft_plan *plan, long size, ls_work *work) {
    static const int RADICES[] = {11, 7, 5, 3, 4, 2};
    if (size < 1 || size > FFT_LARGEST) return 0;
    *plan = (fft_plan){.size = size};
    plan->data = take(work, 2 * LANES * size);
    plan->roots = take(work, 2 * size);
    plan->where = take(work, size);
    for (int k = 0; k < 6; k++)
        for (; size % RADICES[k] == 0; size /= RADICES[k]) plan->radices[plan->levels++] = RADICES[k];
    return size == 1;
}

static inline void fft_prepare(const fft_plan *plan) {
    const long size = plan->size;
    const double step_re = cos(2 * M_PI / (double)size), step_im = -sin(2 * M_PI / (double)size);
    double re = 1, im = 0;
    for (long k = 0; 2 * k <= size; k++) {
        float *root = plan->roots + 2 * k, *mirror = plan->roots + 2 * (k ? size - k : 0);
        mirror[0] = root[0] = (float)re, mirror[1] = -(root[1] = (float)im);
        const double next = re * step_re - im * step_im;
        im = re * step_im + im * step_re, re = next;
    }
    plan->where[0] = 0;
    for (long level = 0, known = 1; level < plan->levels; known *= plan->radices[level++]) {
        const int apart = (int)(size / known / plan->radices[level]);
        for (int digit = 1; digit < plan->radices[level]; digit++)
            for (long k = 0; k < known; k++)
                plan->where[digit * known + k] = plan->where[k] + digit * apart;
    }
}

LS_INLINE cvec fft_sum(cvec a, cvec b) { return (cvec){a.re + b.re, a.im + b.im}; }
LS_INLINE cvec fft_difference(cvec a, cvec b) { return (cvec){a.re - b.re, a.im - b.im}; }

/* a - i b and a + i b. */
LS_INLINE void fft_pair(cvec a, cvec b, cvec *minus, cvec *plus) {
    *minus = (cvec){a.re + b.im, a.im - b.re};
    *plus = (cvec){a.re - b.im, a.im + b.re};
}

/* The transform of `radix` points. `unit` [radix] holds the roots of that size. */
LS_INLINE void fft_butterfly(const cvec *x, cvec *y, const int radix, const float (*unit)[2]) {
    cvec sums[FFT_LARGEST_RADIX], differences[FFT_LARGEST_RADIX];
    if (radix == 2) {
        y[0] = fft_sum(x[0], x[1]), y[1] = fft_difference(x[0], x[1]);
    } else if (radix == 4) {
        const cvec even = fft_sum(x[0], x[2]), odd = fft_sum(x[1], x[3]);
        y[0] = fft_sum(even, odd), y[2] = fft_difference(even, odd);
        fft_pair(fft_difference(x[0], x[2]), fft_difference(x[1], x[3]), y + 1, y + 3);
    } else {
        y[0] = x[0];
        LS_UNROLL for (int q = 1; q <= radix / 2; q++) {
            sums[q] = fft_sum(x[q], x[radix - q]);
            differences[q] = fft_difference(x[q], x[radix - q]);
            y[0] = fft_sum(y[0], sums[q]);
        }
        LS_UNROLL for (int p = 1; p <= radix / 2; p++) {
            cvec a = x[0], b = {{0}, {0}};
            LS_UNROLL for (int q = 1; q <= radix / 2; q++) {
                const float *root = unit[p * q % radix];
                a.re += sums[q].re * root[0], a.im += sums[q].im * root[0];
                b.re -= differences[q].re * root[1], b.im -= differences[q].im * root[1];
            }
            fft_pair(a, b, y + p, y + radix - p);
        }
    }
}

/* Split each transform of `span` points, among `count`, into `radix` shorter ones. */
LS_INLINE void fft_split_by(const fft_plan *plan, cvec *data, long count, long span,
                            const int radix) {
    const long apart = span / radix, step = 2 * plan->size / span;
    const float *roots = plan->roots;
    float unit[FFT_LARGEST_RADIX][2];
    for (int q = 0; q < radix; q++) memcpy(unit[q], roots + q * apart * step, sizeof *unit);
    for (cvec *first = data; first < data + count; first += span)
        for (long j = 0; j < apart; j++) {
            cvec x[FFT_LARGEST_RADIX], y[FFT_LARGEST_RADIX], *at = first + j;
            LS_UNROLL for (int q = 0; q < radix; q++) x[q].re = at[q * apart].re, x[q].im = at[q * apart].im;
            fft_butterfly(x, y, radix, unit);
            LS_UNROLL for (int p = 0; p < radix; p++) {
                const float *root = roots + j * p * step;
                if (p && apart > 1) y[p] = times(y[p], (cvec){splat(root[0]), splat(root[1])});
                at[p * apart].re = y[p].re, at[p * apart].im = y[p].im;
            }
        }
}

static void fft_split(const fft_plan *plan, cvec *data, long count, long span, int radix) {
    switch (radix) {
#define FFT_CASE(n) case n: fft_split_by(plan, data, count, span, n); break;
    FFT_CASE(2) FFT_CASE(3) FFT_CASE(4) FFT_CASE(5) FFT_CASE(7) FFT_CASE(11)
    }
}

/* Depth first until a piece fits the cache, and then level by level. */
static void fft_piece(const fft_plan *plan, cvec *data, long count, int level) {
    if (count > FFT_CACHED) {
        const int radix = plan->radices[level];
        fft_split(plan, data, count, count, radix);
        for (int p = 0; p < radix; p++)
            fft_piece(plan, data + p * (count / radix), count / radix, level + 1);
    } else {
        for (long span = count; span > 1; span /= plan->radices[level++])
            fft_split(plan, data, count, span, plan->radices[level]);
    }
}

/* Transform the first `filled` points of the plan's data, padded with zeros. */
static inline void fft_run(const fft_plan *plan, long filled) {
    memset(plan->data + filled, 0, (size_t)(plan->size - filled) * sizeof *plan->data);
    fft_piece(plan, plan->data, plan->size, 0);
}

LS_INLINE const cvec *fft_bin(const fft_plan *plan, long k) { return plan->data + plan->where[k]; }

#endif
