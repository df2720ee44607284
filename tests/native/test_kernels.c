/* The kernels against plain loops in double precision, for targets where Python does not run:
 * under qemu, and under the sanitizers. Every buffer has exactly the size that the header states. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lifesign.h"

/* GCC 12 for aarch64 crashes as it vectorises the plain loops here. */
#pragma GCC optimize("no-tree-vectorize")

static const long SIZES[] = {1, 2, 7, 8, 9, 33, 131};
enum { COUNT = sizeof SIZES / sizeof *SIZES };
static int passed, failed;
static float *held[32];
static int holding;

static float *noise(long count, float offset) {
    float *values = held[holding++] = malloc((size_t)count * sizeof *values);
    for (long i = 0; i < count; i++) values[i] = (float)(rand() % 1001) / 1000 + offset;
    return values;
}

static void check(const char *name, double ours, double expected) {
    if (fabs(ours - expected) <= 2e-3 * (1 + fabs(expected))) passed++;
    else if (failed++ < 10) printf("%s: %g, not %g\n", name, ours, expected);
}

static long clamp(long at, long count) { return at < 0 ? 0 : at < count ? at : count - 1; }

static void test_sos(long rows, long columns, int along_rows) {
    const long sections = 1 + (rows + columns) % 7, channels = along_rows ? rows : columns;
    float *sos = noise(6 * sections, -0.5f), *x = noise(rows * columns, 0), *y = noise(rows * columns, 0);
    float *state = noise(2 * sections * channels, 0);
    for (long i = 0; i < 2 * sections * channels; i++) state[i] = 0;
    (along_rows ? ls_sos_rows : ls_sos_columns)(sos, sections, state, x, y, rows, columns);
    for (long channel = 0; channel < channels; channel++) {
        double z[7][2] = {{0}};
        for (long t = 0; t < rows * columns / channels; t++) {
            const long at = along_rows ? channel * columns + t : t * columns + channel;
            double in = x[at];
            for (long s = 0; s < sections; s++) {
                const float *c = sos + 6 * s;
                const double out = c[0] * in + z[s][0];
                z[s][0] = c[1] * in - c[4] * out + z[s][1];
                z[s][1] = c[2] * in - c[5] * out;
                in = out;
            }
            check("sos", y[at], in);
        }
    }
}

static double pulse(double at) { return exp(-at * at / 200) * cos(at / 2); }

static void test_align(long rows, long columns) {
    float *x = noise(rows * 128, 0), *y = noise(rows * 128, 0), *shape = noise(112, 0);
    float *truth = noise(rows, -0.5f), *shifts = noise(rows, 0);
    for (long i = 0; i < 112; i++) shape[i] = (float)pulse((double)i - 56);
    for (long i = 0; i < rows * 128; i++) x[i] = (float)pulse((double)(i % 128 - 64) - truth[i / 128]);
    ls_align_find(x, rows, 128, shape, 112, 8, 8, shifts);
    ls_align_shift(x, y, rows, 128, shifts);
    for (long i = 0; i < rows * 128; i++) check("align", y[i], pulse((double)(i % 128 - 64)));
    x = noise(rows * columns, 0), y = noise(rows * columns, 0);
    for (long row = 0; row < rows; row++) shifts[row] = (float)(row * 37 % 301 - 150);
    ls_align_shift(x, y, rows, columns, shifts);
    for (long i = 0; i < rows * columns; i++)
        check("shift", y[i], x[i - i % columns + clamp(i % columns + (long)shifts[i / columns], columns)]);
}

static void test_rnmf(long rows, long columns) {
    const long rank = 1 + (rows + columns) % LS_MAX_RANK;
    float *y = noise(rows * columns, 0), *s = noise(rows * columns, 0), *a = noise(rows, 0.5f), *b = noise(columns, 0.5f);
    float *w = noise(rows * rank, 0.5f), *h = noise(rank * columns, 0.5f);
    float *work = noise((rows + LS_MAX_LANES) * (columns + rank) + LS_MAX_LANES * columns * (rank + 1), 0);
    for (long i = 0; i < rows * columns; i++) y[i] = a[i / columns] * b[i % columns];
    ls_rnmf(y, w, h, s, rows, columns, rank, 0.5f, 1000, work);
    for (long i = 0; i < rows * columns; i++) {
        double low = 0;
        for (long k = 0; k < rank; k++) low += w[i / columns * rank + k] * h[k * columns + i % columns];
        check("rnmf", (low - y[i]) / 10 + s[i], 0);
    }
}

static void test_fir(long length, long columns) {
    const long stride = 1 + length % 3, outputs = (columns + stride - 1) / stride;
    float *x = noise(columns, 0), *taps = noise(2 * length, -0.5f), *y = noise(2 * outputs, 0);
    ls_fir_decimate(x, 1, columns, taps, length, stride, y, outputs, noise(columns + length + LS_MAX_LANES, 0));
    for (long k = 0; k < 2 * outputs; k++) {
        double sum = 0;
        for (long i = 0; i < length; i++) sum += x[clamp(k / 2 * stride + i - length / 2, columns)] * taps[k % 2 * length + i];
        check("fir", y[k], sum);
    }
}

