/* Fits of a few fixed complex shapes to every row of a matrix.
 *
 * A complex shape is two real ones over the interleaved parts: itself, and itself times j. */
#include "order.h"

enum { SHAPES = 2 * LS_FIT_SHAPES, DOUBLES = LANES / 2, BLOCK_ROWS = 16 /* stay in cache */ };
typedef double dvec __attribute__((vector_size(sizeof(vec))));

typedef double square_matrix[SHAPES][SHAPES];

/* Replace the lower triangle of G by L, where L L^T = G. */
static void fit_cholesky(square_matrix g) {
    for (int i = 0; i < SHAPES; i++)
        for (int j = 0; j <= i; j++) {
            double sum = g[i][j];
            for (int k = 0; k < j; k++) sum -= g[i][k] * g[j][k];
            g[i][j] = i == j ? sqrt(sum) : sum / g[j][j];
        }
}

/* duals = (S W S^T + prior I)^-1 S W, in double precision: the shapes are close to parallel.
 * `shapes` and `weighted` are [SHAPES, width], and `weights` is [width]. */
static void fit_duals(const dvec *shapes, const dvec *weights, long width, double prior,
                      dvec *weighted, float *duals) {
    square_matrix l;
    double per_pivot[SHAPES];
    for (int i = 0; i < SHAPES; i++) {
        dvec sums[SHAPES] = {{0}};
        for (long at = 0; at < width; at++) {
            const dvec value = weighted[i * width + at] = shapes[i * width + at] * weights[at];
            EACH(j, SHAPES) sums[j] += value * shapes[j * width + at];
        }
        for (int j = 0; j <= i; j++) {
            l[i][j] = i == j ? prior : 0;
            for (int lane = 0; lane < DOUBLES; lane++) l[i][j] += sums[j][lane];
        }
    }
    fit_cholesky(l);
    for (int i = 0; i < SHAPES; i++) per_pivot[i] = 1 / l[i][i];
    for (long at = 0; at < width; at++) {
        dvec v[SHAPES];
        EACH(i, SHAPES) {
            v[i] = weighted[i * width + at];
            EACH(j, i) v[i] -= l[i][j] * v[j];
            v[i] *= per_pivot[i];
        }
        LS_UNROLL for (int i = SHAPES - 1; i >= 0; i--) {
            LS_UNROLL for (int j = i + 1; j < SHAPES; j++) v[i] -= l[j][i] * v[j];
            v[i] *= per_pivot[i];
            for (int lane = 0; lane < DOUBLES; lane++)
                duals[(i * width + at) * DOUBLES + lane] = (float)v[i][lane];
        }
    }
}

/* amounts [rows, SHAPES] = x duals^T. A row of `duals` is padded to whole vectors with zeros. */
static void fit_amounts(const float *x, long rows, long columns, const vec *duals, float *amounts) {
    const long width = whole_lanes(columns) / LANES;
    for (long row = 0; row < rows; row++) {
        vec sums[SHAPES] = {{0}};
        for (long at = 0; at < width; at++) {
            const vec value = load_some(x + row * columns + at * LANES, columns - at * LANES);
            EACH(k, SHAPES) sums[k] += value * duals[k * width + at];
        }
        EACH(k, SHAPES) amounts[row * SHAPES + k] = total(sums[k]);
    }
}

/* left = x - amounts shapes, and squares [columns] += the sum over the rows of its square. */
static void fit_left(const float *x, long rows, long columns, const float *amounts,
                     const vec *shapes, float *left, vec *squares) {
    const long width = whole_lanes(columns) / LANES;
    for (long at = 0; at < width; at++) {
        const long lanes = columns - at * LANES;
        vec shape[SHAPES], sum = squares[at];
        EACH(k, SHAPES) shape[k] = shapes[k * width + at];
        for (long row = 0; row < rows; row++) {
            vec value = load_some(x + row * columns + at * LANES, lanes);
            EACH(k, SHAPES) value -= amounts[row * SHAPES + k] * shape[k];
            store_some(left + row * columns + at * LANES, value, lanes);
            sum += value * value;
        }
        squares[at] = sum;
    }
}

long KERNEL(ls_fit_shapes)(const float *x, const float *shapes, const float *spread,
                           const float *usual, long rounds, double prior, double quiet_share,
                           float *amounts, float *left, long time, long cells, ls_work work) {
    ENTER(ls_fit_shapes, x, shapes, spread, usual, rounds, prior, quiet_share, amounts, left, time,
          cells, work);
    REQUIRE(rounds >= 1 && 0 <= quiet_share && quiet_share < 1);
    const long columns = 2 * cells, padded = whole_lanes(columns);
    double *exact = take(&work, 2 * SHAPES * padded), *weights = take(&work, 2 * padded);
    dvec *weighted = take(&work, 2 * SHAPES * padded);
    float *real = take(&work, SHAPES * padded), *duals = take(&work, SHAPES * padded);
    float *powers = take(&work, whole_lanes(cells)), *squares = take(&work, padded);
    CLAIM(work);
    memset(real, 0, (size_t)(SHAPES * padded) * sizeof *real);
    for (int k = 0; k < SHAPES; k += 2)
        for (long i = 0; i < columns; i += 2) {
            const float re = shapes[k * cells + i], im = shapes[k * cells + i + 1];
            real[k * padded + i] = real[(k + 1) * padded + i + 1] = re;
            real[k * padded + i + 1] = im;
            real[(k + 1) * padded + i] = -im;
        }
    for (long i = 0; i < SHAPES * padded; i++) exact[i] = real[i];
    memcpy(powers, spread, (size_t)cells * sizeof *powers);
    float least = INFINITY;
    while (rounds--) {
        least = fminf(least, order_all(powers, cells, quiet_share) + 1e-20f);
        for (long i = 0; i < padded; i += 2)
            weights[i] = weights[i + 1] =
                i < columns ? 1 / (double)(powers[i / 2] > least ? powers[i / 2] : least) : 0;
        fit_duals((dvec *)exact, (dvec *)weights, padded / DOUBLES, prior, weighted, duals);
        memset(squares, 0, (size_t)padded * sizeof *squares);
        for (long row = 0; row < time; row += BLOCK_ROWS) {
            const long count = lesser(BLOCK_ROWS, time - row), at = row * columns;
            fit_amounts(x + at, count, columns, (vec *)duals, amounts + row * SHAPES);
            fit_left(x + at, count, columns, amounts + row * SHAPES, (vec *)real, left + at,
                     (vec *)squares);
        }
        for (long cell = 0; cell < cells; cell++) {
            const float mean = (squares[2 * cell] + squares[2 * cell + 1]) / (float)time;
            powers[cell] = mean > usual[cell] ? mean : usual[cell];
        }
    }
    return 0;
}
