/* Arctangent demodulation, one cell at a time, with the lanes along time. */
#include "simd.h"

enum { ARC_SWEEPS = 6 };

/* One cell, padded to whole vectors with a weight of zero. `re` and `im` have a vector before. */
typedef struct {
    float *re, *im, *weight, *values;
    long time;
} arc_trace;

#define ARC_EACH(z) for (long t = 0; t < (z).time; t += LANES)

/* By Abramowitz and Stegun, 4.4.49, whose error is under float32's. */
LS_INLINE vec arc_angle(vec y, vec x) {
    static const float TERMS[] = {-0.0161657367f, 0.0429096138f, -0.0752896400f, 0.1065626393f,
                                  -0.1420889944f, 0.1999355085f, -0.3333314528f, 1};
    const vec ratio = vmin(vabs(x), vabs(y)) / vmax(vmax(vabs(x), vabs(y)), splat(1e-37f));
    vec angle = splat(0.0028662257f);
    LS_UNROLL for (int k = 0; k < 8; k++) angle = angle * (ratio * ratio) + TERMS[k];
    angle *= ratio;
    angle = choose(vabs(y) > vabs(x), (float)M_PI_2 - angle, angle);
    angle = choose(x < 0, (float)M_PI - angle, angle);
    return choose(y < 0, -angle, angle);
}

LS_INLINE vec running_total(vec v) {
    const vec zero = {0};
#if LANES == 8
    v += SHUFFLE(v, zero, 8, 0, 1, 2, 8, 4, 5, 6);
    v += SHUFFLE(v, zero, 8, 8, 0, 1, 8, 8, 4, 5);
    return v + SHUFFLE(v, zero, 8, 8, 8, 8, 3, 3, 3, 3);
#else
    v += SHUFFLE(v, zero, 4, 0, 1, 2);
    return v + SHUFFLE(v, zero, 4, 4, 0, 1);
#endif
}

/* The eigenvector of a symmetric matrix's least eigenvalue, by Jacobi's rotations. */
static void arc_least_axis(double m[3][3], double *axis) {
    double v[3][3] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    for (int turn = 0; turn < 3 * ARC_SWEEPS; turn++) {
        const int p = turn % 3, q = (p + 1) % 3, r = (p + 2) % 3;
        if (fabs(m[p][q]) < 1e-12) continue;
        const double half = (m[q][q] - m[p][p]) / (2 * m[p][q]), rp = m[r][p], rq = m[r][q];
        const double tangent = copysign(1, half) / (fabs(half) + sqrt(half * half + 1));
        const double c = 1 / sqrt(tangent * tangent + 1), s = tangent * c;
        m[p][p] -= tangent * m[p][q], m[q][q] += tangent * m[p][q], m[p][q] = m[q][p] = 0;
        m[r][p] = m[p][r] = c * rp - s * rq, m[r][q] = m[q][r] = s * rp + c * rq;
        for (int k = 0; k < 3; k++) {
            const double kp = v[k][p], kq = v[k][q];
            v[k][p] = c * kp - s * kq, v[k][q] = s * kp + c * kq;
        }
    }
    int least = m[1][1] < m[0][0];
    if (m[2][2] < m[least][least]) least = 2;
    for (int k = 0; k < 3; k++) axis[k] = v[k][least];
}

/* Move the origin to the centre of Taubin's circle. Returns the trace's deviation. */
static float arc_centre(arc_trace z) {
    const float mean_re = dot(z.weight, z.re, z.time), mean_im = dot(z.weight, z.im, z.time);
    vec energy = {0}, sums[3][3] = {{{0}}};
    ARC_EACH(z) {
        const cvec near = {load(z.re + t) - mean_re, load(z.im + t) - mean_im};
        energy += load(z.weight + t) * power(near);
    }
    const float size = sqrtf(total(energy)), per_size = 1 / (size + 1e-18f);
    if (!(size > 0)) return 0;
    ARC_EACH(z) {
        const cvec near = {(load(z.re + t) - mean_re) * per_size,
                           (load(z.im + t) - mean_im) * per_size};
        const vec terms[3] = {(power(near) - 1) / 2, near.re, near.im};
        LS_UNROLL for (int i = 0; i < 3; i++)
            LS_UNROLL for (int j = 0; j <= i; j++)
                sums[i][j] += load(z.weight + t) * terms[i] * terms[j];
    }
    double moments[3][3], axis[3];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j <= i; j++) moments[i][j] = moments[j][i] = total(sums[i][j]);
    arc_least_axis(moments, axis);
    const double away = size / (fabs(axis[0]) > 1e-4 ? axis[0] : 1e-4);
    ARC_EACH(z) {
        store(z.re + t, load(z.re + t) - (float)(mean_re - away * axis[1]));
        store(z.im + t, load(z.im + t) - (float)(mean_im - away * axis[2]));
    }
    return size;
}

