/* Robust non-negative matrix factorisation, Y = WH + S (Shi 2021, eq. 29-37).
 *
 * The lanes hold rows of Y. S and a row of W depend on that row alone, so one
 * sweep over Y updates both and gathers the sums that H needs. */
#include "simd.h"

/* Keeps 0 / 0 out of the updates. Y is scaled to a peak of 1 by the caller. */
#define RNMF_TINY 1e-20f

LS_INLINE void rnmf_iterate(const float *tiles, float *bases, float *h, long blocks, long columns,
                            const int rank, float threshold, float *kept, float *sums) {
    const vec top = splat(threshold), zero = {0};
    float hh[LS_MAX_RANK][LS_MAX_RANK], ww[LS_MAX_RANK][LS_MAX_RANK], norm[LS_MAX_RANK];
    vec gram[LS_MAX_RANK][LS_MAX_RANK] = {{{0}}};
    for (int a = 0; a < rank; a++)
        for (int b = 0; b < rank; b++) hh[a][b] = dot(h + a * columns, h + b * columns, columns);
    memset(sums, 0, (size_t)(columns * rank) * sizeof(vec));

    for (long block = 0; block < blocks; block++) {
        const float *y = tiles + block * columns * LANES;
        float *base = bases + block * rank * LANES;
        vec w[LS_MAX_RANK], pull[LS_MAX_RANK], next[LS_MAX_RANK];
        LS_UNROLL for (int a = 0; a < rank; a++) w[a] = load(base + a * LANES), pull[a] = zero;
        for (long n = 0; n < columns; n++) {
            vec low = w[0] * h[n];
            LS_UNROLL for (int a = 1; a < rank; a++) low += w[a] * h[a * columns + n];
            const vec rest = vmax(vmin(load(y + n * LANES), low + top), low - top); /* Y - S */
            store(kept + n * LANES, rest);
            LS_UNROLL for (int a = 0; a < rank; a++) pull[a] += rest * h[a * columns + n];
        }
        LS_UNROLL for (int a = 0; a < rank; a++) {
            vec push = splat(RNMF_TINY);
            LS_UNROLL for (int b = 0; b < rank; b++) push += w[b] * hh[b][a];
            next[a] = w[a] * vmax(pull[a], zero) / push;
            store(base + a * LANES, next[a]);
        }
        LS_UNROLL for (int a = 0; a < rank; a++)
            LS_UNROLL for (int b = 0; b <= a; b++) gram[a][b] += next[a] * next[b];
        for (long n = 0; n < columns; n++) {
            const vec rest = load(kept + n * LANES);
            LS_UNROLL for (int a = 0; a < rank; a++) {
                float *sum = sums + (n * rank + a) * LANES;
                store(sum, load(sum) + next[a] * rest);
            }
        }
    }

    for (int a = 0; a < rank; a++) {
        for (int b = 0; b <= a; b++) ww[a][b] = ww[b][a] = total(gram[a][b]);
        norm[a] = sqrtf(ww[a][a]) + RNMF_TINY;
    }
    for (long n = 0; n < columns; n++) {
        float next[LS_MAX_RANK];
        for (int a = 0; a < rank; a++) {
            float push = RNMF_TINY;
            for (int b = 0; b < rank; b++) push += ww[a][b] * h[b * columns + n];
            const float pull = total(load(sums + (n * rank + a) * LANES));
            next[a] = h[a * columns + n] * (pull > 0 ? pull : 0) / push;
        }
        for (int a = 0; a < rank; a++) h[a * columns + n] = next[a] * norm[a];
    }
    for (int a = 0; a < rank; a++)
        for (long block = 0; block < blocks; block++) {
            float *base = bases + (block * rank + a) * LANES;
            store(base, load(base) * (1 / norm[a]));
        }
}

/* Lay a [rows, columns] matrix out as [blocks, columns, LANES], padded with rows of zeros. */
static void rnmf_tile(const float *from, float *to, long rows, long columns, long blocks) {
    for (long row = 0; row < blocks * LANES; row++) {
        float *lane = to + row / LANES * columns * LANES + row % LANES;
        for (long n = 0; n < columns; n++)
            lane[n * LANES] = row < rows ? from[row * columns + n] : 0;
    }
}

long KERNEL(ls_rnmf)(const float *y, float *w, float *h, float threshold, long iterations,
                     float *s, long rows, long columns, long rank, ls_work work) {
    ENTER(ls_rnmf, y, w, h, threshold, iterations, s, rows, columns, rank, work);
    REQUIRE(rank <= LS_MAX_RANK);
    const long blocks = (rows + LANES - 1) / LANES;
    float *tiles = take(&work, blocks * LANES * columns), *kept = take(&work, LANES * columns);
    float *bases = take(&work, blocks * LANES * rank), *sums = take(&work, LANES * columns * rank);
    CLAIM(work);
    rnmf_tile(y, tiles, rows, columns, blocks);
    rnmf_tile(w, bases, rows, rank, blocks);
    for (long i = 0; i < iterations; i++) {
        switch (rank) {
        case 1: rnmf_iterate(tiles, bases, h, blocks, columns, 1, threshold, kept, sums); break;
        case 2: rnmf_iterate(tiles, bases, h, blocks, columns, 2, threshold, kept, sums); break;
        case 3: rnmf_iterate(tiles, bases, h, blocks, columns, 3, threshold, kept, sums); break;
        default: rnmf_iterate(tiles, bases, h, blocks, columns, 4, threshold, kept, sums);
        }
    }
    for (long row = 0; row < rows; row++) {
        for (long a = 0; a < rank; a++)
            w[row * rank + a] = bases[(row / LANES * rank + a) * LANES + row % LANES];
        for (long n = 0; n < columns; n += LANES) {
            vec rest = load_some(y + row * columns + n, columns - n);
            for (long a = 0; a < rank; a++)
                rest -= w[row * rank + a] * load_some(h + a * columns + n, columns - n);
            rest -= vmax(vmin(rest, splat(threshold)), splat(-threshold));
            store_some(s + row * columns + n, rest, columns - n);
        }
    }
    return 0;
}
