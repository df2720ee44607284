/* Following one source's phase, and taking out all that is locked to it. */
#include "fft.h"
#include "linear.h"

enum {
    SOURCES_BAND_WIDTHS = 8, /* beyond which a Gaussian is lost in rounding */
    SOURCES_STRIP = 4,       /* vectors at a time, so that no sum waits for another */
};

long KERNEL(ls_analytic_band)(const float *trace, long size, double centre, double width, float *y,
                              long time, ls_work work) {
    ENTER(ls_analytic_band, trace, size, centre, width, y, time, work);
    fft_single single;
    REQUIRE(fft_single_take(&single, size, &work) && time <= size && width > 0 && isfinite(centre));
    const double last = (double)(size / 2), reach = SOURCES_BAND_WIDTHS * width;
    const long first = (long)fmin(fmax((centre - reach) * (double)size, 0), last);
    const long count = (long)fmin(fmax((centre + reach) * (double)size, 0), last) + 1 - first;
    float *band = take(&work, 2 * count);
    CLAIM(work);
    fft_prepare(&single.plan);
    fft_single_run(&single, trace, 1, 0, time);
    fft_single_bins(&single, first, 1, count, band);
    for (long k = 0; k < count; k++) {
        const double apart = ((double)(first + k) / (double)size - centre) / width;
        const float gain = (float)(exp(-apart * apart / 2) * 2 / (double)size);
        band[2 * k] *= gain, band[2 * k + 1] *= gain;
    }
    fft_single_inverse(&single, band, first, count, y, time);
    return 0;
}

/* Gram-Schmidt on rows [terms, time], in place. */
static void sources_orthonormal(float *rows, long terms, long time) {
    square_matrix l;
    float mix[LS_MAX_TERMS][LS_MAX_TERMS] = {{0}};
    factor_gram(rows, terms, time, 1e-4, l);
    for (long k = 0; k < terms; k++)
        for (long j = 0; j <= k; j++) mix[k][j] = (float)((j == k ? 1 : -l[k][j]) / l[k][k]);
    for (long t = 0; t < time; t += SOURCES_STRIP * LANES) {
        vec done[LS_MAX_TERMS][SOURCES_STRIP];
        for (long k = 0; k < terms; k++) {
            float *row = rows + k * time + t;
            vec sums[SOURCES_STRIP];
            LS_UNROLL for (int i = 0; i < SOURCES_STRIP; i++)
                sums[i] = mix[k][k] * load_some(row + i * LANES, time - t - i * LANES);
            for (long j = 0; j < k; j++)
                LS_UNROLL for (int i = 0; i < SOURCES_STRIP; i++) sums[i] += mix[k][j] * done[j][i];
            LS_UNROLL for (int i = 0; i < SOURCES_STRIP; i++)
                store_some(row + i * LANES, done[k][i] = sums[i], time - t - i * LANES);
        }
    }
}

LS_INLINE vec sources_usable(const unsigned char *cut, long count) {
    unsigned char marks __attribute__((vector_size(LANES))) = {0};
    if (count >= LANES) memcpy(&marks, cut, LANES);
    else memcpy(&marks, cut, (size_t)count);
    return choose(__builtin_convertvector(marks, ivec) == 0, splat(1), splat(0));
}

long KERNEL(ls_harmonic_basis)(const float *analytic, const unsigned char *cut, long swelling,
                               long terms, float *basis, long time, ls_work work) {
    ENTER(ls_harmonic_basis, analytic, cut, swelling, terms, basis, time, work);
    REQUIRE(terms % 2 == 0 && terms <= LS_MAX_TERMS);
    for (long t = 0; t < time; t += LANES) {
        const cvec z = load_complex(analytic + 2 * t, time - t);
        const vec depth = vsqrt(power(z)), usable = sources_usable(cut + t, time - t);
        const cvec turn = {choose(depth > 0, z.re / depth, splat(1)),
                           choose(depth > 0, z.im / depth, splat(0))};
        cvec wave = {usable, {0}};
        for (long k = 0; k < terms; k += 2) {
            const cvec row = swelling && !k ? times(wave, z) : (wave = times(wave, turn));
            store_some(basis + k * time + t, row.re, time - t);
            store_some(basis + (k + 1) * time + t, row.im, time - t);
        }
    }
    sources_orthonormal(basis, terms, time);
    return 0;
}

