/* A complex FIR filter along each real row, computed only where it is kept. */
#include "simd.h"

static void fir_decimate(const float *x, long rows, long columns, const float *taps, long length,
                         long stride, float *y, long outputs, float *work) {
    const long half = length / 2, whole = length - length % LANES;
    const vec last_real = load_some(taps + whole, length - whole);
    const vec last_imag = load_some(taps + length + whole, length - whole);
    for (long row = 0; row < rows; row++, x += columns) {
        for (long i = 0; i < half; i++) work[i] = x[0];
        memcpy(work + half, x, (size_t)columns * sizeof *x);
        for (long i = half + columns; i < columns + length + LANES; i++) work[i] = x[columns - 1];
        for (long k = 0; k < outputs; k++) {
            const float *from = work + k * stride;
            vec real = load(from + whole) * last_real, imag = load(from + whole) * last_imag;
            for (long i = 0; i < whole; i += LANES) {
                real += load(from + i) * load(taps + i);
                imag += load(from + i) * load(taps + length + i);
            }
            *y++ = total(real);
            *y++ = total(imag);
        }
    }
}

LS_ENTRY(ls_fir_decimate, fir_decimate,
         (const float *x, long rows, long columns, const float *taps, long length, long stride,
          float *y, long outputs, float *work),
         (x, rows, columns, taps, length, stride, y, outputs, work))
