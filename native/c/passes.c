/* Bring the passes of an equivalent-time frame to one common delay.
 *
 * Pass p saw (1 + g) B + d[p] B' + d[p]^2 B'' / 2. The frame's mean delay is left
 * in, because a breathing chest shifts every pass alike. */
#include "simd.h"

enum { PASSES_ROUNDS = 3 };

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

static float passes_ratio(float above, float below) { return below > 0 ? above / below : 0; }

static void passes_level(float *x, long rows, long columns, const float *still, long passes) {
    const float *level = still, *slope = still + columns, *bend = slope + columns;
    float ss[LS_MAX_PASSES], sl[LS_MAX_PASSES], sb[LS_MAX_PASSES], lb[LS_MAX_PASSES];
    float xs[LS_MAX_PASSES], xl[LS_MAX_PASSES], d[LS_MAX_PASSES], inverse[LS_MAX_PASSES];
    const float level_energy = dot(level, level, columns), slope_energy = dot(slope, slope, columns);
    passes_sum(slope, slope, 0, columns, passes, ss);
    passes_sum(slope, level, 0, columns, passes, sl);
    passes_sum(slope, bend, 0, columns, passes, sb);
    passes_sum(level, bend, 0, columns, passes, lb);
    for (long p = 0; p < passes; p++) inverse[p] = passes_ratio(1, ss[p]);

    for (long row = 0; row < rows; row++, x += columns) {
        passes_sum(slope, x, level, columns, passes, xs);
        passes_sum(level, x, level, columns, passes, xl);
        memset(d, 0, (size_t)passes * sizeof *d);
        float gain = 0;
        for (int round = 0; round < PASSES_ROUNDS; round++) {
            float rest = 0;
            for (long p = 0; p < passes; p++)
                d[p] = (xs[p] - gain * sl[p] - d[p] * d[p] / 2 * sb[p]) * inverse[p];
            for (long p = 0; p < passes; p++) rest += xl[p] - d[p] * (sl[p] + d[p] / 2 * lb[p]);
            gain = passes_ratio(rest, level_energy);
        }
        const float mean = passes_ratio(dot(d, ss, passes), slope_energy);
        for (long at = 0; at < columns; at += passes)
            for (long p = 0; p < lesser(passes, columns - at); p++)
                x[at + p] -= (d[p] - mean) * (slope[at + p] + (d[p] + mean) / 2 * bend[at + p]);
    }
}

LS_ENTRY(ls_passes_level, passes_level,
         (float *x, long rows, long columns, const float *still, long passes),
         (x, rows, columns, still, passes))
