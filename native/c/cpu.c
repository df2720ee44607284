/* Which build of the kernels this processor runs. */
#include "simd.h"

static int wide_allowed = 1;

void ls_cpu_allow_wide(int allow) { wide_allowed = allow; }

int ls_cpu_wide(void) {
#ifdef __x86_64__
    return wide_allowed && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return 0;
#endif
}

const char *ls_cpu_name(void) {
#if defined(__SSE2__)
    return ls_cpu_wide() ? "avx2" : "sse2";
#elif defined(__ARM_NEON)
    return "neon";
#else
    return "scalar";
#endif
}
