/* Bring the passes of an equivalent-time frame to one common delay.
 *
 * Pass p saw (1 + g) B + d[p] B' + d[p]^2 B'' / 2, which is fitted by damped Gauss-Newton
 * steps. The frame's mean delay is left in, because a breathing chest shifts every pass alike. */
#include "simd.h"

enum { PASSES_ROUNDS = 4 };
/* As a share of the mean pass's squared slope. A pass that falls on the direct wave's crests
 * has next to none. */
#define PASSES_DAMPING 0.01f
#define PASSES_SLACK 1.001f /* keeps the gain's own share of the energy above zero */

/* sums[p] = the sum over pass p of a * (b - c), or of a * b without c. */
static void passes_sum(const float *restrict a, const float *restrict b, const float *restrict c,
                       long columns, long passes, float *restrict sums) {
    memset(sums, 0, (size_t)passes * sizeof *sums);
    for (long at = 0; at < columns; at += passes) {
        const long count = lesser(passes, columns - at);
        if (c) for (long p = 0; p < count; p++) sums[p] += a[at + p] * (b[at + p] - c[at + p]);
        else for (long p = 0; p < count; p++) sums[p] += a[at + p] * b[at + p];
    }
}

long KERNEL(ls_level_passes)(const float *restrict x, const float *restrict still, long passes,
                             float *restrict y, long rows, long columns, ls_work work) {
    ENTER(ls_level_passes, x, still, passes, y, rows, columns, work);
    REQUIRE(1 <= passes && passes <= LS_MAX_PASSES);
    const float *level = still, *slope = still + columns, *bend = slope + columns;
    /* Sums over each pass of products of x - level, level, slope and bend, by their initials. */
    float ss[LS_MAX_PASSES], sl[LS_MAX_PASSES], sb[LS_MAX_PASSES], lb[LS_MAX_PASSES];
    float bb[LS_MAX_PASSES], xs[LS_MAX_PASSES], xb[LS_MAX_PASSES], xl[LS_MAX_PASSES];
    float d[LS_MAX_PASSES], rest[LS_MAX_PASSES], ones[LS_MAX_PASSES];
    float alone[LS_MAX_PASSES], per_gain[LS_MAX_PASSES], shared[LS_MAX_PASSES];
    const float level_energy = dot(level, level, columns);
    const float slope_energy = dot(slope, slope, columns);
    const float damping = PASSES_DAMPING * slope_energy / (float)passes;
    if (!(level_energy > 0 && damping > 0)) {
        memcpy(y, x, (size_t)(rows * columns) * sizeof *y);
        return 0;
    }
    /* Past a radian of the carrier the model means nothing. */
    const float most = sqrtf(slope_energy / (dot(bend, bend, columns) + 1e-30f));
    passes_sum(slope, slope, 0, columns, passes, ss);
    passes_sum(slope, level, 0, columns, passes, sl);
    passes_sum(slope, bend, 0, columns, passes, sb);
    passes_sum(level, bend, 0, columns, passes, lb);
    passes_sum(bend, bend, 0, columns, passes, bb);
    for (long p = 0; p < passes; p++) ones[p] = 1;

    for (long row = 0; row < rows; row++, x += columns, y += columns) {
        passes_sum(slope, x, level, columns, passes, xs);
        passes_sum(bend, x, level, columns, passes, xb);
        passes_sum(level, x, level, columns, passes, xl);
        float gain = 0, mean = dot(xs, ones, passes) / slope_energy;
        for (long p = 0; p < passes; p++) d[p] = mean;
        for (int round = 0; round < PASSES_ROUNDS; round++) {
            /* Gain and delays are solved together: when a pass repeats in step with the
             * carrier, a change of gain looks much like a pattern of delays. */
            for (long p = 0; p < passes; p++) {
                const float was = d[p], half = was * was / 2, coupling = sl[p] + was * lb[p];
                const float on_slope = xs[p] - gain * sl[p] - was * ss[p] - half * sb[p];
                const float on_bend = xb[p] - gain * lb[p] - was * sb[p] - half * bb[p];
                const float give = 1 / (ss[p] + 2 * (was * sb[p] + half * bb[p]) + damping);
                alone[p] = (on_slope + was * on_bend) * give;
                per_gain[p] = coupling * give;
                rest[p] = xl[p] - was * sl[p] - half * lb[p] - coupling * alone[p];
                shared[p] = coupling * per_gain[p];
            }
            const float own = level_energy * PASSES_SLACK - dot(shared, ones, passes);
            const float more = (dot(rest, ones, passes) - gain * level_energy) / own;
            gain += more;
            for (long p = 0; p < passes; p++) {
                const float now = d[p] + alone[p] - more * per_gain[p];
                const float capped = now > most ? most : now;
                d[p] = capped < -most ? -most : capped;
            }
        }
        mean = dot(d, ss, passes) / slope_energy;
        for (long at = 0; at < columns; at += passes)
            for (long p = 0; p < lesser(passes, columns - at); p++)
                y[at + p] =
                    x[at + p] - (d[p] - mean) * (slope[at + p] + (d[p] + mean) / 2 * bend[at + p]);
    }
    return 0;
}
