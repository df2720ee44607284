/* Order statistics of values that are not negative, without sorting.
 *
 * Such floats are ordered as their bits are, so a bisection on the bits finds a limit with just
 * rank + 1 values at or under it. Each step is one comparison a vector. */
#ifndef LS_ORDER_H
#define LS_ORDER_H

#include "simd.h"

/* The value at `share`. `values` is aligned and has room for whole vectors, whose spare lanes are
 * overwritten. */
LS_INLINE float order_all(float *values, long count, double share) {
    for (long i = count; i < whole_lanes(count); i++) values[i] = INFINITY;
    const ivec *bits = (const ivec *)values;
    const long vectors = whole_lanes(count) / LANES, rank = (long)(share * (double)count);
    int low = 0, high = 0x7fffffff;
    while (low < high) {
        const int middle = low + (high - low) / 2;
        ivec over = {0};
        for (long i = 0; i < vectors; i++) over -= bits[i] > middle;
        long under = vectors * LANES;
        for (int lane = 0; lane < LANES; lane++) under -= over[lane];
        if (under > rank) high = middle;
        else low = middle + 1;
        if (under == rank + 1) break;
    }
    vec found = {0};
    for (long i = 0; i < vectors; i++) found = vmax(found, (vec)(bits[i] & ~(bits[i] > high)));
    return highest(found);
}

#endif
