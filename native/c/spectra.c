/* The range-frequency map: both sidebands of every cell, LANES cells at a time. */
#include "fft.h"

/* A map's transforms. One lone cell is spread over the lanes; otherwise each lane has a cell. */
typedef struct {
    fft_single single;
    const float *x, *taper;
    long time, cells, first, bins;
} spectra_map;

static int spectra_take(spectra_map *map, long size, ls_work *work) {
    return map->time <= size && 1 <= map->first && map->first <= size - map->bins &&
           (map->cells == 1 ? fft_single_take(&map->single, size, work)
                            : fft_take(&map->single.plan, size, work));
}

/* Write a row of `bins` for each lane that is set in `lanes`: from bin `first` up, or for the
 * lower sideband, the conjugates from -first down. */
LS_INLINE void spectra_rows(const fft_plan *plan, long first, long bins, const int is_lower,
                            unsigned lanes, float *rows) {
    for (long at = 0; at < bins; at += LANES / 2) {
        vec square[LANES];
        LS_UNROLL for (int i = 0; i < LANES / 2; i++) {
            const long k = first + lesser(at + i, bins - 1);
            const cvec *bin = fft_bin(plan, is_lower ? plan->size - k : k);
            square[2 * i] = bin->re, square[2 * i + 1] = is_lower ? -bin->im : bin->im;
        }
        transpose(square);
        LS_UNROLL for (int lane = 0; lane < LANES; lane++)
            if (lanes >> lane & 1)
                store_some(rows + 2 * (lane * bins + at), square[lane], 2 * (bins - at));
    }
}

/* Draw the rows of both sidebands that `lanes` picks among those from `cell` on. */
static void spectra_draw(const spectra_map *map, long cell, unsigned lanes, float *upper,
                         float *lower) {
    const fft_plan *plan = &map->single.plan;
    if (map->cells == 1) {
        fft_single_run(&map->single, map->x, 2, map->taper, map->time);
        fft_single_bins(&map->single, map->first, 1, map->bins, upper);
        fft_single_bins(&map->single, map->single.size - map->first, -1, map->bins, lower);
        return;
    }
    for (long t = 0; t < map->time; t++) {
        const cvec z = load_complex(map->x + 2 * (t * map->cells + cell), map->cells - cell);
        plan->data[t].re = z.re * map->taper[t], plan->data[t].im = z.im * map->taper[t];
    }
    fft_run(plan, map->time);
    spectra_rows(plan, map->first, map->bins, 0, lanes, upper + 2 * cell * map->bins);
    spectra_rows(plan, map->first, map->bins, 1, lanes, lower + 2 * cell * map->bins);
}

long KERNEL(ls_sidebands)(const float *x, const float *taper, long size, long first, long bins,
                          float *upper, float *lower, float *spread, long time, long cells,
                          ls_work work) {
    ENTER(ls_sidebands, x, taper, size, first, bins, upper, lower, spread, time, cells, work);
    spectra_map map = {.x = x, taper, time, cells, first, bins};
    REQUIRE(spectra_take(&map, size, &work));
    CLAIM(work);
    fft_prepare(&map.single.plan);
    for (long cell = 0; cell < cells; cell += LANES) {
        const long count = lesser(LANES, cells - cell), start = cell * bins;
        const long end = start + count * bins;
        spectra_draw(&map, cell, (1u << count) - 1, upper, lower);
        for (long at = start; at < end; at += LANES) {
            const vec sum = power(load_complex(upper + 2 * at, end - at)) +
                            power(load_complex(lower + 2 * at, end - at));
            store_some(spread + at, sum / 2, end - at);
        }
    }
    return 0;
}
