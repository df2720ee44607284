/* Holds the kernels to what record.py recorded of their references, where Python does not run:
 * under qemu, and under the sanitizers. Every buffer has exactly its stated size. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "lifesign.h"

enum { MOST_PARAMETERS = 40 };

typedef struct {
    char kind;
    long count;
    double tolerance, *expected;
} expectation;

static long call(int kernel, void **p, ls_work work, const char **name) {
    switch (kernel) {
#include "calls.h"
    }
    abort();
}

static double *read_doubles(long count) {
    double *values = malloc((size_t)count * sizeof *values);
    if (fread(values, sizeof *values, (size_t)count, stdin) != (size_t)count) abort();
    return values;
}

#define EACH_KIND(DO) \
    DO('f', float) DO('d', double) DO('b', unsigned char) DO('i', int) DO('l', long)

static void *read_parameter(expectation *e) {
    double *head = read_doubles(3), *before = read_doubles((long)head[1]);
    *e = (expectation){(char)head[0], (long)head[1], head[2], read_doubles((long)head[1])};
    void *values = 0;
#define FILL(letter, type)                                                         \
    if (e->kind == letter) {                                                       \
        values = malloc((size_t)e->count * sizeof(type));                          \
        for (long i = 0; i < e->count; i++) ((type *)values)[i] = (type)before[i]; \
    }
    EACH_KIND(FILL)
    free(head), free(before);
    return values;
}

static int agrees(const void *values, const expectation *e) {
    for (long i = 0; i < e->count && e->tolerance >= 0; i++) {
#define CHECK(letter, type)                                                                   \
    if (e->kind == letter && !(fabs(((const type *)values)[i] - e->expected[i]) <= e->tolerance)) \
        return 0;
        EACH_KIND(CHECK)
    }
    return 1;
}

/* A case that is not `sound` may be refused or give anything, but must stay in its arrays. */
static int replay(int kernel, int count, int sound) {
    void *p[MOST_PARAMETERS];
    expectation expectations[MOST_PARAMETERS];
    const char *name;
    for (int k = 0; k < count; k++) p[k] = read_parameter(expectations + k);
    long status = call(kernel, p, (ls_work){0}, &name);
    if (status > 0) {
        ls_work work = {aligned_alloc(64, (size_t)status * sizeof(float)), status, 0};
        for (long i = 0; i < status; i++) work.memory[i] = NAN;
        status = call(kernel, p, work, &name);
        free(work.memory);
    }
    int right = status == 0 || (status < 0 && !sound);
    if (!right) printf("%s returned %ld\n", name, status);
    for (int k = 0; k < count; k++) {
        if (!agrees(p[k], expectations + k))
            right = 0, printf("%s: parameter %d differs\n", name, k);
        free(p[k]), free(expectations[k].expected);
    }
    return right;
}

/* Reads cases.bin on standard input. Any argument keeps the kernels to four lanes. */
int main(int argc, char **argv __attribute__((unused))) {
    int passed = 0, failed = 0;
    ls_cpu_allow_wide(argc == 1);
    for (double head[3]; fread(head, sizeof head, 1, stdin);)
        replay((int)head[0], (int)head[1], (int)head[2]) ? passed++ : failed++;
    printf("%s: %d passed, %d failed\n", ls_cpu_name(), passed, failed);
    return failed > 0 || passed == 0;
}
