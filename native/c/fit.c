/* Fits of a few fixed shapes to every row of a matrix. */
#include "order.h"

enum { SHAPES = LS_FIT_SHAPES, DOUBLES = LANES / 2, BLOCK_ROWS = 32 /* stay in cache */ };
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
            LS_UNROLL for (int j = 0; j < SHAPES; j++) sums[j] += value * shapes[j * width + at];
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
        LS_UNROLL for (int i = 0; i < SHAPES; i++) {
            v[i] = weighted[i * width + at];
            LS_UNROLL for (int j = 0; j < i; j++) v[i] -= l[i][j] * v[j];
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
    for (long row = 0; row < rows; row += 2) {
        const long next = lesser(row + 1, rows - 1);
        vec sums[2][SHAPES] = {{{0}}};
        for (long at = 0; at < width; at++) {
            const vec first = load_some(x + row * columns + at * LANES, columns - at * LANES);
            const vec second = load_some(x + next * columns + at * LANES, columns - at * LANES);
            LS_UNROLL for (int k = 0; k < SHAPES; k++) {
                sums[0][k] += first * duals[k * width + at];
                sums[1][k] += second * duals[k * width + at];
            }
        }
        LS_UNROLL for (int k = 0; k < SHAPES; k++) {
            amounts[row * SHAPES + k] = total(sums[0][k]);
            amounts[next * SHAPES + k] = total(sums[1][k]);
        }
    }
}

/* squares [columns] += the sum over the rows of (x - amounts shapes)^2, which is never stored. */
static void fit_squares(const float *x, long rows, long columns, const float *amounts,
                        const float *shapes, vec *squares) {
    for (long at = 0; at < columns; at += 2 * LANES, squares += 2) {
        vec shape[SHAPES][2], sums[2] = {squares[0], squares[1]};
        LS_UNROLL for (int k = 0; k < 2 * SHAPES; k++)
            shape[k / 2][k % 2] = load_some(shapes + k / 2 * columns + at + k % 2 * LANES,
                                            columns - at - k % 2 * LANES);
        for (long row = 0; row < rows; row++)
            LS_UNROLL for (int half = 0; half < 2; half++) {
                const long column = at + half * LANES;
                vec left = load_some(x + row * columns + column, columns - column);
                LS_UNROLL for (int k = 0; k < SHAPES; k++)
                    left -= amounts[row * SHAPES + k] * shape[k][half];
                sums[half] += left * left;
            }
        squares[0] = sums[0], squares[1] = sums[1];
    }
}

long KERNEL(ls_fit_shapes)(const float *x, const float *shapes, const float *spread, long rounds,
                           double prior, double quiet_share, float *amounts, long time, long cells,
                           ls_work work) {
    ENTER(ls_fit_shapes, x, shapes, spread, rounds, prior, quiet_share, amounts, time, cells, work);
    REQUIRE(rounds >= 1 && 0 <= quiet_share && quiet_share < 1);
    const long columns = 2 * cells, padded = whole_lanes(columns), block = BLOCK_ROWS / 2;
    double *exact = take(&work, 2 * SHAPES * padded), *weights = take(&work, 2 * padded);
    dvec *weighted = take(&work, 2 * SHAPES * padded);
    float *duals = take(&work, SHAPES * padded), *left = take(&work, whole_lanes(cells));
    float *squares = take(&work, 2 * whole_lanes(cells));
    CLAIM(work);
    for (int k = 0; k < SHAPES; k++)
        for (long i = 0; i < padded; i++)
            exact[k * padded + i] = i < columns ? shapes[k * columns + i] : 0;
    memcpy(left, spread, (size_t)cells * sizeof *left);
    float least = INFINITY;
    while (rounds--) {
        least = fminf(least, order_all(left, cells, quiet_share) + 1e-20f);
        for (long i = 0; i < padded; i += 2)
            weights[i] = weights[i + 1] =
                i < columns ? 1 / (double)(left[i / 2] > least ? left[i / 2] : least) : 0;
        fit_duals((dvec *)exact, (dvec *)weights, padded / DOUBLES, prior, weighted, duals);
        memset(squares, 0, (size_t)whole_lanes(cells) * 2 * sizeof *squares);
        for (long row = 0; row < time; row += block) {
            const long count = lesser(block, time - row);
            fit_amounts(x + row * columns, count, columns, (vec *)duals, amounts + row * SHAPES);
            if (rounds)
                fit_squares(x + row * columns, count, columns, amounts + row * SHAPES, shapes,
                            (vec *)squares);
        }
        for (long cell = 0; cell < cells; cell++)
            left[cell] = (squares[2 * cell] + squares[2 * cell + 1]) / (float)time;
    }
    return 0;
}
