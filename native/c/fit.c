/* Fit a few fixed shapes to every row of a matrix, and measure what is left in each column.
 * What is left is never stored, so a fit reads the matrix once and writes next to nothing. */
#include "simd.h"

long KERNEL(ls_fit_rows)(const float *x, const float *duals, const float *shapes, float *amounts,
                         float *squares, long rows, long columns, ls_work work) {
    ENTER(ls_fit_rows, x, duals, shapes, amounts, squares, rows, columns, work);
    memset(squares, 0, (size_t)columns * sizeof *squares);
    for (long row = 0; row < rows; row++, x += columns, amounts += LS_FIT_SHAPES) {
        vec sums[LS_FIT_SHAPES] = {{0}};
        const long whole = columns - columns % LANES;
        for (long at = 0; at < whole; at += LANES)
            LS_UNROLL for (int k = 0; k < LS_FIT_SHAPES; k++)
                sums[k] += load(x + at) * load(duals + k * columns + at);
        LS_UNROLL for (int k = 0; k < LS_FIT_SHAPES; k++) {
            float sum = total(sums[k]);
            for (long at = whole; at < columns; at++) sum += x[at] * duals[k * columns + at];
            sums[k] = splat(amounts[k] = sum);
        }
        for (long at = 0; at < whole; at += LANES) {
            vec left = load(x + at);
            LS_UNROLL for (int k = 0; k < LS_FIT_SHAPES; k++)
                left -= sums[k] * load(shapes + k * columns + at);
            store(squares + at, load(squares + at) + left * left);
        }
        for (long at = whole; at < columns; at++) {
            float left = x[at];
            for (int k = 0; k < LS_FIT_SHAPES; k++) left -= amounts[k] * shapes[k * columns + at];
            squares[at] += left * left;
        }
    }
    return 0;
}
