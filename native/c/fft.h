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
        for (; size % RADICES[k] == 0; size /= RADICES[k])
            plan->radices[plan->levels++] = RADICES[k];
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
            LS_UNROLL for (int q = 0; q < radix; q++)
                x[q].re = at[q * apart].re, x[q].im = at[q * apart].im;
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

/* One transform of `size`, spread over the lanes: lane l has the points l, l + phases, ... */
typedef struct {
    fft_plan plan;
    long size, phases;
} fft_single;

static inline int fft_single_take(fft_single *single, long size, ls_work *work) {
    single->size = size;
    for (single->phases = LANES; size % single->phases;) single->phases--;
    return fft_take(&single->plan, size / single->phases, work);
}

/* Transform `time` points, which are complex if `parts` is 2, times `taper` if there is one. */
LS_INLINE void fft_single_run(const fft_single *single, const float *x, const int parts,
                              const float *taper, long time) {
    long filled = 0;
    for (long t = 0; t < time; t += single->phases, filled++) {
        const long count = lesser(single->phases, time - t);
        const cvec z =
            parts == 2 ? load_complex(x + 2 * t, count) : (cvec){load_some(x + t, count), {0}};
        const vec weight = taper ? load_some(taper + t, count) : splat(1);
        single->plan.data[filled].re = z.re * weight, single->plan.data[filled].im = z.im * weight;
    }
    fft_run(&single->plan, filled);
}

/* Each lane's delay at successive bins: exp(-2 pi i lane k / size). */
typedef struct {
    double re[LANES], im[LANES], step_re[LANES], step_im[LANES];
} fft_delays;

static inline fft_delays fft_delays_from(long size, long first, int direction) {
    const double angle = -2 * M_PI / (double)size;
    const double re = cos(angle * (double)first), im = sin(angle * (double)first);
    const double step_re = cos(angle), step_im = sin(angle) * direction;
    fft_delays d = {{1}, {0}, {1}, {0}};
    for (int l = 1; l < LANES; l++) {
        d.re[l] = d.re[l - 1] * re - d.im[l - 1] * im;
        d.im[l] = d.re[l - 1] * im + d.im[l - 1] * re;
        d.step_re[l] = d.step_re[l - 1] * step_re - d.step_im[l - 1] * step_im;
        d.step_im[l] = d.step_re[l - 1] * step_im + d.step_im[l - 1] * step_re;
    }
    return d;
}

LS_INLINE cvec fft_next_delay(fft_delays *d) {
    cvec now;
    _Pragma("GCC unroll 1") for (int l = 0; l < LANES; l++) {
        const double re = d->re[l], im = d->im[l];
        now.re[l] = (float)re, now.im[l] = (float)im;
        d->re[l] = re * d->step_re[l] - im * d->step_im[l];
        d->im[l] = re * d->step_im[l] + im * d->step_re[l];
    }
    return now;
}

/* Write `count` bins from `first` up; or if `direction` is -1, the conjugates from there down. */
static inline void fft_single_bins(const fft_single *single, long first, int direction, long count,
                                   float *bins) {
    const long period = single->plan.size;
    fft_delays delays = fft_delays_from(single->size, first, direction);
    for (long k = 0, at = first % period; k < count; k++) {
        const cvec parts = times(*fft_bin(&single->plan, at), fft_next_delay(&delays));
        bins[2 * k] = total(parts.re), bins[2 * k + 1] = (float)direction * total(parts.im);
        at += direction;
        at = at < 0 ? period - 1 : at == period ? 0 : at;
    }
}

/* The first `time` points of the unscaled inverse of a spectrum that has only these bins. It is the
 * conjugate of the conjugate's transform. */
static inline void fft_single_inverse(const fft_single *single, const float *bins, long first,
                                      long count, float *y, long time) {
    const fft_plan *plan = &single->plan;
    fft_delays delays = fft_delays_from(single->size, first, 1);
    memset(plan->data, 0, (size_t)plan->size * sizeof *plan->data);
    for (long k = 0, at = first % plan->size; k < count;
         k++, at = at + 1 < plan->size ? at + 1 : 0) {
        const cvec bin = {splat(bins[2 * k]), splat(-bins[2 * k + 1])};
        plan->data[at] = fft_sum(plan->data[at], times(bin, fft_next_delay(&delays)));
    }
    fft_run(plan, plan->size);
    for (long t = 0, k = 0; t < time; t += single->phases, k++)
        store_complex(y + 2 * t, (cvec){fft_bin(plan, k)->re, -fft_bin(plan, k)->im},
                      lesser(single->phases, time - t));
}

#endif
