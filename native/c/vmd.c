/* Variational mode decomposition (Yan 2016, eq. 9, 10 and 12, with tau = 0).
 *
 * A mirrored signal's spectrum is real but for a fixed phase, and the updates only scale it, so
 * the kernel works on cosine coefficients. A bin depends on no other within an iteration, so
 * one sweep updates every mode. */
#include "simd.h"

LS_INLINE float vmd_sweep(const float *spectrum, float *modes, long bins, const int count,
                          float penalty, float *centres) {
    vec energy[LS_MAX_MODES], moment[LS_MAX_MODES], change[LS_MAX_MODES], index;
    const float step = 0.5f / (float)bins;
    float centre[LS_MAX_MODES], moved = 0;
    for (int i = 0; i < LANES; i++) index[i] = (float)i;
    LS_UNROLL for (int k = 0; k < count; k++) {
        energy[k] = moment[k] = change[k] = splat(0);
        centre[k] = centres[k];
    }
    for (long at = 0; at < bins; at += LANES, index += LANES) {
        const vec frequency = index * step;
        vec rest = load_some(spectrum + at, bins - at), old[LS_MAX_MODES];
        LS_UNROLL for (int k = 0; k < count; k++)
            rest -= old[k] = load_some(modes + k * bins + at, bins - at);
        LS_UNROLL for (int k = 0; k < count; k++) {
            const vec apart = frequency - centre[k], own = rest + old[k];
            const vec mode = own * (1 / (1 + penalty * apart * apart)), power = mode * mode;
            store_some(modes + k * bins + at, mode, bins - at);
            rest = own - mode;
            energy[k] += power;
            moment[k] += power * frequency;
            change[k] += (mode - old[k]) * (mode - old[k]);
        }
    }
    for (int k = 0; k < count; k++) {
        const float sum = total(energy[k]);
        if (sum > 0) {
            centres[k] = total(moment[k]) / sum;
            moved += total(change[k]) / sum;
        }
    }
    return moved;
}

long KERNEL(ls_vmd)(const float *spectrum, float *centres, float penalty, long iterations,
                    float tolerance, float *modes, long bins, long count, ls_work work) {
    ENTER(ls_vmd, spectrum, centres, penalty, iterations, tolerance, modes, bins, count, work);
    REQUIRE(count <= LS_MAX_MODES);
    memset(modes, 0, (size_t)(count * bins) * sizeof *modes);
    for (long i = 0; i < iterations; i++) {
        float moved;
        switch (count) {
#define VMD_CASE(n) case n: moved = vmd_sweep(spectrum, modes, bins, n, penalty, centres); break;
        VMD_CASE(1) VMD_CASE(2) VMD_CASE(3) VMD_CASE(4) VMD_CASE(5)
        default: moved = vmd_sweep(spectrum, modes, bins, LS_MAX_MODES, penalty, centres);
        }
        if (moved < tolerance) break;
    }
    return 0;
}
