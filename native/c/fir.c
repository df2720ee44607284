/* Down-conversion along range. */
#include "simd.h"

enum { FIR_GROUP = LANES / 2 };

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
