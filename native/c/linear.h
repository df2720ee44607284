/* Products of a tall matrix with a few waveforms, and the small systems that go with them. */
#ifndef LS_LINEAR_H
#define LS_LINEAR_H

#include "simd.h"

enum { BLOCK_ROWS = 32, BLOCK_SIDE = 4 }; /* rows that stay in cache; sums that stay in registers */

/* Term k at row t is at[t * per_row + k * per_term]. */
typedef struct {
    const float *at;
    long terms, per_row, per_term;
} waves;

LS_INLINE waves waves_from(waves a, long row) {
    a.at += row * a.per_row;
    return a;
}

LS_INLINE void gather_strip(waves a, const float *x, long rows, long columns, long width,
                            float *w) {
    for (long term = 0; term < a.terms; term += BLOCK_SIDE) {
        vec sums[BLOCK_SIDE][2] = {{{0}}};
        const float *wave[BLOCK_SIDE];
        LS_UNROLL for (int k = 0; k < BLOCK_SIDE; k++)
            wave[k] = a.at + lesser(term + k, a.terms - 1) * a.per_term;
        for (long t = 0; t < rows; t++) {
            const vec left = load_some(x + t * columns, width);
            const vec right = load_some(x + t * columns + LANES, width - LANES);
            LS_UNROLL for (int k = 0; k < BLOCK_SIDE; k++) {
                sums[k][0] += left * wave[k][t * a.per_row];
                sums[k][1] += right * wave[k][t * a.per_row];
            }
        }
        LS_UNROLL for (int k = 0; k < BLOCK_SIDE; k++)
            LS_UNROLL for (int half = 0; half < 2; half++) {
                float *to = w + (term + k) * columns + half * LANES;
                const long count = term + k < a.terms ? width - half * LANES : 0;
                store_some(to, load_some(to, count) + sums[k][half], count);
            }
    }
}

/* w [terms, columns] += A^T x, for x [rows, columns]. */
static inline void gather_products(waves a, const float *x, long rows, long columns, float *w) {
    for (long row = 0; row < rows; row += BLOCK_ROWS) {
        const waves block = waves_from(a, row);
        const float *from = x + row * columns;
        const long count = lesser(BLOCK_ROWS, rows - row);
        long at = 0;
        for (; at + 2 * LANES <= columns; at += 2 * LANES)
            gather_strip(block, from + at, count, columns, 2 * LANES, w + at);
        if (at < columns) gather_strip(block, from + at, count, columns, columns - at, w + at);
    }
}

LS_INLINE void subtract_strip(waves a, const float *w, const float *x, float *y, const int rows,
                              long columns, long width) {
    vec left[BLOCK_SIDE], right[BLOCK_SIDE];
    LS_UNROLL for (int t = 0; t < rows; t++) {
        left[t] = load_some(x + t * columns, width);
        right[t] = load_some(x + t * columns + LANES, width - LANES);
    }
    for (long k = 0; k < a.terms; k++) {
        const vec first = load_some(w + k * columns, width);
        const vec second = load_some(w + k * columns + LANES, width - LANES);
        LS_UNROLL for (int t = 0; t < rows; t++) {
            left[t] -= first * a.at[t * a.per_row + k * a.per_term];
            right[t] -= second * a.at[t * a.per_row + k * a.per_term];
        }
    }
    LS_UNROLL for (int t = 0; t < rows; t++) {
        store_some(y + t * columns, left[t], width);
        store_some(y + t * columns + LANES, right[t], width - LANES);
    }
}

LS_INLINE void subtract_rows(waves a, const float *w, const float *x, float *y, const int rows,
                             long columns) {
    long at = 0;
    for (; at + 2 * LANES <= columns; at += 2 * LANES)
        subtract_strip(a, w + at, x + at, y + at, rows, columns, 2 * LANES);
    if (at < columns) subtract_strip(a, w + at, x + at, y + at, rows, columns, columns - at);
}

/* y = x - A w, where y may be x. */
static inline void subtract_products(waves a, const float *w, const float *x, float *y, long rows,
                                     long columns) {
    long row = 0;
    for (; row + BLOCK_SIDE <= rows; row += BLOCK_SIDE)
        subtract_rows(waves_from(a, row), w, x + row * columns, y + row * columns, BLOCK_SIDE,
                      columns);
    for (; row < rows; row++)
        subtract_rows(waves_from(a, row), w, x + row * columns, y + row * columns, 1, columns);
}

/* squares [cells] += the sum over the rows of |x|^2, for complex x [rows, cells]. */
static inline void add_powers(const float *x, long rows, long cells, float *squares) {
    if (cells == 1) {
        *squares += dot(x, x, 2 * rows);
        return;
    }
    for (long row = 0; row < rows; row += BLOCK_ROWS)
        for (long at = 0; at < cells; at += LANES) {
            vec a = {0}, b = {0};
            for (long t = row; t < lesser(rows, row + BLOCK_ROWS); t++) {
                const float *from = x + 2 * (t * cells + at);
                const vec left = load_some(from, 2 * (cells - at));
                const vec right = load_some(from + LANES, 2 * (cells - at) - LANES);
                a += left * left, b += right * right;
            }
            const vec sum = SHUFFLE(a, b, EVEN_LANES) + SHUFFLE(a, b, ODD_LANES);
            store_some(squares + at, load_some(squares + at, cells - at) + sum, cells - at);
        }
}

enum { CONVOLVE_SPAN = 8 * LANES };

/* Convolve as NumPy's "same" does. It reads x up to length / 2 beyond each end, and both x and y
 * up to CONVOLVE_SPAN further on. */
static inline void convolve(const float *x, long count, const float *taps, long length, float *y) {
    for (long t = 0; t < count; t += CONVOLVE_SPAN) {
        vec sums[8] = {{0}};
        for (long k = 0; k < length; k++)
            LS_UNROLL for (int i = 0; i < 8; i++)
                sums[i] += taps[k] * load(x + t + i * LANES + (length - 1) / 2 - k);
        LS_UNROLL for (int i = 0; i < 8; i++) store(y + t + i * LANES, sums[i]);
    }
}

typedef double square_matrix[LS_MAX_TERMS][LS_MAX_TERMS];

/* Replace the lower triangle of G by L, where L L^T = G. */
static inline void cholesky(square_matrix g, long terms) {
    for (long i = 0; i < terms; i++)
        for (long j = 0; j <= i; j++) {
            double sum = g[i][j];
            for (long k = 0; k < j; k++) sum -= g[i][k] * g[j][k];
            g[i][j] = i == j ? sqrt(sum) : sum / g[j][j];
        }
}

/* L for the Gram matrix of rows [terms, length], whose diagonal is raised by the share `ridge`. */
static inline void factor_gram(const float *rows, long terms, long length, double ridge,
                               square_matrix g) {
    for (long i = 0; i < terms; i++) {
        for (long j = 0; j <= i; j++) g[i][j] = dot(rows + i * length, rows + j * length, length);
        g[i][i] += ridge * g[i][i] + 1e-30;
    }
    cholesky(g, terms);
}

#endif
