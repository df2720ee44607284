/* What every kernel does first: pick its build, flush denormals, and claim its working memory.
 *
 * Each kernel is compiled with four lanes, and on x86-64 once more, by wide.c, with eight. */
#ifndef LS_ENTRY_H
#define LS_ENTRY_H

#include "lifesign.h"

#ifdef __SSE2__
#include <immintrin.h>
#endif
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

#define LS_INLINE static inline __attribute__((always_inline))

enum { LINE_FLOATS = 16 };

int ls_cpu_wide(void);

/* A filter's tail decays into denormals, which some processors handle a hundred times slower. */
#if defined(__SSE2__)
LS_INLINE unsigned long ls_flush(void) {
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);
    return mode;
}
LS_INLINE void ls_restore(const unsigned long *mode) { _mm_setcsr((unsigned)*mode); }
#elif defined(__aarch64__) || (defined(__arm__) && defined(__ARM_FP))
#ifdef __aarch64__
#define LS_GET_MODE "mrs %0, fpcr"
#define LS_SET_MODE "msr fpcr, %0"
#else
#define LS_GET_MODE "vmrs %0, fpscr"
#define LS_SET_MODE "vmsr fpscr, %0"
#endif
LS_INLINE void ls_restore(const unsigned long *mode) {
    __asm__ volatile(LS_SET_MODE : : "r"(*mode) : "memory");
}
LS_INLINE unsigned long ls_flush(void) {
    unsigned long mode;
    __asm__ volatile(LS_GET_MODE : "=r"(mode));
    ls_restore(&(unsigned long){mode | 1ul << 24});
    return mode;
}
#else
LS_INLINE unsigned long ls_flush(void) { return 0; }
LS_INLINE void ls_restore(const unsigned long *mode) { (void)mode; }
#endif

#define LS_FLUSHED \
    const unsigned long ls_mode __attribute__((cleanup(ls_restore), unused)) = ls_flush()

/* A kernel is defined as `long KERNEL(name)(...)`, and begins with `ENTER(name, arguments)`. */
#ifdef LS_WIDE
#define KERNEL(name) name##_wide
#else
#define KERNEL(name) name
#endif

#if defined(__x86_64__) && !defined(LS_WIDE)
#define ENTER(name, ...)                                \
    extern __typeof__(name) name##_wide;                \
    if (ls_cpu_wide()) return name##_wide(__VA_ARGS__); \
    LS_FLUSHED
#else
#define ENTER(name, ...) \
    (void)work;          \
    LS_FLUSHED
#endif

#define REQUIRE(sizes_fit) \
    if (!(sizes_fit)) return -1

/* Set aside `floats` of `work`, on a cache line. Use none of it before `CLAIM`. */
LS_INLINE void *take(ls_work *work, long floats) {
    const long start = work->used;
    /* The spare line keeps pieces whose size is a power of two out of one another's cache sets. */
    work->used += (floats + 2 * LINE_FLOATS - 1) / LINE_FLOATS * LINE_FLOATS;
    if (work->used > work->size) return 0;
#ifdef __SANITIZE_ADDRESS__
    ASAN_POISON_MEMORY_REGION(work->memory + start, (work->used - start) * sizeof(float));
    ASAN_UNPOISON_MEMORY_REGION(work->memory + start, floats * sizeof(float));
#endif
    return work->memory + start;
}

#define CLAIM(work) \
    if (work.used > work.size) return work.used

#endif
