/* The kernels' interface. cffi parses this file as it stands, so it holds no include and no macro
 * but integer constants. What a kernel computes is stated by its reference, the function of the
 * same name in ../kernels/.
 *
 * A kernel takes its reference's arguments, then its results, then the sizes of their arrays in
 * the order in which they first appear. Arrays are row-major, never empty, and do not overlap. A
 * complex number is two floats. The caller owns all memory, and vouches that arrays have the sizes
 * given; a kernel checks all else that could take it outside them.
 *
 * A kernel returns 0 when it is done. Otherwise it has changed nothing, and returns -1 for sizes
 * that it cannot take, or the floats of working memory that it needs. */

/* `size` floats on a 64-byte boundary. `used` is 0. */
typedef struct {
    float *memory;
    long size, used;
} ls_work;

#define LS_FIT_SHAPES 4
#define LS_MAX_RANK 4
#define LS_MAX_MODES 6
#define LS_MAX_LAG 256
#define LS_MAX_PASSES 1024
#define LS_SHIFT_TAPS 12

/* cpu.c: the instruction set in use, and a switch to test the narrow code on a wide processor. */
const char *ls_cpu_name(void);
void ls_cpu_allow_wide(int allow);

/* peak.c: `rounds` times a dozen multiply-adds that wait for no memory, to measure the
 * processor's limit. Returns in `flops` [2] how many operations that was, and their result. */
long ls_peak(long rounds, float *flops, ls_work work);

/* align.c */
long ls_find_shifts(const float *x, const float *pulse, long start, long max_lag, float *shifts,
                    long rows, long columns, long length, ls_work work);
long ls_shift_frames(const float *x, const float *shifts, float *y, long rows, long columns,
                     ls_work work);

/* fir.c */
long ls_downconvert(const float *x, const float *taps, long stride, const float *mixer, float *y,
                    long rows, long samples, long parts, long length, long cells, ls_work work);

/* fit.c */
long ls_fit_shapes(const float *x, const float *shapes, const float *spread, const float *usual,
                   long rounds, double prior, double quiet_share, float *amounts, float *left,
                   long time, long cells, ls_work work);

/* frames.c */
long ls_extents(const float *x, float *high, float *low, long rows, long columns, ls_work work);
long ls_row_changes(const float *x, const float *before, const int *weights, int *changes,
                    int *latest, int *prints, long rows, long columns, ls_work work);

/* moments.c */
long ls_moments(const float *x, float *mean, float *variance, float *steps, long rows, long cells,
                ls_work work);
long ls_strays(const float *x, float *from_median, float *from_last, long rows, long cells,
               ls_work work);

/* passes.c */
long ls_level_passes(const float *x, const float *still, long passes, float *y, long rows,
                     long columns, ls_work work);

/* rnmf.c */
long ls_rnmf(const float *y, float *w, float *h, float threshold, long iterations, float *s,
             long rows, long columns, long rank, ls_work work);

/* runs.c */
long ls_tallest_runs(const float *x, long lengths, float *tallest, long rows, long cells,
                     ls_work work);

/* sos.c */
long ls_sos_columns(const float *sos, const float *x, float *state, float *y, long sections,
                    long rows, long columns, ls_work work);
long ls_sos_rows(const float *sos, const float *x, float *state, float *y, long sections, long rows,
                 long columns, ls_work work);
long ls_band_energy(const float *sos, const float *x, float *state, float *energy, long bands,
                    long sections, long rows, long cells, long columns, ls_work work);

/* viterbi.c */
long ls_viterbi(const float *cost, long slack, float slope, int *path, long steps, long bins,
                ls_work work);

/* vmd.c */
long ls_vmd(const float *spectrum, float *centres, float penalty, long iterations, float tolerance,
            float *modes, long bins, long count, ls_work work);
