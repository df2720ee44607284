/* The place of a peak between samples, from a parabola through the logarithms. */
#ifndef LS_VERTEX_H
#define LS_VERTEX_H

#include <math.h>

static inline double vertex(const float *values, long count, long index) {
    const float *at = values + index;
    if (index < 1 || index >= count - 1 || !(at[-1] > 0 && at[0] > 0 && at[1] > 0))
        return (double)index;
    const double before = log(at[-1]), after = log(at[1]), bend = 2 * log(at[0]) - before - after;
    return (double)index + (bend > 0 ? fmin(fmax((after - before) / (2 * bend), -0.5), 0.5) : 0);
}

#endif
