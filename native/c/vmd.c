/* Variational mode decomposition (Yan 2016, eq. 9, 10 and 12, with tau = 0).
 *
 * A mirrored signal's spectrum is real but for a fixed phase, and the updates only scale it, so
 * the kernel works on cosine coefficients. A bin depends on no other within an iteration, so
 * one sweep updates every mode. */
#include "simd.h"

/* `state` holds, for each vector of bins, what the modes leave of the spectrum and then each mode.
 * Frequencies are scaled by `unit`, the root of the penalty. */
LS_INLINE float vmd_sweep(float *state, long bins, const int count, float unit, float *centres) {
    vec energy[LS_MAX_MODES], moment[LS_MAX_MODES], change[LS_MAX_MODES], index;
    const float step = 0.5f / (float)bins;
    float centre[LS_MAX_MODES], moved = 0;
    for (int i = 0; i < LANES; i++) index[i] = (float)i;
    EACH(k, count) {
        energy[k] = moment[k] = change[k] = splat(0);
        centre[k] = centres[k] * unit;
    }
    for (long at = 0; at < bins; at += LANES, index += LANES, state += (count + 1) * LANES) {
        vec rest = load(state);
        EACH(k, count) {
            const vec apart = index * (step * unit) - centre[k], old = load(state + (k + 1) * LANES);
            const vec mode = (rest + old) / (1 + apart * apart), more = mode - old;
            store(state + (k + 1) * LANES, mode);
            rest -= more;
            energy[k] += mode * mode;
            moment[k] += mode * (mode * index);
            change[k] += more * more;
        }
        store(state, rest);
    }
    for (int k = 0; k < count; k++) {
        const float sum = total(energy[k]);
        if (sum > 0) {
            centres[k] = total(moment[k]) / sum * step;
            moved += total(change[k]) / sum;
        }
    }
    return moved;
}

long KERNEL(ls_vmd)(const float *spectrum, float *centres, float penalty, long iterations,
                    float tolerance, float *modes, long bins, long count, ls_work work) {
    ENTER(ls_vmd, spectrum, centres, penalty, iterations, tolerance, modes, bins, count, work);
    REQUIRE(count <= LS_MAX_MODES);
    const long floats = (count + 1) * whole_lanes(bins);
    float *state = take(&work, floats);
    const float unit = sqrtf(penalty);
    CLAIM(work);
    memset(state, 0, (size_t)floats * sizeof *state);
    for (long at = 0; at < bins; at += LANES)
        store(state + (count + 1) * at, load_some(spectrum + at, bins - at));
    for (long i = 0; i < iterations; i++) {
        float moved;
        switch (count) {
#define VMD_CASE(n) case n: moved = vmd_sweep(state, bins, n, unit, centres); break;
        VMD_CASE(1) VMD_CASE(2) VMD_CASE(3) VMD_CASE(4) VMD_CASE(5)
        default: moved = vmd_sweep(state, bins, LS_MAX_MODES, unit, centres);
        }
        if (moved < tolerance) break;
    }
    for (long k = 0; k < count; k++)
        for (long at = 0; at < bins; at += LANES)
            store_some(modes + k * bins + at, load(state + (count + 1) * at + (k + 1) * LANES), bins - at);
    return 0;
}
