/* The kernels' interface. cffi parses this file as it stands, so it holds no
 * include and no macro but integer constants.
 *
 * Matrices are row-major float32. The caller owns all memory and vouches for
 * every size; the Python wrappers check them. */

#define LS_FIT_SHAPES 6
#define LS_MAX_LANES 8
#define LS_MAX_RANK 4
#define LS_MAX_MODES 6
#define LS_MAX_LAG 256
#define LS_MAX_PASSES 1024
#define LS_SHIFT_TAPS 12

/* cpu.c: the instruction set in use, and a switch to test the narrow code on a wide processor. */
const char *ls_cpu_name(void);
void ls_cpu_allow_wide(int allow);

/* sos.c: `sos` is [sections, 6] with a0 = 1. `state` is [sections, 2, channels], read and
 * updated. A channel is a column in the first function and a row in the second. y may be x. */
void ls_sos_columns(const float *sos, long sections, float *state, const float *x, float *y,
                    long rows, long columns);
void ls_sos_rows(const float *sos, long sections, float *state, const float *x, float *y,
                 long rows, long columns);

/* align.c: `pulse` [length] is sought at start - max_lag ... start + max_lag, all of which
 * must lie inside a frame. ls_align_shift writes y[m] = x[m + shift]; y must not be x. */
void ls_align_find(const float *x, long rows, long columns, const float *pulse, long length,
                   long start, long max_lag, float *shifts);
void ls_align_shift(const float *x, float *y, long rows, long columns, const float *shifts);

/* rnmf.c: y and s are [rows, columns], w is [rows, rank], h is [rank, columns].
 * `work` holds (rows + LS_MAX_LANES) * (columns + rank) + LS_MAX_LANES * columns * (rank + 1). */
void ls_rnmf(const float *y, float *w, float *h, float *s, long rows, long columns, long rank,
             float threshold, long iterations, float *work);

/* fir.c: y[row, k] = sum of x[row, k * stride + i - length / 2] * taps[i], with x continued
 * past its ends by its end values. `taps` is [2, length]: real parts, then imaginary.
 * y is [rows, outputs] complex; `work` holds columns + length + LS_MAX_LANES. */
void ls_fir_decimate(const float *x, long rows, long columns, const float *taps, long length,
                     long stride, float *y, long outputs, float *work);

/* passes.c: `still` is [3, columns]: the background and its first two derivatives. In place. */
void ls_passes_level(float *x, long rows, long columns, const float *still, long passes);

/* vmd.c: `spectrum` [bins] holds cosine coefficients, bin i at i / (2 bins) cycles a sample.
 * `modes` [count, bins] is written, and `centres` [count] is read and updated. */
void ls_vmd(const float *spectrum, float *modes, long bins, long count, float penalty,
            float *centres, long iterations, float tolerance);

/* viterbi.c: `cost` is [steps, bins] and `path` [steps]. Whatever the costs, the path stays within
 * the bins. `work` holds (steps + 2) * (bins + LS_MAX_LANES) + 2 * slack. */
void ls_viterbi(const float *cost, long steps, long bins, long slack, float slope, int *path,
                float *work);

/* fit.c: `duals` and `shapes` are [LS_FIT_SHAPES, columns]. Writes amounts = x duals^T, and in
 * `squares` [columns] the sum over the rows of (x - amounts shapes)^2. */
void ls_fit_rows(const float *x, long rows, long columns, const float *duals, const float *shapes,
                 float *amounts, float *squares);

/* peak.c: `rounds` times a dozen multiply-adds that wait for no memory, to measure the
 * processor's limit. Returns in `flops` [2] how many operations that was, and their result. */
void ls_peak(long rounds, float *flops);
