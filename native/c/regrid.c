/* Rows at uneven times, put on an even grid. */
#include "simd.h"

#define REGRID_NEAR 1e-3 /* of the step between two rows */
#define REGRID_EARLY_S 1e-6

long KERNEL(ls_regrid)(const double *time_s, const float *x, double last_s, const float *last,
                       const float *offset, double start_s, double step_s, long count,
                       double gap_s, float *y, unsigned char *missing, long rows, long cells,
                       ls_work work) {
    ENTER(ls_regrid, time_s, x, last_s, last, offset, start_s, step_s, count, gap_s, y, missing,
          rows, cells, work);
    const long columns = 2 * cells;
    long next = 0, spanning = 0; /* the rows that end the step a point is in, and its gap */
    for (long point = 0; point < count; point++, y += columns) {
        const double now_s = start_s + (double)point * step_s;
        while (next < rows - 1 && time_s[next] <= now_s) next++;
        while (spanning < rows && time_s[spanning] < now_s - REGRID_EARLY_S) spanning++;
        missing[point] = spanning < rows && last_s < now_s - REGRID_EARLY_S &&
                         time_s[spanning] - (spanning ? time_s[spanning - 1] : last_s) > gap_s;
        const float *after = x + next * columns, *before = next ? after - columns : last;
        const double before_s = next ? time_s[next - 1] : last_s;
        const double part = (now_s - before_s) / (time_s[next] - before_s);
        if (part >= 1 - REGRID_NEAR) before = after;
        const float share = part > REGRID_NEAR && part < 1 ? (float)part : 0;
        for (long at = 0; at < columns; at += LANES) {
            const vec from = load_some(before + at, columns - at);
            const vec value = from + share * (load_some(after + at, columns - at) - from);
            store_some(y + at, value - load_some(offset + at, columns - at), columns - at);
        }
    }
    return 0;
}
