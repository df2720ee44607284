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

/* A frame is rows of `passes` samples, and the lanes hold neighbouring passes. So `sums` has room
 * for whole vectors. sums[k][p] = the sum over pass p of (x - less) * shapes[k], for three shapes. */
LS_INLINE void passes_sums(const float *x, const float *less, const float *shapes, long columns,
                           long passes, float sums[3][LS_MAX_PASSES]) {
    for (long p = 0; p < passes; p += LANES) {
        vec sum[3] = {{0}};
        for (long at = p; at < columns; at += passes) {
            vec value = load_some(x + at, columns - at);
            if (less) value -= load_some(less + at, columns - at);
            EACH(k, 3) sum[k] += value * load_some(shapes + k * columns + at, columns - at);
        }
        EACH(k, 3) store(sums[k] + p, sum[k]);
    }
}

long KERNEL(ls_level_passes)(const float *restrict x, const float *restrict still, long passes,
                             float *restrict y, long rows, long columns, ls_work work) {
    ENTER(ls_level_passes, x, still, passes, y, rows, columns, work);
    REQUIRE(1 <= passes && passes <= LS_MAX_PASSES);
    const float *level = still, *slope = still + columns, *bend = slope + columns;
    /* Sums over each pass of products of x - level, level, slope and bend, by their initials. */
    float by_slope[3][LS_MAX_PASSES], by_bend[3][LS_MAX_PASSES], by_frame[3][LS_MAX_PASSES];
    const float *sl = by_slope[0], *ss = by_slope[1], *sb = by_slope[2];
    const float *lb = by_bend[0], *bb = by_bend[2];
    const float *xl = by_frame[0], *xs = by_frame[1], *xb = by_frame[2];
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
    passes_sums(slope, 0, still, columns, passes, by_slope);
    passes_sums(bend, 0, still, columns, passes, by_bend);
    for (long p = 0; p < passes; p++) ones[p] = 1;

    for (long row = 0; row < rows; row++, x += columns, y += columns) {
        passes_sums(x, level, still, columns, passes, by_frame);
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
        /* A vector that runs past the last pass is written over by the next row of the frame. */
        for (long p = passes; p < whole_lanes(passes); p++) d[p] = mean;
        for (long start = 0; start < columns; start += passes)
            for (long p = 0, at = start; p < passes && at < columns; p += LANES, at += LANES) {
                const long lanes = columns - at;
                const vec own = load(d + p), bent = (own + mean) / 2 * load_some(bend + at, lanes);
                const vec error = (own - mean) * (load_some(slope + at, lanes) + bent);
                store_some(y + at, load_some(x + at, lanes) - error, lanes);
            }
    }
    return 0;
}
