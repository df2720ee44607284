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

#define LS_FIT_SHAPES 6
#define LS_MAX_TERMS 16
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
long ls_first_echo(const float *x, float share, long *first, double *mean, double *largest,
                   long samples, ls_work work);
long ls_find_shifts(const float *x, const float *pulse, long start, long max_lag, float *shifts,
                    long rows, long columns, long length, ls_work work);
long ls_shift_frames(const float *x, const float *shifts, float *y, long rows, long columns,
                     ls_work work);

/* arc.c */
long ls_straighten(float *x, const unsigned char *cut, const int *chosen, const float *basis,
                   float most_scatter, float least_turn, long time, long cells, long count,
                   long terms, ls_work work);

/* bursts.c */
long ls_find_bursts(const float *x, const float *slack, long slot, long pairs, double usual_share,
                    float ratio, unsigned char *bursts, long time, long cells, ls_work work);
long ls_bridge(float *x, const unsigned char *cut, long time, long cells, ls_work work);
long ls_median_step(const float *x, float *medians, long time, long cells, ls_work work);

/* fir.c */
long ls_downconvert(const float *x, const float *taps, long stride, const float *mixer, float *y,
                    long rows, long samples, long parts, long length, long cells, ls_work work);
long ls_smooth(const float *x, const float *taps, float *y, long samples, long length,
               ls_work work);
long ls_derivatives(const float *x, float *y, long samples, long parts, ls_work work);

/* fit.c */
long ls_unexplained(const float *x, const float *shapes, float *left, long rows, long columns,
                    long terms, ls_work work);
long ls_fit_shapes(const float *x, const float *shapes, const float *spread, long rounds,
                   double prior, double quiet_share, float *amounts, long time, long cells,
                   ls_work work);
long ls_remove_shapes(float *x, const float *amounts, const float *shapes, float smooth_guard,
                      float chance, float largest, float *removed, long time, long cells,
                      ls_work work);

/* floor.c */
long ls_row_medians(const float *x, float *medians, long rows, long columns, ls_work work);
long ls_coarse_amplitudes(const float *spread, const float *level, long coarse, float *y,
                          float *typical, long cells, long bins, ls_work work);
long ls_running_median(const float *x, long reach, float *y, long rows, long columns, ls_work work);
long ls_raise_floor(const float *level, const float *w, const float *h, const float *least,
                    long bins, float *floor, long cells, long rank, long coarse, ls_work work);

/* moments.c */
long ls_cell_power(const float *x, float *spread, long time, long cells, ls_work work);
long ls_centre(const float *x, float *moved, float *mean, float *spread, long time, long cells,
               ls_work work);
long ls_changed_echoes(const float *before, const float *before_spread, const float *after,
                       const float *after_spread, float steady_ratio, float change_share,
                       long *steady, long *changed, long cells, ls_work work);
long ls_detrended(const float *x, long every, const float *basis, float *y, long time, long cells,
                  long terms, long kept, ls_work work);

/* passes.c */
long ls_level_passes(const float *x, const float *still, long passes, float *y, long rows,
                     long columns, ls_work work);

/* peaks.c */
long ls_active_cells(const float *spread, const float *floor, long low, long high, float ratio,
                     long before, long after, unsigned char *active, long cells, long bins,
                     ls_work work);
long ls_tall_peaks(const float *heights, const float *floor, const float *least, const float *slack,
                   const float *jitter, long low, long high, float threshold, long most,
                   int *places, float *tops, long cells, long bins, ls_work work);
long ls_measure_peak(const float *upper, const float *lower, const float *floor,
                     const float *shares, long column, double *angle, double *place, double *height,
                     double *usual, double *contrast, long bins, ls_work work);
long ls_first_arrival(const float *profile, const float *noise, float share, float noise_ratio,
                      double *edge, double *crest, long cells, ls_work work);

/* pulse.c */
long ls_along_axis(const float *trace, float *y, long time, ls_work work);
long ls_even_acceleration(const float *chest, const unsigned char *cut, const float *basis,
                          const float *bell, float usual_weight, float *y, long time, long steps,
                          long terms, long length, ls_work work);
long ls_line_spectrum(const float *x, const float *taper, long size, long bins, const float *bell,
                      long span, float *ratio, long time, long length, ls_work work);
long ls_best_comb(const float *ratio, double line, double floor, long low, long high,
                  double overtone_weight, double rival_share, long *best, double *place,
                  double *score, double *rival, long bins, ls_work work);

/* regrid.c */
long ls_regrid(const double *time_s, const float *x, double last_s, const float *last,
               const float *offset, double start_s, double step_s, long count, double gap_s,
               float *y, unsigned char *missing, long rows, long cells, ls_work work);

/* rnmf.c */
long ls_rnmf(const float *y, float *w, float *h, float threshold, long iterations, float *s,
             long rows, long columns, long rank, ls_work work);

/* screen.c */
long ls_grade_frames(const float *x, const float *last, float largest, long samples,
                     unsigned char *good, float *peaks, long *finite, long *lit, long *at_rails,
                     long rows, long columns, ls_work work);

/* sos.c */
long ls_sos_columns(const float *sos, const float *x, float *state, float *y, long sections,
                    long rows, long columns, ls_work work);
long ls_sos_rows(const float *sos, const float *x, float *state, float *y, long sections, long rows,
                 long columns, ls_work work);

/* sources.c */
long ls_analytic_band(const float *trace, long size, double centre, double width, float *y,
                      long time, ls_work work);
long ls_harmonic_basis(const float *analytic, const unsigned char *cut, long swelling, long terms,
                       float *basis, long time, ls_work work);
long ls_waveform_basis(const float *trace, const unsigned char *cut, float *basis, long time,
                       ls_work work);
long ls_take_out(float *x, const float *basis, const unsigned char *near, const float *tops,
                 const float *noise, float line_share, float whole_share, unsigned char *theirs,
                 float *taken, float *line, long time, long cells, long terms, ls_work work);
long ls_mean_turn(const float *analytic, float share, double *turn, long *last, long time,
                  ls_work work);

/* spectra.c */
long ls_sidebands(const float *x, const float *taper, long size, long first, long bins,
                  float *upper, float *lower, float *spread, long time, long cells, ls_work work);
long ls_axis_heights(const float *upper, const float *lower, float *heights, long cells, long bins,
                     ls_work work);
long ls_redraw(const float *x, const unsigned char *changed, const float *taper, long size,
               long first, const float *level, float *upper, float *lower, float *heights,
               float *floor, long time, long cells, long bins, ls_work work);

/* tone.c */
long ls_last_tone(const float *trace, const unsigned char *cut, double turn, double blur,
                  float noise, double depth, double usual_share, float depth_share, double *usual,
                  long *last, long time, ls_work work);

/* viterbi.c */
long ls_viterbi(const float *cost, long slack, float slope, int *path, long steps, long bins,
                ls_work work);

/* vmd.c */
long ls_vmd(const float *spectrum, float *centres, float penalty, long iterations, float tolerance,
            float *modes, long bins, long count, ls_work work);
