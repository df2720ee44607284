/* Order statistics of values that are not negative, without sorting.
 *
 * Such floats are ordered as their bits are, so a bisection on the bits finds a limit with just
 * rank + 1 values at or under it. Each step is one comparison a vector, with no branch to miss. */
#ifndef LS_ORDER_H
#define LS_ORDER_H

#include "simd.h"

LS_INLINE long rank_at(double share, long count) { return (long)(share * (double)count); }

/* The value of this rank in each lane, or if `pooled`, among all lanes together. */
LS_INLINE vec order_bisect(const vec *values, long count, long rank, const int pooled) {
    ivec low = {0}, high = low + 0x7fffffff, open = low - 1;
    while (any(open)) {
        const ivec middle = low + ((high - low) >> 1);
        ivec under = (ivec){0} + (int)count;
        _Pragma("GCC unroll 4") for (long i = 0; i < count; i++) under += (ivec)values[i] > middle;
        if (pooled) {
            int sum = 0;
            for (int lane = 0; lane < LANES; lane++) sum += under[lane];
            under = (ivec){0} + sum;
        }
        const ivec down = open & (under > (int)rank), up = open & ~down;
        high = (down & middle) | (~down & high);
        low = ((up & middle) | (~up & low)) - up;
        open &= (under != (int)rank + 1) & (low < high);
    }
    vec found = {0};
    for (long i = 0; i < count; i++)
        found = vmax(found, (vec)((ivec)values[i] & ~((ivec)values[i] > high)));
    return found;
}

LS_INLINE vec order_lanes(const vec *values, long count, double share) {
    return order_bisect(values, count, rank_at(share, count), 0);
}

/* `values` is aligned and has room for whole vectors, whose spare lanes are overwritten. */
LS_INLINE float order_all(float *values, long count, double share) {
    for (long i = count; i < whole_lanes(count); i++) values[i] = INFINITY;
    const long vectors = whole_lanes(count) / LANES;
    return highest(order_bisect((const vec *)values, vectors, rank_at(share, count), 1));
}

#endif
