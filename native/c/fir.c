/* A complex FIR filter along each real row, computed only where it is kept. */
#include "simd.h"

static void fir_decimate(const float *x, long rows, long columns, const float *taps, long length,
                         long stride, float *y, long outputs, float *work) {
    const long half = length / 2;
    for (long row = 0; row < rows; row++, x += columns) {
        for (long i = 0; i < half; i++) work[i] = x[0];
        memcpy(work + half, x, (size_t)columns * sizeof *x);
        for (long i = half + columns; i < columns + length; i++) work[i] = x[columns - 1];
        for (long k = 0; k < outputs; k++) {
            *y++ = dot(work + k * stride, taps, length);
            *y++ = dot(work + k * stride, taps + length, length);
        }
    }
}

LS_ENTRY(ls_fir_decimate, fir_decimate,
         (const float *x, long rows, long columns, const float *taps, long length, long stride,
          float *y, long outputs, float *work),
         (x, rows, columns, taps, length, stride, y, outputs, work))