/* The weighted deviation of the trace's `values` from `mean`. */
static float arc_deviation(arc_trace z, float mean) {
    vec sum = {0};
    ARC_EACH(z) {
        const vec apart = load(z.values + t) - mean;
        sum += load(z.weight + t) * apart * apart;
    }
    return sqrtf(total(sum));
}

/* Write the unwrapped phase to `angle`. Returns its deviation from the trend. */
static float arc_unwrap(arc_trace z, const float *basis, long terms, float *restrict angle) {
    z.re[-1] = z.re[0], z.im[-1] = z.im[0];
    vec sum = {0};
    ARC_EACH(z) {
        const cvec step = times((cvec){load(z.re + t), load(z.im + t)},
                                (cvec){load(z.re + t - 1), -load(z.im + t - 1)});
        sum = running_total(arc_angle(step.im, step.re)) + sum[LANES - 1];
        store(z.values + t, sum), store(angle + t, sum);
    }
    for (const float *wave = basis; wave < basis + terms * z.time; wave += z.time) {
        const float amount = dot(wave, angle, z.time);
        ARC_EACH(z)
            store(z.values + t, load(z.values + t) - amount * load_some(wave + t, z.time - t));
    }
    return arc_deviation(z, 0);
}

/* Copy a column of rows that have so many `cells`. Returns how much of it is usable. */
LS_INLINE int arc_gather(arc_trace z, const float *column, const unsigned char *cut, long cells) {
    int usable = 0;
    for (long t = 0; t < z.time; t++)
        z.re[t] = column[2 * t * cells], z.im[t] = column[2 * t * cells + 1];
    for (long t = 0; t < z.time; t++) {
        const int is_usable = !cut[t * cells];
        z.weight[t] = (float)is_usable, usable += is_usable;
    }
    return usable;
}

long KERNEL(ls_straighten)(float *x, const unsigned char *cut, const int *chosen,
                           const float *basis, float most_scatter, float least_turn, long time,
                           long cells, long count, long terms, ls_work work) {
    ENTER(ls_straighten, x, cut, chosen, basis, most_scatter, least_turn, time, cells, count, terms,
          work);
    for (long k = 0; k < count; k++) REQUIRE(0 <= chosen[k] && chosen[k] < cells);
    const long padded = whole_lanes(time);
    arc_trace z = {take(&work, LANES + padded), take(&work, LANES + padded), take(&work, padded),
                   take(&work, padded), time};
    float *angle = take(&work, padded);
    CLAIM(work);
    z.re += LANES, z.im += LANES;
    for (long k = 0; k < count; k++) {
        float *column = x + 2 * chosen[k];
        const long usable = cells == 1 ? arc_gather(z, column, cut, 1)
                                       : arc_gather(z, column, cut + chosen[k], cells);
        for (long t = time; t < padded; t++) z.re[t] = z.im[t] = z.weight[t] = 0;
        ARC_EACH(z) store(z.weight + t, load(z.weight + t) * (1 / (float)greater(usable, 1)));
        const float size = arc_centre(z);
        if (size == 0) continue;
        ARC_EACH(z) store(z.values + t, vsqrt(power((cvec){load(z.re + t), load(z.im + t)})));
        const float radius = dot(z.weight, z.values, time);
        if (!(arc_deviation(z, radius) < most_scatter * radius && size > least_turn * radius))
            continue;
        const float scale = fminf(size / (arc_unwrap(z, basis, terms, angle) + 1e-9f), radius);
        for (long t = 0; t < time; t++)
            column[2 * t * cells] = angle[t] * scale, column[2 * t * cells + 1] = 0;
    }
    return 0;
}
