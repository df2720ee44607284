/* What the screen asks of every raw frame. */
#include "simd.h"

long KERNEL(ls_extents)(const float *x, float *high, float *low, long rows, long columns,
                        ls_work work) {
    ENTER(ls_extents, x, high, low, rows, columns, work);
    for (long row = 0; row < rows; row++, x += columns) {
        /* Zero times a value is NaN for NaN and for infinity, and zero for all else. */
        vec top = splat(x[0]), bottom = top, spoilt = {0};
        long at = 0;
        for (; at + 2 * LANES <= columns; at += 2 * LANES) {
            const vec a = load(x + at), b = load(x + at + LANES);
            top = vmax(top, vmax(a, b)), bottom = vmin(bottom, vmin(a, b));
            spoilt += 0 * a + 0 * b;
        }
        for (; at < columns; at++) {
            const vec a = splat(x[at]);
            top = vmax(top, a), bottom = vmin(bottom, a), spoilt += 0 * a;
        }
        high[row] = highest(top) + total(spoilt);
        low[row] = total(spoilt) - highest(-bottom);
    }
    return 0;
}

long KERNEL(ls_row_changes)(const float *restrict x, const float *before,
                            const int *restrict weights, int *restrict changes,
                            int *restrict latest, int *restrict prints, long rows, long columns,
                            ls_work work) {
    ENTER(ls_row_changes, x, before, weights, changes, latest, prints, rows, columns, work);
    memset(latest, 0, (size_t)columns * sizeof *latest);
    for (long row = 0; row < rows; row++, before = x, x += columns) {
        unsigned print = 0;
        int count = 0;
        for (long at = 0; at < columns; at++) {
            const int differs = x[at] != before[at];
            unsigned bits;
            memcpy(&bits, x + at, sizeof bits);
            count += differs;
            latest[at] = differs ? (int)row + 1 : latest[at];
            print += (bits ^ bits >> 16) * (unsigned)weights[at];
        }
        changes[row] = count, prints[row] = (int)print;
    }
    return 0;
}
