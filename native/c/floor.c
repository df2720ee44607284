/* The steps from a range-frequency map to the floor under it. */
#include "order.h"

long KERNEL(ls_row_medians)(const float *x, float *medians, long rows, long columns, ls_work work) {
    ENTER(ls_row_medians, x, medians, rows, columns, work);
    vec *tile = take(&work, columns * LANES);
    CLAIM(work);
    for (long row = 0; row < rows; row += LANES) {
        tile_rows(x + row * columns, rows - row, columns, tile);
        store_some(medians + row, order_lanes(tile, columns, 0.5), rows - row);
    }
    return 0;
}

long KERNEL(ls_coarse_amplitudes)(const float *spread, const float *level, long coarse, float *y,
                                  float *typical, long cells, long bins, ls_work work) {
    ENTER(ls_coarse_amplitudes, spread, level, coarse, y, typical, cells, bins, work);
    REQUIRE(coarse == (bins + 1) / 2);
    vec *column = take(&work, cells * LANES);
    CLAIM(work);
    for (long at = 0; at < coarse; at += LANES) {
        for (long cell = 0; cell < cells; cell++) {
            const float *from = spread + cell * bins + 2 * at;
            const vec a = load_some(from, bins - 2 * at);
            const vec b = load_some(from + LANES, bins - 2 * at - LANES);
            column[cell] = vsqrt(SHUFFLE(a, b, EVEN_LANES) / level[cell]);
            store_some(y + cell * coarse + at, column[cell], coarse - at);
        }
        store_some(typical + at, order_lanes(column, cells, 0.5), coarse - at);
    }
    return 0;
}

long KERNEL(ls_running_median)(const float *x, long reach, float *y, long rows, long columns,
                               ls_work work) {
    ENTER(ls_running_median, x, reach, y, rows, columns, work);
    REQUIRE(0 <= reach && reach <= 1 << 20);
    const long length = whole_lanes(columns) + 2 * reach;
    float *padded = take(&work, length);
    vec *near = take(&work, (2 * reach + 1) * LANES);
    CLAIM(work);
    for (long row = 0; row < rows; row++, x += columns, y += columns) {
        for (long i = 0; i < length; i++) padded[i] = x[greater(0, lesser(i - reach, columns - 1))];
        for (long at = 0; at < columns; at += LANES) {
            for (long i = 0; i <= 2 * reach; i++) near[i] = load(padded + at + i);
            store_some(y + at, order_lanes(near, 2 * reach + 1, 0.5), columns - at);
        }
    }
    return 0;
}

long KERNEL(ls_raise_floor)(const float *level, const float *w, const float *h, const float *least,
                            long bins, float *floor, long cells, long rank, long coarse,
                            ls_work work) {
    ENTER(ls_raise_floor, level, w, h, least, bins, floor, cells, rank, coarse, work);
    REQUIRE(coarse == (bins + 1) / 2);
    for (long cell = 0; cell < cells; cell++, w += rank, floor += bins)
        for (long at = 0; at < coarse; at += LANES) {
            vec own = {0};
            for (long k = 0; k < rank; k++)
                own += w[k] * load_some(h + k * coarse + at, coarse - at);
            const vec value = level[cell] * vmax(own * own, load_some(least + at, coarse - at));
            store_some(floor + 2 * at, SHUFFLE(value, value, LOW_PAIRS), bins - 2 * at);
            store_some(floor + 2 * at + LANES, SHUFFLE(value, value, HIGH_PAIRS),
                       bins - 2 * at - LANES);
        }
    return 0;
}
