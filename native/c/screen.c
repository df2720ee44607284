/* Which frames are fit to use. */
#include "simd.h"

typedef struct {
    float high, low;
    int wild, fresh;
} screen_extent;

static screen_extent screen_row(const float *x, const float *before, long count, float largest) {
    screen_extent row = {x[0], x[0], 0, 0};
    if (count < LANES) {
        for (long i = 0; i < count; i++) {
            row.high = x[i] > row.high ? x[i] : row.high, row.low = x[i] < row.low ? x[i] : row.low;
            row.wild |= !(fabsf(x[i]) < largest), row.fresh |= x[i] != before[i];
        }
        return row;
    }
    vec high = splat(x[0]), low = high;
    ivec tame = (ivec){0} - 1, fresh = {0};
    for (long i = 0; i < count; i += LANES) {
        const long at = lesser(i, count - LANES); /* the last vector overlaps the one before */
        const vec v = load(x + at);
        high = vmax(high, v), low = vmin(low, v);
        tame &= vabs(v) < largest, fresh |= v != load(before + at);
    }
    return (screen_extent){highest(high), -highest(-low), any(~tame), any(fresh)};
}

static long screen_count(const float *x, long count, float value) {
    int equal = 0;
    for (long i = 0; i < count; i++) equal += x[i] == value;
    return equal;
}

long KERNEL(ls_grade_frames)(const float *x, const float *last, float largest, long samples,
                             unsigned char *good, float *peaks, long *finite, long *lit,
                             long *at_rails, long rows, long columns, ls_work work) {
    ENTER(ls_grade_frames, x, last, largest, samples, good, peaks, finite, lit, at_rails, rows,
          columns, work);
    float *highs = take(&work, rows), *lows = take(&work, rows), top = -INFINITY, bottom = INFINITY;
    CLAIM(work);
    long tame = 0, shown = 0, kept = 0, at_top = 0, at_bottom = 0;
    for (long row = 0; row < rows; last = x + row++ * columns) {
        const screen_extent e = screen_row(x + row * columns, last, columns, largest);
        const int is_lit = !e.wild && (samples > 1 ? e.high != e.low : e.high != 0 || e.low != 0);
        tame += !e.wild, shown += is_lit, kept += good[row] = is_lit && e.fresh;
        highs[row] = e.high, lows[row] = e.low;
        peaks[row] = !good[row] ? 0 : e.high > -e.low ? e.high : -e.low;
        if (good[row]) top = e.high > top ? e.high : top, bottom = e.low < bottom ? e.low : bottom;
    }
    for (long row = 0; row < rows; row++) {
        if (good[row] && highs[row] == top) at_top += screen_count(x + row * columns, columns, top);
        if (good[row] && lows[row] == bottom)
            at_bottom += screen_count(x + row * columns, columns, bottom);
    }
    *finite = tame, *lit = shown;
    *at_rails = at_top + (bottom != 0 || at_top > kept ? at_bottom : 0);
    return 0;
}
