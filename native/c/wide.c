/* Every kernel a second time, for x86-64 processors with AVX2 and FMA. */
#ifdef __x86_64__
#include <immintrin.h>
#include <math.h>
#include <string.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define LS_WIDE
#include "align.c"
#include "fir.c"
#include "fit.c"
#include "frames.c"
#include "moments.c"
#include "passes.c"
#include "peak.c"
#include "rnmf.c"
#include "runs.c"
#include "sos.c"
#include "viterbi.c"
#include "vmd.c"

#ifdef __clang__
#pragma clang attribute pop
#endif
#else
typedef int ls_no_wide_build;
#endif
