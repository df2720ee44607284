/* Means and powers of complex cells over time. */
#include "linear.h"

long KERNEL(ls_cell_power)(const float *x, float *spread, long time, long cells, ls_work work) {
    ENTER(ls_cell_power, x, spread, time, cells, work);
    memset(spread, 0, (size_t)cells * sizeof *spread);
    add_powers(x, time, cells, spread);
    for (long cell = 0; cell < cells; cell++) spread[cell] /= (float)time;
    return 0;
}

long KERNEL(ls_centre)(const float *restrict x, float *restrict moved, float *mean, float *spread,
                       long time, long cells, ls_work work) {
    ENTER(ls_centre, x, moved, mean, spread, time, cells, work);
    /* Short rows are taken several at a time, to fill the vectors. */
    const long columns = 2 * cells, span = columns * greater(1, 128 / columns);
    const long size = time * columns;
    float *restrict first = take(&work, span), *restrict offset = take(&work, span);
    float *restrict squares = take(&work, span);
    CLAIM(work);
    for (long i = 0; i < span; i++) first[i] = x[i % columns], offset[i] = squares[i] = 0;
    for (long at = 0; at < size; at += span)
        for (long i = 0; i < lesser(span, size - at); i++) offset[i] += x[at + i] - first[i];
    for (long i = span - 1; i >= columns; i--) offset[i - columns] += offset[i];
    for (long i = 0; i < columns; i++) mean[i] = first[i] + (offset[i] /= (float)time);
    for (long i = columns; i < span; i++) offset[i] = offset[i - columns];
    for (long at = 0; at < size; at += span)
        for (long i = 0; i < lesser(span, size - at); i++) {
            const float value = moved[at + i] = (x[at + i] - first[i]) - offset[i];
            squares[i] += value * value;
        }
    for (long i = span - 1; i >= columns; i--) squares[i - columns] += squares[i];
    for (long cell = 0; cell < cells; cell++)
        spread[cell] = (squares[2 * cell] + squares[2 * cell + 1]) / (float)time;
    return 0;
}

long KERNEL(ls_changed_echoes)(const float *before, const float *before_spread, const float *after,
                               const float *after_spread, float steady_ratio, float change_share,
                               long *steady, long *changed, long cells, ls_work work) {
    ENTER(ls_changed_echoes, before, before_spread, after, after_spread, steady_ratio, change_share,
          steady, changed, cells, work);
    cvec sum = {{0}, {0}};
    for (long at = 0; at < cells; at += LANES) {
        const cvec a = load_complex(before + 2 * at, cells - at);
        const cvec b = load_complex(after + 2 * at, cells - at);
        sum.re += a.re * b.re + a.im * b.im, sum.im += a.re * b.im - a.im * b.re;
    }
    const float angle = atan2f(total(sum.im), total(sum.re));
    const cvec turn = {splat(cosf(angle)), splat(sinf(angle))};
    vec steadies = {0}, changes = {0};
    for (long at = 0; at < cells; at += LANES) {
        const cvec a = times(load_complex(before + 2 * at, cells - at), turn);
        const cvec b = load_complex(after + 2 * at, cells - at);
        const vec size = vmax(power(a), power(b)), change = power((cvec){b.re - a.re, b.im - a.im});
        const vec spread = vmax(load_some(before_spread + at, cells - at),
                                load_some(after_spread + at, cells - at));
        const vec is_steady = choose(size > steady_ratio * spread, splat(1), splat(0));
        steadies += is_steady, changes += choose(change > change_share * size, is_steady, splat(0));
    }
    *steady = (long)total(steadies), *changed = (long)total(changes);
    return 0;
}

long KERNEL(ls_detrended)(const float *x, long every, const float *basis, float *y, long time,
                          long cells, long terms, long kept, ls_work work) {
    ENTER(ls_detrended, x, every, basis, y, time, cells, terms, kept, work);
    REQUIRE(every >= 1 && kept == time / every);
    const long columns = 2 * cells;
    float *weights = take(&work, terms * columns);
    CLAIM(work);
    if (every > 1) {
        x += time % every * columns;
        for (long row = 0; row < kept; row++, x += every * columns)
            for (long at = 0; at < columns; at += LANES) {
                vec sum = {0};
                for (long t = 0; t < every; t++)
                    sum += load_some(x + t * columns + at, columns - at);
                store_some(y + row * columns + at, sum * (1 / (float)every), columns - at);
            }
        x = y;
    }
    const waves trend = {basis, terms, 1, kept};
    memset(weights, 0, (size_t)(terms * columns) * sizeof *weights);
    gather_products(trend, x, kept, columns, weights);
    subtract_products(trend, weights, x, y, kept, columns);
    return 0;
}
