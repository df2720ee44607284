/* Plain statistics of complex range cells. */
#include "order.h"

/* The power of each complex number, from the squares of its two parts. */
LS_INLINE void moments_pair(const float *squares, long cells, float scale, float *powers) {
    for (long i = 0; i < cells; i++) powers[i] = (squares[2 * i] + squares[2 * i + 1]) * scale;
}

long KERNEL(ls_moments)(const float *x, float *mean, float *variance, float *steps, long rows,
                        long cells, ls_work work) {
    ENTER(ls_moments, x, mean, variance, steps, rows, cells, work);
    const long columns = 2 * cells;
    float *spread = take(&work, whole_lanes(columns)), *stepped = take(&work, whole_lanes(columns));
    CLAIM(work);
    for (long at = 0; at < columns; at += LANES) {
        const long lanes = columns - at;
        const vec first = load_some(x + at, lanes);
        vec sum = {0}, step_squares = {0}, squares = {0}, last = first;
        for (long row = 1; row < rows; row++) {
            const vec value = load_some(x + row * columns + at, lanes);
            sum += value - first;
            step_squares += (value - last) * (value - last);
            last = value;
        }
        const vec offset = sum / (float)rows;
        for (long row = 0; row < rows; row++) {
            const vec moved = load_some(x + row * columns + at, lanes) - first - offset;
            squares += moved * moved;
        }
        store_some(mean + at, first + offset, lanes);
        store(spread + at, squares);
        store(stepped + at, step_squares);
    }
    moments_pair(spread, cells, 1 / (float)rows, variance);
    moments_pair(stepped, cells, 1 / (float)greater(rows - 1, 1), steps);
    return 0;
}

/* The median of seven: four rounds of bubbling put the largest four in their places. */
LS_INLINE vec moments_median(vec *v) {
    EACH(round, 4) EACH(i, 6 - round) {
        const vec low = vmin(v[i], v[i + 1]);
        v[i + 1] = vmax(v[i], v[i + 1]);
        v[i] = low;
    }
    return v[3];
}

long KERNEL(ls_strays)(const float *x, float *from_median, float *from_last, long rows, long cells,
                       ls_work work) {
    ENTER(ls_strays, x, from_median, from_last, rows, cells, work);
    const long columns = 2 * cells;
    float *strayed = take(&work, whole_lanes(columns)), *stepped = take(&work, whole_lanes(columns));
    float *powers = take(&work, whole_lanes(cells));
    CLAIM(work);
    for (long row = 0; row < rows; row++) {
        const float *near[7];
        EACH(k, 7) near[k] = x + lesser(greater(row + k - 3, 0), rows - 1) * columns;
        for (long at = 0; at < columns; at += LANES) {
            vec v[7];
            EACH(k, 7) v[k] = load_some(near[k] + at, columns - at);
            const vec own = v[3], step = own - v[2], stray = own - moments_median(v);
            store(strayed + at, stray * stray);
            store(stepped + at, step * step);
        }
        moments_pair(strayed, cells, 1, powers);
        from_median[row] = order_all(powers, cells, 0.5);
        moments_pair(stepped, cells, 1, powers);
        from_last[row] = order_all(powers, cells, 0.5);
    }
    return 0;
}
