/* Finding sudden motion in complex cells, and closing the gap where it is cut out. */
#include "order.h"

/* The squared steps in `slot` rows, summed for LANES cells from `x` on. */
LS_INLINE vec bursts_effort(const float *x, long slot, long cells, long count) {
    vec sum = {0};
    if (cells == 1) {
        for (long at = 0; at < 2 * slot; at += LANES) {
            const vec step =
                load_some(x + at + 2, 2 * slot - at) - load_some(x + at, 2 * slot - at);
            sum += step * step;
        }
        return splat(total(sum));
    }
    cvec before = load_complex(x, count);
    for (long t = 1; t <= slot; t++) {
        const cvec now = load_complex(x + 2 * t * cells, count);
        sum += power((cvec){now.re - before.re, now.im - before.im});
        before = now;
    }
    return sum;
}

long KERNEL(ls_find_bursts)(const float *x, const float *slack, long slot, long pairs,
                            double usual_share, float ratio, unsigned char *bursts, long time,
                            long cells, ls_work work) {
    ENTER(ls_find_bursts, x, slack, slot, pairs, usual_share, ratio, bursts, time, cells, work);
    REQUIRE(slot >= 1 && pairs < (time - 1) / slot && 0 <= usual_share && usual_share < 1);
    vec *efforts = take(&work, whole_lanes(cells) * (pairs + 1));
    CLAIM(work);
    x += 2 * (time - 1 - (pairs + 1) * slot) * cells;
    for (long s = 0; s <= pairs; s++)
        for (long at = 0; at < cells; at += LANES)
            efforts[at / LANES * (pairs + 1) + s] =
                bursts_effort(x + 2 * (s * slot * cells + at), slot, cells, cells - at);
    memset(bursts, 0, (size_t)(pairs * cells));
    for (long at = 0; at < cells; at += LANES, efforts += pairs + 1) {
        for (long s = 0; s < pairs; s++) efforts[s] += efforts[s + 1];
        const vec excused = (float)(2 * slot) * load_some(slack + at, cells - at);
        const vec limit = ratio * (order_lanes(efforts, pairs, usual_share) + excused);
        for (long s = 0; s < pairs; s++)
            if (any(efforts[s] > limit))
                for (long lane = 0; lane < lesser(LANES, cells - at); lane++)
                    bursts[s * cells + at + lane] = efforts[s][lane] > limit[lane];
    }
    return 0;
}

long KERNEL(ls_bridge)(float *restrict x, const unsigned char *restrict cut, long time, long cells,
                       ls_work work) {
    ENTER(ls_bridge, x, cut, time, cells, work);
    unsigned char *restrict torn = take(&work, cells);
    CLAIM(work);
    memset(torn, 0, (size_t)cells);
    for (long t = 0; t < time; t++)
        for (long cell = 0; cell < cells; cell++) torn[cell] |= cut[t * cells + cell];
    for (long cell = 0; cell < cells; cell++) {
        float before[2] = {x[2 * cell], x[2 * cell + 1]}, sum[2] = {0};
        for (long at = cell; torn[cell] && at < time * cells; at += cells)
            for (int part = 0; part < 2; part++) {
                const float now = x[2 * at + part];
                x[2 * at + part] = sum[part] += cut[at] ? 0 : now - before[part];
                before[part] = now;
            }
    }
    return 0;
}

long KERNEL(ls_median_step)(const float *x, float *medians, long time, long cells, ls_work work) {
    ENTER(ls_median_step, x, medians, time, cells, work);
    REQUIRE(time > 1);
    float *restrict steps = take(&work, whole_lanes(time));
    CLAIM(work);
    for (long cell = 0; cell < cells; cell++, x += 2) {
        for (long t = 0, at = 0; t < time - 1; t++, at += 2 * cells) {
            const float re = x[at + 2 * cells] - x[at], im = x[at + 2 * cells + 1] - x[at + 1];
            steps[t] = re * re + im * im;
        }
        medians[cell] = order_all(steps, time - 1, 0.5);
    }
    return 0;
}