static void test_passes(long passes, long extra) {
    const long columns = 40 * passes + extra;
    float *still = noise(3 * columns, -0.5f), *x = noise(columns, 0), *late = noise(passes, -0.5f);
    const float *slope = still + columns, *bend = slope + columns;
    double mean = 0, energy = 0;
    for (long m = 0; m < columns; m++) {
        const float d = late[m % passes] / 5;
        x[m] = still[m] + d * slope[m] + d * d / 2 * bend[m];
        mean += d * slope[m] * slope[m], energy += slope[m] * slope[m];
    }
    mean /= energy;
    ls_passes_level(x, 1, columns, still, passes);
    for (long m = 0; m < columns; m++) check("passes", x[m], still[m] + mean * (slope[m] + mean / 2 * bend[m]));
}

static void test_fit(long rows, long columns) {
    float *x = noise(rows * columns, -0.5f), *duals = noise(6 * columns, -0.5f), *shapes = noise(6 * columns, -0.5f);
    float *amounts = noise(6 * rows, 0), *squares = noise(columns, 0);
    ls_fit_rows(x, rows, columns, duals, shapes, amounts, squares);
    for (long i = 0; i < 6 * rows; i++) {
        double sum = 0;
        for (long m = 0; m < columns; m++) sum += x[i / 6 * columns + m] * duals[i % 6 * columns + m];
        check("fit", amounts[i], sum);
    }
    for (long m = 0; m < columns; m++) {
        double sum = 0;
        for (long row = 0; row < rows; row++) {
            double left = x[row * columns + m];
            for (long k = 0; k < 6; k++) left -= amounts[6 * row + k] * shapes[k * columns + m];
            sum += left * left;
        }
        check("fit", squares[m], sum);
    }
}

static void test_vmd(long size, long bins) {
    const long count = 1 + size % LS_MAX_MODES;
    float *spectrum = noise(bins, 0.1f), *modes = noise(count * bins, 0), *centres = noise(count, 0);
    float *rest = noise(bins, 0), *starts = noise(count, 0);
    for (long k = 0; k < count; k++) centres[k] = starts[k] = 0.05f + starts[k] / 3;
    ls_vmd(spectrum, modes, bins, count, 900, centres, 1, 0);
    for (long k = 0; k < count; k++) {
        double energy = 0, moment = 0;
        for (long i = 0; i < bins; i++) {
            const double frequency = 0.5 * (double)i / (double)bins, own = k ? rest[i] : spectrum[i];
            const double mode = own / (1 + 900 * pow(frequency - starts[k], 2));
            check("vmd", modes[k * bins + i], mode);
            rest[i] = (float)(own - mode), energy += mode * mode, moment += mode * mode * frequency;
        }
        check("vmd centre", centres[k], moment / energy);
    }
}

static double jump(long from, long to, long slack) { return 0.125 * fmax(0, (double)(labs(from - to) - slack)); }

static void test_viterbi(long steps, long bins) {
    const long slack = steps % 4;
    float *cost = noise(steps * bins, 0), *best = noise(steps * bins, 0);
    int *path = (int *)noise(steps, 0);
    ls_viterbi(cost, steps, bins, slack, 0.125f, path, noise((steps + 2) * (bins + LS_MAX_LANES) + 2 * slack, 0));
    double ours = 0, least = INFINITY;
    for (long t = 0; t < steps; t++) {
        ours += cost[t * bins + path[t]] + (t ? jump(path[t - 1], path[t], slack) : 0);
        for (long to = 0; to < bins; to++) {
            double before = t ? INFINITY : 0;
            for (long from = 0; t && from < bins; from++) before = fmin(before, best[(t - 1) * bins + from] + jump(from, to, slack));
            best[t * bins + to] = (float)(before + cost[t * bins + to]);
            if (t == steps - 1) least = fmin(least, best[t * bins + to]);
        }
    }
    check("viterbi", ours, least);
}

int main(void) {
    for (int wide = 0; wide < 2; wide++) {
        ls_cpu_allow_wide(wide);
        for (int k = 0; k < COUNT * COUNT; k++) {
            void (*const tests[])(long, long) = {test_align, test_rnmf, test_fir, test_passes, test_fit, test_vmd, test_viterbi};
            for (int test = 0; test < 9; test++) {
                if (test < 7) tests[test](SIZES[k / COUNT], SIZES[k % COUNT]);
                else test_sos(SIZES[k / COUNT], SIZES[k % COUNT], test - 7);
                while (holding) free(held[--holding]);
            }
        }
    }
    printf("%s: %d passed, %d failed\n", ls_cpu_name(), passed, failed);
    return failed > 0;
}