long KERNEL(ls_waveform_basis)(const float *trace, const unsigned char *cut, float *basis,
                               long time, ls_work work) {
    ENTER(ls_waveform_basis, trace, cut, basis, time, work);
    vec most = {0}, sum = {0};
    for (long t = 0; t < time; t += LANES) {
        const cvec z = load_complex(trace + 2 * t, time - t);
        most = vmax(most, power(z)), sum += z.re * z.re;
    }
    const float scale = 1 / (sqrtf(highest(most)) + 1e-18f);
    const float mean = total(sum) * scale * scale / (float)time;
    for (long t = 0; t < time; t += LANES) {
        const cvec z = load_complex(trace + 2 * t, time - t);
        const vec along = z.re * scale, usable = sources_usable(cut + t, time - t);
        const vec rows[] = {along, z.im, along * along - mean, along * along * along};
        for (int k = 0; k < 4; k++) store_some(basis + k * time + t, rows[k] * usable, time - t);
    }
    sources_orthonormal(basis, 4, time);
    return 0;
}

long KERNEL(ls_take_out)(float *x, const float *basis, const unsigned char *near, const float *tops,
                         const float *noise, float line_share, float whole_share,
                         unsigned char *theirs, float *taken, float *line, long time, long cells,
                         long terms, ls_work work) {
    ENTER(ls_take_out, x, basis, near, tops, noise, line_share, whole_share, theirs, taken, line,
          time, cells, terms, work);
    REQUIRE(terms >= 2);
    const long columns = 2 * cells;
    float *weights = take(&work, terms * columns), *whole = take(&work, cells);
    CLAIM(work);
    const waves source = {basis, terms, 1, time};
    memset(weights, 0, (size_t)(terms * columns) * sizeof *weights);
    memset(line, 0, (size_t)cells * sizeof *line);
    memset(whole, 0, (size_t)cells * sizeof *whole);
    gather_products(source, x, time, columns, weights);
    add_powers(weights, 2, cells, line);
    add_powers(weights, terms, cells, whole);
    for (long cell = 0; cell < cells; cell++) {
        theirs[cell] = near[cell] || line[cell] > line_share * tops[cell] ||
                       whole[cell] > whole_share * tops[cell];
        taken[cell] =
            theirs[cell] ? fmaxf(whole[cell] - (float)terms * noise[cell], line[cell] / 2) : 0;
        for (long k = 0; k < terms && !theirs[cell]; k++)
            weights[k * columns + 2 * cell] = weights[k * columns + 2 * cell + 1] = 0;
    }
    subtract_products(source, weights, x, x, time, columns);
    return 0;
}

long KERNEL(ls_mean_turn)(const float *analytic, float share, double *turn, long *last, long time,
                          ls_work work) {
    ENTER(ls_mean_turn, analytic, share, turn, last, time, work);
    cvec sum = {{0}, {0}};
    vec most = {0};
    for (long t = 0; t < time; t += LANES) {
        const cvec now = load_complex(analytic + 2 * t, time - t);
        const cvec step =
            times(load_complex(analytic + 2 * t + 2, time - t - 1), (cvec){now.re, -now.im});
        sum.re += step.re, sum.im += step.im, most = vmax(most, power(now));
    }
    const float least = share * share * highest(most), *z = analytic + 2 * (time - 1);
    while (z > analytic && z[0] * z[0] + z[1] * z[1] < least) z -= 2;
    *turn = atan2(total(sum.im), total(sum.re)), *last = (z - analytic) / 2;
    return 0;
}
