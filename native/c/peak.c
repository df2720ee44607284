/* The most arithmetic that one core can do, against which the benchmark sets each kernel. */
#include "simd.h"

enum { PEAK_CHAINS = 12 };

long KERNEL(ls_peak)(long rounds, float *flops, ls_work work) {
    ENTER(ls_peak, rounds, flops, work);
    vec chains[PEAK_CHAINS], sum = {0};
    LS_UNROLL for (int k = 0; k < PEAK_CHAINS; k++) chains[k] = splat((float)k);
    for (long round = 0; round < rounds; round++)
        LS_UNROLL for (int k = 0; k < PEAK_CHAINS; k++) chains[k] = chains[k] * 0.999f + 0.5f;
    LS_UNROLL for (int k = 0; k < PEAK_CHAINS; k++) sum += chains[k];
    flops[0] = (float)rounds * (2 * PEAK_CHAINS * LANES);
    flops[1] = total(sum);
    return 0;
}
