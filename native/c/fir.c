/* Filters of finite length along range. */
#include "linear.h"

enum { FIR_GROUP = LANES / 2, FIR_REACH = 4 };

/* The real and imaginary sums of FIR_GROUP outputs, whose first samples are at `from`. */
LS_INLINE void fir_group(const vec *const *from, long parts, const float *taps, long length,
                         vec *sums) {
    LS_UNROLL for (int k = 0; k < LANES; k++) sums[k] = splat(0);
    for (long i = 0; i < length; i++)
        LS_UNROLL for (int k = 0; k < FIR_GROUP; k++) {
            sums[2 * k] += from[k][i * parts] * taps[2 * i];
            sums[2 * k + 1] += from[k][i * parts] * taps[2 * i + 1];
        }
}

/* The lanes hold frames, so a short filter and an odd stride cost nothing extra. */
long KERNEL(ls_downconvert)(const float *x, const float *taps, long stride, const float *mixer,
                            float *y, long rows, long samples, long parts, long length, long cells,
                            ls_work work) {
    ENTER(ls_downconvert, x, taps, stride, mixer, y, rows, samples, parts, length, cells, work);
    REQUIRE(parts <= 2 && 1 <= stride && cells == (samples - 1) / stride + 1);
    vec *tile = take(&work, (samples + length) * parts * LANES);
    CLAIM(work);
    const long before = length / 2 * parts, columns = samples * parts;
    for (long row = 0; row < rows; row += LANES) {
        tile_rows(x + row * columns, rows - row, columns, tile + before);
        for (long i = before - 1; i >= 0; i--) tile[i] = tile[i + parts];
        for (long i = before + columns; i < columns + length * parts; i++)
            tile[i] = tile[i - parts];
        for (long cell = 0; cell < cells; cell += FIR_GROUP) {
            const vec *from[FIR_GROUP];
            vec sums[LANES], more[LANES];
            LS_UNROLL for (int k = 0; k < FIR_GROUP; k++)
                from[k] = tile + lesser(cell + k, cells - 1) * stride * parts;
            fir_group(from, parts, taps, length, sums);
            if (parts == 2) {
                LS_UNROLL for (int k = 0; k < FIR_GROUP; k++) from[k]++;
                fir_group(from, parts, taps, length, more);
                LS_UNROLL for (int k = 0; k < LANES; k += 2)
                    sums[k] -= more[k + 1], sums[k + 1] += more[k];
            }
            LS_UNROLL for (int k = 0; k < FIR_GROUP; k++) {
                const float *turn = mixer + 2 * lesser(cell + k, cells - 1);
                const vec re = sums[2 * k], im = sums[2 * k + 1];
                sums[2 * k] = re * turn[0] - im * turn[1];
                sums[2 * k + 1] = re * turn[1] + im * turn[0];
            }
            transpose(sums);
            LS_UNROLL for (int i = 0; i < LANES; i++)
                if (row + i < rows)
                    store_some(y + 2 * ((row + i) * cells + cell), sums[i], 2 * (cells - cell));
        }
    }
    return 0;
}

/* Copy x with `reach` more samples at each end, which keep its value and slope there. Returns
 * where the copy of its first sample is. */
static float *fir_continue(const float *x, long samples, long parts, long reach, float *padded) {
    const long last = (samples - 1) * parts;
    padded += reach * parts;
    memcpy(padded, x, (size_t)(samples * parts) * sizeof *x);
    for (long out = parts; out <= reach * parts; out += parts)
        for (long p = 0; p < parts; p++) {
            padded[p - out] = 2 * x[p] - x[p + out];
            padded[last + p + out] = 2 * x[last + p] - x[last + p - out];
        }
    return padded;
}

long KERNEL(ls_smooth)(const float *x, const float *taps, float *y, long samples, long length,
                       ls_work work) {
    ENTER(ls_smooth, x, taps, y, samples, length, work);
    REQUIRE(length % 2 && length / 2 < samples);
    float *padded = take(&work, samples + length + CONVOLVE_SPAN);
    float *sums = take(&work, samples + CONVOLVE_SPAN);
    CLAIM(work);
    memset(padded + samples + length - 1, 0, CONVOLVE_SPAN * sizeof *padded);
    convolve(fir_continue(x, samples, 1, length / 2, padded), samples, taps, length, sums);
    memcpy(y, sums, (size_t)samples * sizeof *y);
    return 0;
}

long KERNEL(ls_derivatives)(const float *x, float *y, long samples, long parts, ls_work work) {
    ENTER(ls_derivatives, x, y, samples, parts, work);
    REQUIRE(samples > FIR_REACH);
    static const float SLOPE[] = {672 / 840.f, -168 / 840.f, 32 / 840.f, -3 / 840.f};
    static const float BEND[] = {8064 / 5040.f, -1008 / 5040.f, 128 / 5040.f, -9 / 5040.f};
    const long count = samples * parts;
    float *padded = take(&work, count + 2 * FIR_REACH * parts);
    CLAIM(work);
    padded = fir_continue(x, samples, parts, FIR_REACH, padded);
    memcpy(y, x, (size_t)count * sizeof *x);
    for (long at = 0; at < count; at += LANES) {
        const vec here = load_some(padded + at, count - at);
        vec slope = {0}, bend = {0};
        LS_UNROLL for (int k = 0; k < FIR_REACH; k++) {
            const vec after = load_some(padded + at + (k + 1) * parts, count - at) - here;
            const vec earlier = load_some(padded + at - (k + 1) * parts, count - at) - here;
            slope += SLOPE[k] * (after - earlier);
            bend += BEND[k] * (after + earlier);
        }
        store_some(y + count + at, slope, count - at);
        store_some(y + 2 * count + at, bend, count - at);
    }
    return 0;
}
