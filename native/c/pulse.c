/* From a chest's motion to the comb of lines that a heartbeat makes. */
#include "fft.h"
#include "linear.h"
#include "order.h"
#include "vertex.h"

long KERNEL(ls_along_axis)(const float *trace, float *y, long time, ls_work work) {
    ENTER(ls_along_axis, trace, y, time, work);
    cvec sum = {{0}, {0}}, square = sum;
    for (long t = 0; t < time; t += LANES) {
        const cvec z = load_complex(trace + 2 * t, time - t);
        sum.re += z.re, sum.im += z.im;
    }
    const float mean_re = total(sum.re) / (float)time, mean_im = total(sum.im) / (float)time;
    for (long t = 0; t < time; t += LANES) {
        cvec z = load_complex(trace + 2 * t, time - t);
        z.re = choose(first_lanes(time - t), z.re - mean_re, splat(0));
        z.im = choose(first_lanes(time - t), z.im - mean_im, splat(0));
        square.re += times(z, z).re, square.im += times(z, z).im;
    }
    const float angle = atan2f(total(square.im), total(square.re)) / 2, c = cosf(angle);
    const float s = sinf(angle);
    for (long t = 0; t < time; t++)
        y[t] = (trace[2 * t] - mean_re) * c + (trace[2 * t + 1] - mean_im) * s;
    return 0;
}

/* Room for `count` values with `length` zeros on either side, and some to fill the last vectors. */
static long pulse_padded(long count, long length) { return count + 2 * length + CONVOLVE_SPAN; }

long KERNEL(ls_even_acceleration)(const float *chest, const unsigned char *cut, const float *basis,
                                  const float *bell, float usual_weight, float *restrict y,
                                  long time, long steps, long terms, long length, ls_work work) {
    ENTER(ls_even_acceleration, chest, cut, basis, bell, usual_weight, y, time, steps, terms,
          length, work);
    REQUIRE(steps == time - 2 && length <= steps);
    float *squares = take(&work, pulse_padded(steps, length)), *amounts = take(&work, terms);
    float *loudness = take(&work, steps + CONVOLVE_SPAN);
    CLAIM(work);
    for (long t = 0; t < steps; t++)
        y[t] = cut[t] ? 0 : (chest[t + 2] - chest[t + 1]) - (chest[t + 1] - chest[t]);
    for (long k = 0; k < terms; k++) amounts[k] = dot(basis + k * steps, y, steps);
    for (long k = 0; k < terms; k++)
        for (long t = 0; t < steps; t++) y[t] -= amounts[k] * basis[k * steps + t];
    memset(squares, 0, (size_t)pulse_padded(steps, length) * sizeof *squares);
    for (long t = 0; t < steps; t++) squares[length + t] = y[t] * y[t];
    convolve(squares + length, steps, bell, length, loudness);
    const float least = usual_weight * order_all(loudness, steps, 0.5) + 1e-30f;
    for (long t = 0; t < steps; t++) y[t] /= sqrtf(loudness[t] + least);
    return 0;
}

long KERNEL(ls_line_spectrum)(const float *x, const float *taper, long size, long bins,
                              const float *bell, long span, float *ratio, long time, long length,
                              ls_work work) {
    ENTER(ls_line_spectrum, x, taper, size, bins, bell, span, ratio, time, length, work);
    fft_single single;
    REQUIRE(fft_single_take(&single, size, &work) && time <= size && bins <= size / 2 + 1);
    REQUIRE(length <= bins && 4 <= span && span < bins);
    const long hop = span / 4, pieces = (bins - span - 1) / hop + 1;
    float *powers = take(&work, pulse_padded(bins, length));
    float *smooth = take(&work, bins + CONVOLVE_SPAN);
    float *floors = take(&work, pieces), *piece = take(&work, whole_lanes(span));
    float *spectrum = take(&work, 2 * bins);
    CLAIM(work);
    fft_prepare(&single.plan);
    fft_single_run(&single, x, 1, taper, time);
    fft_single_bins(&single, 0, 1, bins, spectrum);
    memset(powers, 0, (size_t)pulse_padded(bins, length) * sizeof *powers);
    for (long k = 0; k < bins; k++)
        powers[length + k] =
            spectrum[2 * k] * spectrum[2 * k] + spectrum[2 * k + 1] * spectrum[2 * k + 1];
    convolve(powers + length, bins, bell, length, smooth);
    for (long k = 0; k < pieces; k++) {
        memcpy(piece, smooth + k * hop, (size_t)span * sizeof *piece);
        floors[k] = order_all(piece, span, 0.5);
    }
    for (long k = 0; k < bins; k++) {
        const float place = (float)greater(2 * k - span, 0) / (float)(2 * hop);
        const long before = lesser((long)place, pieces - 1), after = lesser(before + 1, pieces - 1);
        const float floor =
            floors[before] + (place - (float)before) * (floors[after] - floors[before]);
        ratio[k] = smooth[k] / (floor + 1e-30f);
    }
    return 0;
}

static double pulse_evidence(const float *ratio, long bins, long k, double line, double floor) {
    const double excess = k < bins ? ratio[k] * (1 - 1 / (3 * line)) : 0;
    if (!(excess > 1)) return 0;
    return (line + floor) * log((line * excess + floor) / (line + floor)) - line * log(excess);
}

long KERNEL(ls_best_comb)(const float *ratio, double line, double floor, long low, long high,
                          double overtone_weight, double rival_share, long *best, double *place,
                          double *score, double *rival, long bins, ls_work work) {
    ENTER(ls_best_comb, ratio, line, floor, low, high, overtone_weight, rival_share, best, place,
          score, rival, bins, work);
    REQUIRE(0 <= low && low < high && high <= bins);
    double *scores = take(&work, 2 * high);
    CLAIM(work);
    long top = low;
    for (long k = low; k < high; k++) {
        const double own = pulse_evidence(ratio, bins, k, line, floor);
        const double overtones = pulse_evidence(ratio, bins, 2 * k, line, floor) +
                                 pulse_evidence(ratio, bins, 3 * k, line, floor);
        scores[k] = own + fmin(overtones, overtone_weight * own);
        if (scores[k] > scores[top]) top = k;
    }
    *best = top, *place = vertex(ratio, bins, top), *score = scores[top], *rival = 0;
    for (long k = low; k < high; k++) {
        const long apart = lesser(greater(k - top, top - k), greater(k - 2 * top, 2 * top - k));
        if ((double)apart > rival_share * (double)top && scores[k] > *rival) *rival = scores[k];
    }
    return 0;
}
