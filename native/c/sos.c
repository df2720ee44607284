/* Second-order sections in transposed direct form II.
 *
 * The recursion is serial in time, so the lanes hold different channels. */
#include "simd.h"

enum { SOS_GROUP = 5, SOS_TILE = 64 };

/* `count` sections over `length` vectors in place. `count` is a constant at each call, so
 * the state stays in registers and the sections overlap in the pipeline. */
LS_INLINE void sos_group(const float *sos, const int count, float *state, long channels,
                         long lanes, vec *tile, long length) {
    vec c[SOS_GROUP][6], z[SOS_GROUP][2];
    LS_UNROLL for (int s = 0; s < count; s++) {
        LS_UNROLL for (int i = 0; i < 6; i++) c[s][i] = splat(sos[6 * s + i]);
        LS_UNROLL for (int i = 0; i < 2; i++)
            z[s][i] = load_some(state + (2 * s + i) * channels, lanes);
    }
    for (long t = 0; t < length; t++) {
        vec x = tile[t];
        LS_UNROLL for (int s = 0; s < count; s++) {
            const vec y = c[s][0] * x + z[s][0];
            z[s][0] = (c[s][1] * x + z[s][1]) - c[s][4] * y;
            z[s][1] = c[s][2] * x - c[s][5] * y;
            x = y;
        }
        tile[t] = x;
    }
    LS_UNROLL for (int s = 0; s < count; s++)
        LS_UNROLL for (int i = 0; i < 2; i++)
            store_some(state + (2 * s + i) * channels, z[s][i], lanes);
}

static void sos_tile(const float *sos, long sections, float *state, long channels, long lanes,
                     vec *tile, long length) {
    for (long s = 0; s < sections; s += SOS_GROUP) {
        const float *c = sos + 6 * s;
        float *z = state + 2 * s * channels;
        switch (sections - s) {
        case 1: sos_group(c, 1, z, channels, lanes, tile, length); break;
        case 2: sos_group(c, 2, z, channels, lanes, tile, length); break;
        case 3: sos_group(c, 3, z, channels, lanes, tile, length); break;
        case 4: sos_group(c, 4, z, channels, lanes, tile, length); break;
        default: sos_group(c, SOS_GROUP, z, channels, lanes, tile, length);
        }
    }
}

long KERNEL(ls_sos_columns)(const float *sos, const float *x, float *state, float *y,
                            long sections, long rows, long columns, ls_work work) {
    ENTER(ls_sos_columns, sos, x, state, y, sections, rows, columns, work);
    vec tile[SOS_TILE];
    for (long row = 0; row < rows; row += SOS_TILE) {
        const long length = lesser(SOS_TILE, rows - row);
        for (long column = 0; column < columns; column += LANES) {
            const long lanes = columns - column, at = row * columns + column;
            for (long t = 0; t < length; t++) tile[t] = load_some(x + at + t * columns, lanes);
            sos_tile(sos, sections, state + column, columns, lanes, tile, length);
            for (long t = 0; t < length; t++) store_some(y + at + t * columns, tile[t], lanes);
        }
    }
    return 0;
}

long KERNEL(ls_sos_rows)(const float *sos, const float *x, float *state, float *y, long sections,
                         long rows, long columns, ls_work work) {
    ENTER(ls_sos_rows, sos, x, state, y, sections, rows, columns, work);
    vec tile[SOS_TILE], square[LANES];
    for (long row = 0; row < rows; row += LANES) {
        const long lanes = lesser(LANES, rows - row);
        for (long column = 0; column < columns; column += SOS_TILE) {
            const long length = lesser(SOS_TILE, columns - column), at = row * columns + column;
            const long whole = lanes == LANES ? length - length % LANES : 0;
            for (long t = 0; t < whole; t += LANES) {
                LS_UNROLL for (int i = 0; i < LANES; i++)
                    square[i] = load(x + at + i * columns + t);
                /* One row's share of the next tile, to arrive while this one is filtered. */
                if (column + 2 * SOS_TILE <= columns)
                    for (long i = 0; i < SOS_TILE; i += 16) {
                        const long next = at + t / LANES % LANES * columns + SOS_TILE + i;
                        __builtin_prefetch(x + next, 0, 2);
                        __builtin_prefetch(y + next, 1, 2);
                    }
                transpose(square);
                LS_UNROLL for (int i = 0; i < LANES; i++) tile[t + i] = square[i];
            }
            for (long t = whole; t < length; t++) {
                tile[t] = splat(0);
                for (long i = 0; i < lanes; i++) tile[t][i] = x[at + i * columns + t];
            }
            sos_tile(sos, sections, state + row, rows, lanes, tile, length);
            for (long t = 0; t < whole; t += LANES) {
                LS_UNROLL for (int i = 0; i < LANES; i++) square[i] = tile[t + i];
                transpose(square);
                LS_UNROLL for (int i = 0; i < LANES; i++)
                    store(y + at + i * columns + t, square[i]);
            }
            for (long t = whole; t < length; t++)
                for (long i = 0; i < lanes; i++) y[at + i * columns + t] = tile[t][i];
        }
    }
    return 0;
}

long KERNEL(ls_band_energy)(const float *sos, const float *x, float *state, float *energy,
                            long bands, long sections, long rows, long cells, long columns,
                            ls_work work) {
    ENTER(ls_band_energy, sos, x, state, energy, bands, sections, rows, cells, columns, work);
    REQUIRE(columns == 2 * cells);
    vec tile[SOS_TILE];
    for (long band = 0; band < bands; band++)
        for (long column = 0; column < columns; column += LANES) {
            const long lanes = lesser(LANES, columns - column);
            vec squares = {0};
            for (long row = 0; row < rows; row += SOS_TILE) {
                const long length = lesser(SOS_TILE, rows - row);
                for (long t = 0; t < length; t++)
                    tile[t] = load_some(x + (row + t) * columns + column, lanes);
                sos_tile(sos + band * sections * 6, sections,
                         state + band * sections * 2 * columns + column, columns, lanes, tile,
                         length);
                for (long t = 0; t < length; t++) squares += tile[t] * tile[t];
            }
            for (long i = 0; i < lanes; i += 2)
                energy[band * cells + (column + i) / 2] = squares[i] + squares[i + 1];
        }
    return 0;
}
