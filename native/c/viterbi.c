/* The cheapest path through a time-frequency plane (Tian 2016, eq. 10 and 13).
 *
 * A jump costs `slope` for each bin beyond `slack`. Being linear, that makes a step two running
 * minima, one from each side, so it takes time in proportion to the bins and not their square.
 * Only the totals are kept; the way back is found from them again. */
#include "simd.h"

#if LANES == 8
#define LAST_LANE(v) SHUFFLE(v, v, 7, 7, 7, 7, 7, 7, 7, 7)
#define FIRST_LANE(v) SHUFFLE(v, v, 0, 0, 0, 0, 0, 0, 0, 0)
LS_INLINE vec least_so_far(vec v) {
    v = vmin(v, SHUFFLE(v, v, 0, 0, 1, 2, 4, 4, 5, 6));
    v = vmin(v, SHUFFLE(v, v, 0, 1, 0, 1, 4, 5, 4, 5));
    return vmin(v, SHUFFLE(v, v, 0, 1, 2, 3, 3, 3, 3, 3));
}
LS_INLINE vec least_to_come(vec v) {
    v = vmin(v, SHUFFLE(v, v, 1, 2, 3, 3, 5, 6, 7, 7));
    v = vmin(v, SHUFFLE(v, v, 2, 3, 2, 3, 6, 7, 6, 7));
    return vmin(v, SHUFFLE(v, v, 4, 4, 4, 4, 4, 5, 6, 7));
}
#else
#define LAST_LANE(v) SHUFFLE(v, v, 3, 3, 3, 3)
#define FIRST_LANE(v) SHUFFLE(v, v, 0, 0, 0, 0)
LS_INLINE vec least_so_far(vec v) {
    v = vmin(v, SHUFFLE(v, v, 0, 0, 1, 2));
    return vmin(v, SHUFFLE(v, v, 0, 1, 0, 1));
}
LS_INLINE vec least_to_come(vec v) {
    v = vmin(v, SHUFFLE(v, v, 1, 2, 3, 3));
    return vmin(v, SHUFFLE(v, v, 2, 3, 2, 3));
}
#endif

/* The first bin from which `to` is cheapest to reach. No total is below zero by more than
 * rounding, so no bin further off than the total at `to` allows can win. */
static long viterbi_back(const float *totals, long bins, long to, long slack, float slope) {
    const float most = totals[to] / slope;
    const long reach = most >= 0 && most < (float)bins ? slack + 1 + (long)most : bins;
    long best = to;
    float least = INFINITY;
    for (long from = greater(0, to - reach); from < lesser(bins, to + reach + 1); from++) {
        const long jump = greater(0, greater(from - to, to - from) - slack);
        const float cost = totals[from] + slope * (float)jump;
        if (cost < least) least = cost, best = from;
    }
    return best;
}

/* Whatever the costs, the path stays within the bins. */
long KERNEL(ls_viterbi)(const float *cost, long slack, float slope, int *path, long steps,
                        long bins, ls_work work) {
    ENTER(ls_viterbi, cost, slack, slope, path, steps, bins, work);
    REQUIRE(0 <= slack && slack <= bins);
    const long width = whole_lanes(bins);
    float *ramp = take(&work, width), *near = take(&work, width + 2 * slack);
    float *totals = take(&work, steps * width);
    CLAIM(work);
    near += slack; /* it has this many infinite bins at each end, so its window never leaves it */
    for (long i = -slack; i < width + slack; i++) near[i] = i >= 0 && i < bins ? 0 : INFINITY;
    for (long i = 0; i < width; i++) ramp[i] = slope * (float)i;

    for (long step = 0; step < steps; step++, cost += bins) {
        float *now = totals + step * width;
        vec lowest = splat(INFINITY), carry = lowest;
        for (long i = 0; i < width; i += LANES) {
            vec best = load(near + i - slack);
            for (long j = 0; j < slack; j++)
                best = vmin(best, vmin(load(near + i - j), load(near + i + j + 1)));
            vec own = load_some(cost + i, bins - i);
            if (bins - i < LANES) own = choose(first_lanes(bins - i), own, splat(INFINITY));
            store(now + i, best + own);
            lowest = vmin(lowest, best + own);
        }
        lowest = least_so_far(lowest);
        lowest = LAST_LANE(lowest);
        for (long i = 0; i < width; i += LANES) {
            const vec total = load(now + i) - lowest, left = least_so_far(total - load(ramp + i));
            store(now + i, total);
            if (step + 1 < steps && i < bins) { /* the next step's rows arrive meanwhile */
                __builtin_prefetch(cost + bins + i);
                __builtin_prefetch(now + width + i, 1);
            }
            store(near + i, vmin(left, carry) + load(ramp + i));
            carry = vmin(carry, LAST_LANE(left));
        }
        carry = splat(INFINITY);
        for (long i = width - LANES; i >= 0; i -= LANES) {
            const vec right = least_to_come(load(now + i) + load(ramp + i));
            store(near + i, vmin(load(near + i), vmin(right, carry) - load(ramp + i)));
            carry = vmin(carry, FIRST_LANE(right));
        }
    }
    long bin = viterbi_back(totals + (steps - 1) * width, bins, 0, bins, slope);
    for (long step = steps - 1; step >= 0; step--) {
        path[step] = (int)bin;
        if (step) bin = viterbi_back(totals + (step - 1) * width, bins, bin, slack, slope);
    }
    return 0;
}
