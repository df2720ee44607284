/* Sub-sample alignment by cross-correlation (Shi 2021, eq. 10-12). */
#include "simd.h"

/* The peak of a cosine through score[-1], score[0] and score[1]: its height, and in `offset`
 * its place. With three or four samples a cycle, a parabola is biased, and the highest
 * sample can belong to the wrong cycle. */
static double align_crest(const float *score, double *offset) {
    const double before = score[-1], peak = score[0], after = score[1];
    const double cosine = (before + after) / (2 * peak);
    if (!(peak > 0 && peak >= before && peak >= after && fabs(cosine) < 1)) return peak;
    const double turn = acos(cosine), phase = atan((after - before) / (2 * peak * sin(turn)));
    *offset = phase / turn;
    return peak / cos(fmin(fabs(phase), 1));
}

long KERNEL(ls_find_shifts)(const float *x, const float *pulse, long start, long max_lag,
                            float *shifts, long rows, long columns, long length, ls_work work) {
    ENTER(ls_find_shifts, x, pulse, start, max_lag, shifts, rows, columns, length, work);
    REQUIRE(0 <= max_lag && max_lag <= LS_MAX_LAG);
    REQUIRE(max_lag <= start && start <= columns - length - max_lag);
    float score[2 * LS_MAX_LAG + 1];
    for (long row = 0; row < rows; row++) {
        const float *first = x + row * columns + start - max_lag;
        double best = 0, shift = 0, sum = 0;
        if (row + 1 < rows)
            for (long i = 0; i < length + 2 * max_lag; i += LINE_FLOATS)
                __builtin_prefetch(first + columns + i);
        for (long lag = 0; lag <= 2 * max_lag; lag++)
            sum += score[lag] = dot(first + lag, pulse, length);
        for (long lag = 0; lag <= 2 * max_lag; lag++) {
            double offset = 0;
            const int inside = lag > 0 && lag < 2 * max_lag;
            const double height = inside ? align_crest(score + lag, &offset) : score[lag];
            if (height > best) best = height, shift = (double)(lag - max_lag) + offset;
        }
        shifts[row] = isfinite(sum) ? (float)shift : 0;
    }
    return 0;
}

/* A windowed sinc of unit gain at zero frequency, for a delay of 0 <= part <= 1 samples. */
static void align_taps(double part, float *taps) {
    const int half = LS_SHIFT_TAPS / 2;
    double weight[LS_SHIFT_TAPS], sum = 0;
    for (int i = 0; i < LS_SHIFT_TAPS; i++) {
        const double t = i - (half - 1) - part, bell = 1 - t * t / (half * half);
        /* sin(pi t) is the same at every tap but for its sign, so the sum divides it out. */
        const double sinc = (i % 2 ? 1 : -1) / (t == 0 ? 1e-30 : t);
        sum += weight[i] = sinc * bell * bell * bell;
    }
    for (int i = 0; i < LS_SHIFT_TAPS; i++) taps[i] = (float)(weight[i] / sum);
}

static void align_edge(const float *x, float *y, long columns, long from, long to, long offset,
                       const float *taps) {
    for (long m = from; m < to; m++) {
        float sum = 0;
        for (int i = 0; i < LS_SHIFT_TAPS; i++)
            sum += taps[i] * x[greater(0, lesser(columns - 1, m + offset + i))];
        y[m] = sum;
    }
}

long KERNEL(ls_shift_frames)(const float *x, const float *shifts, float *y, long rows,
                             long columns, ls_work work) {
    ENTER(ls_shift_frames, x, shifts, y, rows, columns, work);
    for (long row = 0; row < rows; row++, x += columns, y += columns) {
        const double shift = isfinite(shifts[row]) ? fmax(-columns, fmin(columns, shifts[row])) : 0;
        const long offset = (long)floor(shift) - (LS_SHIFT_TAPS / 2 - 1);
        const long end = lesser(columns, columns - offset - LS_SHIFT_TAPS + 1);
        float taps[LS_SHIFT_TAPS];
        align_taps(shift - floor(shift), taps);
        long m = lesser(columns, greater(0, -offset));
        align_edge(x, y, columns, 0, m, offset, taps);
        for (; m + LANES <= end; m += LANES) {
            vec even = {0}, odd = {0};
            if (row + 1 < rows) { /* the processor's own prefetch stops at each page */
                __builtin_prefetch(x + columns + m, 0, 2);
                __builtin_prefetch(y + columns + m, 1, 2);
            }
            LS_UNROLL for (int i = 0; i < LS_SHIFT_TAPS; i += 2) {
                even += taps[i] * load(x + (m + offset + i));
                odd += taps[i + 1] * load(x + (m + offset + i + 1));
            }
            store(y + m, even + odd);
        }
        align_edge(x, y, columns, m, columns, offset, taps);
    }
    return 0;
}
