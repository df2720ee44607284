/* Robust non-negative matrix factorisation, Y = WH + S (Shi 2021, eq. 29-37).
 *
 * The lanes hold rows of Y. S and a row of W depend on that row alone, so one sweep over Y updates
 * both and gathers the sums that H needs. Y - S is WH plus the clipped residual, and the part that
 * comes from WH follows from products of rank by rank. */
#include "simd.h"

/* Keeps 0 / 0 out of the updates. Y is scaled to a peak of 1 by the caller. */
#define RNMF_TINY 1e-20f

/* A block is this many vectors of rows, which share each load of H and of its sums. */
enum { RNMF_PAIR = 2, RNMF_ROWS = RNMF_PAIR * LANES };

LS_INLINE void rnmf_iterate(const float *tiles, float *bases, float *h, long blocks, long columns,
                            const int rank, float threshold, float *clipped, float *sums) {
    const vec top = splat(threshold), zero = {0};
    float hh[LS_MAX_RANK][LS_MAX_RANK], ww[LS_MAX_RANK][LS_MAX_RANK], norm[LS_MAX_RANK];
    float across[LS_MAX_RANK][LS_MAX_RANK]; /* the new W against the old */
    vec gram[LS_MAX_RANK][LS_MAX_RANK] = {{{0}}}, mixed[LS_MAX_RANK][LS_MAX_RANK] = {{{0}}};
    EACH(a, rank) EACH(b, rank) hh[a][b] = dot(h + a * columns, h + b * columns, columns);
    memset(sums, 0, (size_t)(columns * rank) * sizeof(vec));

    for (long block = 0; block < blocks; block++) {
        const float *y = tiles + block * columns * RNMF_ROWS;
        float *base = bases + block * rank * RNMF_ROWS;
        vec w[RNMF_PAIR][LS_MAX_RANK], pull[RNMF_PAIR][LS_MAX_RANK], next[RNMF_PAIR][LS_MAX_RANK];
        EACH(p, RNMF_PAIR) EACH(a, rank) {
            w[p][a] = load(base + a * RNMF_ROWS + p * LANES);
            pull[p][a] = zero;
        }
        for (long n = 0; n < columns; n++) {
            vec mix[LS_MAX_RANK];
            EACH(a, rank) mix[a] = splat(h[a * columns + n]);
            EACH(p, RNMF_PAIR) {
                vec rest = load(y + n * RNMF_ROWS + p * LANES);
                EACH(a, rank) rest -= w[p][a] * mix[a];
                rest = vmax(vmin(rest, top), -top);
                store(clipped + n * RNMF_ROWS + p * LANES, rest);
                EACH(a, rank) pull[p][a] += rest * mix[a];
            }
        }
        EACH(p, RNMF_PAIR) {
            EACH(a, rank) {
                vec push = zero;
                EACH(b, rank) push += w[p][b] * hh[b][a];
                next[p][a] = w[p][a] * vmax(push + pull[p][a], zero) / (push + RNMF_TINY);
                store(base + a * RNMF_ROWS + p * LANES, next[p][a]);
            }
            EACH(a, rank) EACH(b, rank) {
                gram[a][b] += next[p][a] * next[p][b];
                mixed[a][b] += next[p][a] * w[p][b];
            }
        }
        for (long n = 0; n < columns; n++) {
            vec rest[RNMF_PAIR];
            EACH(p, RNMF_PAIR) rest[p] = load(clipped + n * RNMF_ROWS + p * LANES);
            EACH(a, rank) {
                vec sum = load(sums + (n * rank + a) * LANES);
                EACH(p, RNMF_PAIR) sum += next[p][a] * rest[p];
                store(sums + (n * rank + a) * LANES, sum);
            }
        }
    }

    for (int a = 0; a < rank; a++) {
        EACH(b, rank) ww[a][b] = total(gram[a][b]), across[a][b] = total(mixed[a][b]);
        norm[a] = sqrtf(ww[a][a]) + RNMF_TINY;
    }
    for (long n = 0; n < columns; n++) {
        float next[LS_MAX_RANK];
        for (int a = 0; a < rank; a++) {
            float push = RNMF_TINY, pull = total(load(sums + (n * rank + a) * LANES));
            EACH(b, rank) {
                push += ww[a][b] * h[b * columns + n];
                pull += across[a][b] * h[b * columns + n];
            }
            next[a] = h[a * columns + n] * (pull > 0 ? pull : 0) / push;
        }
        for (int a = 0; a < rank; a++) h[a * columns + n] = next[a] * norm[a];
    }
    for (int a = 0; a < rank; a++)
        for (long block = 0; block < blocks; block++) EACH(p, RNMF_PAIR) {
            float *base = bases + (block * rank + a) * RNMF_ROWS + p * LANES;
            store(base, load(base) * (1 / norm[a]));
        }
}

/* Lay a [rows, columns] matrix out as [blocks, columns, RNMF_ROWS], padded with rows of zeros. */
static void rnmf_tile(const float *from, float *to, long rows, long columns, long blocks) {
    for (long row = 0; row < blocks * RNMF_ROWS; row++) {
        float *lane = to + row / RNMF_ROWS * columns * RNMF_ROWS + row % RNMF_ROWS;
        for (long n = 0; n < columns; n++)
            lane[n * RNMF_ROWS] = row < rows ? from[row * columns + n] : 0;
    }
}

long KERNEL(ls_rnmf)(const float *y, float *w, float *h, float threshold, long iterations,
                     float *s, long rows, long columns, long rank, ls_work work) {
    ENTER(ls_rnmf, y, w, h, threshold, iterations, s, rows, columns, rank, work);
    REQUIRE(rank <= LS_MAX_RANK);
    const long blocks = (rows + RNMF_ROWS - 1) / RNMF_ROWS;
    float *tiles = take(&work, blocks * RNMF_ROWS * columns);
    float *bases = take(&work, blocks * RNMF_ROWS * rank);
    float *kept = take(&work, RNMF_ROWS * columns), *sums = take(&work, LANES * columns * rank);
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
            w[row * rank + a] = bases[(row / RNMF_ROWS * rank + a) * RNMF_ROWS + row % RNMF_ROWS];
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
