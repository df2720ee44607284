/* The energy in runs of rows, for a CFAR test over spans of every length. */
#include "simd.h"

/* A run's sum of |z|^2, and the two parts of its sum of z^2. */
typedef struct {
    vec power, real, imaginary;
} runs_sum;

/* The energy along the best axis. The parts are scaled first, so that their squares fit a float. */
LS_INLINE vec runs_energy(runs_sum run) {
    const vec scale = 1 / (run.power + 1e-30f), x = run.real * scale, y = run.imaginary * scale;
    vec size = x * x + y * y;
    for (int i = 0; i < LANES; i++) size[i] = sqrtf(size[i]);
    return (run.power + run.power * size) * 0.5f;
}

LS_INLINE runs_sum runs_of_one(const float *z, long cells) {
    const vec low = load_some(z, 2 * cells);
    const vec high = 2 * cells > LANES ? load_some(z + LANES, 2 * cells - LANES) : splat(0);
#if LANES == 8
    const vec x = SHUFFLE(low, high, 0, 2, 4, 6, 8, 10, 12, 14);
    const vec y = SHUFFLE(low, high, 1, 3, 5, 7, 9, 11, 13, 15);
#else
    const vec x = SHUFFLE(low, high, 0, 2, 4, 6), y = SHUFFLE(low, high, 1, 3, 5, 7);
#endif
    return (runs_sum){x * x + y * y, x * x - y * y, 2 * x * y};
}

long KERNEL(ls_tallest_runs)(const float *x, long lengths, float *tallest, long rows, long cells,
                             ls_work work) {
    ENTER(ls_tallest_runs, x, lengths, tallest, rows, cells, work);
    runs_sum *runs = (runs_sum *)take(&work, 3 * LANES * rows);
    CLAIM(work);
    for (long at = 0; at < cells; at += LANES) {
        for (long row = 0; row < rows; row++)
            runs[row] = runs_of_one(x + 2 * (row * cells + at), cells - at);
        for (long length = 0, count = rows; length < lengths; length++, count /= 2) {
            vec most = {0};
            for (long k = 0; k + 1 < count; k++) {
                const runs_sum a = runs[k], b = runs[k + 1];
                const runs_sum both = {a.power + b.power, a.real + b.real,
                                       a.imaginary + b.imaginary};
                most = vmax(most, runs_energy(both));
                if ((count - k) % 2 == 0) runs[k / 2] = both;
            }
            store_some(tallest + length * cells + at, most, cells - at);
        }
    }
    return 0;
}
