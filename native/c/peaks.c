/* Peaks in a range-frequency map. */
#include "order.h"
#include "vertex.h"

long KERNEL(ls_active_cells)(const float *spread, const float *floor, long low, long high,
                             float ratio, long before, long after, unsigned char *active,
                             long cells, long bins, ls_work work) {
    ENTER(ls_active_cells, spread, floor, low, high, ratio, before, after, active, cells, bins,
          work);
    REQUIRE(0 <= low && high <= bins && 0 <= before && 0 <= after);
    memset(active, 0, (size_t)cells);
    for (long cell = 0; cell < cells; cell++, spread += bins, floor += bins) {
        ivec above = {0};
        for (long at = low; at < high; at += LANES)
            above |= load_some(spread + at, high - at) > ratio * load_some(floor + at, high - at);
        const long from = cell - lesser(before, cell), to = cell + lesser(after, cells - 1 - cell);
        if (any(above)) memset(active + from, 1, (size_t)(to - from + 1));
    }
    return 0;
}

long KERNEL(ls_tall_peaks)(const float *heights, const float *floor, const float *least,
                           const float *slack, const float *jitter, long low, long high,
                           float threshold, long most, int *places, float *tops, long cells,
                           long bins, ls_work work) {
    ENTER(ls_tall_peaks, heights, floor, least, slack, jitter, low, high, threshold, most, places,
          tops, cells, bins, work);
    REQUIRE(1 <= low && high < bins);
    for (long k = 0; k < most; k++) places[k] = -1;
    for (long cell = 0; cell < cells; cell++) {
        vec top = {0};
        for (long bin = low; bin < high; bin += LANES) {
            const long at = cell * bins + bin, count = high - bin;
            const vec here = load_some(heights + at, count);
            const vec limit =
                vmax(threshold * load_some(floor + at, count),
                     vmax(splat(least[cell]), slack[cell] * load_some(jitter + bin, count)));
            const ivec is_peak = (here >= load_some(heights + at - 1, count)) &
                                 (here > load_some(heights + at + 1, count)) & (here > limit);
            top = vmax(top, here);
            if (!any(is_peak)) continue;
            for (int lane = 0; lane < LANES; lane++) {
                if (!is_peak[lane]) continue;
                long k = most; /* an insertion sort, which drops the lowest */
                for (; k > 0 && (places[k - 1] < 0 || heights[places[k - 1]] < here[lane]); k--)
                    if (k < most) places[k] = places[k - 1];
                if (k < most) places[k] = (int)(at + lane);
            }
        }
        tops[cell] = highest(top);
    }
    return 0;
}

long KERNEL(ls_measure_peak)(const float *upper, const float *lower, const float *floor,
                             const float *shares, long column, double *angle, double *place,
                             double *height, double *usual, double *contrast, long bins,
                             ls_work work) {
    ENTER(ls_measure_peak, upper, lower, floor, shares, column, angle, place, height, usual,
          contrast, bins, work);
    REQUIRE(0 <= column && column < bins);
    float *along = take(&work, whole_lanes(bins)), *ratios = take(&work, whole_lanes(bins));
    CLAIM(work);
    const float *u = upper + 2 * column, *l = lower + 2 * column;
    *angle = atan2(u[1] * l[0] - u[0] * l[1], u[0] * l[0] + u[1] * l[1]) / 2;
    const cvec twice = {splat((float)cos(2 * *angle)), splat((float)sin(2 * *angle))};
    for (long at = 0; at < bins; at += LANES) {
        const cvec a = load_complex(upper + 2 * at, bins - at);
        const cvec b = times(load_complex(lower + 2 * at, bins - at), twice);
        store(along + at, power((cvec){a.re + b.re, a.im + b.im}) / 2);
        store(ratios + at, load(along + at) / load_some(floor + at, bins - at));
    }
    *place = vertex(along, bins, column), *height = along[column];
    *usual = order_all(ratios, bins, 0.5);
    double sum = 0;
    for (long at = 0; at < bins; at++) sum += shares[at] * logf(along[at] + 1e-30f);
    *contrast = sum;
    return 0;
}

long KERNEL(ls_first_arrival)(const float *profile, const float *noise, float share,
                              float noise_ratio, double *edge, double *crest, long cells,
                              ls_work work) {
    ENTER(ls_first_arrival, profile, noise, share, noise_ratio, edge, crest, cells, work);
    long strongest = 0, cell = 0;
    for (long at = 1; at < cells; at++)
        if (profile[at] > profile[strongest]) strongest = at;
    const float least = share * profile[strongest];
    while (cell < cells && !(profile[cell] >= least && profile[cell] > noise_ratio * noise[cell]))
        cell++;
    if (cell == cells) cell = strongest;
    *edge = (double)cell;
    if (cell && profile[cell] > profile[cell - 1])
        *edge -=
            fmin(((double)profile[cell] - least) / ((double)profile[cell] - profile[cell - 1]), 1);
    while (cell + 1 < cells && profile[cell + 1] > profile[cell]) cell++;
    *crest = vertex(profile, cells, cell);
    return 0;
}
