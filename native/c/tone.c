/* When a tone was last present in a complex trace. */
#include "order.h"

enum { TONE_STEPS_A_BLUR = 4 };

/* The trace and its usable moments, padded with zeros, and a wavelet of whole vectors. */
typedef struct {
    float *re, *im, *usable, *bell, *cosine, *sine, area;
    long length;
} tone_filter;

/* The envelope at one moment, and whether it stands clear of the noise. */
static float tone_envelope(const tone_filter *f, long t, float noise, int *is_clear) {
    cvec even = {{0}, {0}}, odd = even;
    vec covers = {0};
    for (long k = 0; k < f->length; k += LANES) {
        const vec re = load(f->re + t + k), im = load(f->im + t + k);
        even.re += load(f->cosine + k) * re, even.im += load(f->cosine + k) * im;
        odd.re += load(f->sine + k) * re, odd.im += load(f->sine + k) * im;
        covers += load(f->bell + k) * load(f->usable + t + k);
    }
    const float a = total(even.re - odd.im), b = total(even.im + odd.re);
    const float c = total(even.re + odd.im), d = total(even.im - odd.re), cover = total(covers);
    const float swing = sqrtf(a * a + b * b) + sqrtf(c * c + d * d);
    *is_clear = swing * swing > 1.42f * noise * cover;
    return swing / (cover > 0.4f * f->area ? cover : 0.4f * f->area);
}

long KERNEL(ls_last_tone)(const float *trace, const unsigned char *cut, double turn, double blur,
                          float noise, double depth, double usual_share, float depth_share,
                          double *usual, long *last, long time, ls_work work) {
    ENTER(ls_last_tone, trace, cut, turn, blur, noise, depth, usual_share, depth_share, usual, last,
          time, work);
    REQUIRE(blur > 0 && 0 <= usual_share && usual_share < 1);
    const long reach = (long)fmin(2.5 * blur, (double)((time - 1) / 2));
    const long every = (long)fmin(fmax(blur / TONE_STEPS_A_BLUR, 1), (double)time);
    const long length = whole_lanes(2 * reach + 1), padded = time + length;
    float *traces = take(&work, 3 * padded), *wavelet = take(&work, 3 * length);
    float *envelope = take(&work, whole_lanes(time));
    CLAIM(work);
    tone_filter f = {traces,  traces + padded,  traces + 2 * padded,
                     wavelet, wavelet + length, wavelet + 2 * length, 0, length};
    memset(traces, 0, (size_t)(3 * padded) * sizeof *traces);
    memset(wavelet, 0, (size_t)(3 * length) * sizeof *wavelet);
    for (long t = 0; t < time; t++) {
        f.re[reach + t] = trace[2 * t], f.im[reach + t] = trace[2 * t + 1];
        f.usable[reach + t] = !cut[t];
    }
    const double step_re = cos(turn), step_im = sin(turn);
    double re = 1, im = 0;
    for (long k = 0; k <= reach; k++) {
        const double apart = (double)k / blur, next = re * step_re - im * step_im;
        const float bell = f.bell[reach - k] = f.bell[reach + k] =
            expf((float)(-apart * apart / 2));
        f.cosine[reach - k] = f.cosine[reach + k] = bell * (float)re;
        f.sine[reach - k] = -bell * (float)im, f.sine[reach + k] = bell * (float)im;
        f.area += k ? 2 * bell : bell;
        im = re * step_im + im * step_re, re = next;
    }
    int is_clear;
    if (isnan(depth)) {
        long count = 0;
        for (long t = every / 2; t < time; t += every)
            envelope[count++] = tone_envelope(&f, t, noise, &is_clear);
        depth = order_all(envelope, count, usual_share);
    }
    long t = time - 1; /* someone who is breathing is found at the first try */
    while (t >= 0 &&
           (cut[t] || !(tone_envelope(&f, t, noise, &is_clear) > depth_share * depth && is_clear)))
        t--;
    *usual = depth, *last = t;
    return 0;
}
