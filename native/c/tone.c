/* When a tone was last present in a complex trace. */
#include "order.h"

/* The trace and its usable moments, each with `reach` zeros on either side, and half a wavelet. */
typedef struct {
    float *re, *im, *usable, *bell, *cosine, *sine, area;
    long reach;
} tone_filter;

/* The envelope at LANES moments from t on, and whether each stands clear of the noise. */
static vec tone_envelope(const tone_filter *f, long t, float noise, ivec *is_clear) {
    const float *re = f->re + t, *im = f->im + t, *usable = f->usable + t;
    cvec even = {load(re), load(im)}, odd = {{0}, {0}};
    vec cover = load(usable);
    for (long k = 1; k <= f->reach; k++) {
        even.re += f->cosine[k] * (load(re - k) + load(re + k));
        even.im += f->cosine[k] * (load(im - k) + load(im + k));
        odd.re += f->sine[k] * (load(re - k) - load(re + k));
        odd.im += f->sine[k] * (load(im - k) - load(im + k));
        cover += f->bell[k] * (load(usable - k) + load(usable + k));
    }
    const vec swing = vsqrt(power((cvec){even.re - odd.im, even.im + odd.re})) +
                      vsqrt(power((cvec){even.re + odd.im, even.im - odd.re}));
    *is_clear = (swing * swing > 1.42f * noise * cover) & (load(usable) > 0);
    return swing / vmax(cover, splat(0.4f * f->area));
}

long KERNEL(ls_last_tone)(const float *trace, const unsigned char *cut, double turn, double blur,
                          float noise, double depth, double usual_share, float depth_share,
                          double *usual, long *last, long time, ls_work work) {
    ENTER(ls_last_tone, trace, cut, turn, blur, noise, depth, usual_share, depth_share, usual, last,
          time, work);
    REQUIRE(blur > 0 && 0 <= usual_share && usual_share < 1);
    const long reach = (long)fmin(2.5 * blur, (double)((time - 1) / 2)), padded = whole_lanes(time);
    const long length = padded + 2 * reach;
    float *traces = take(&work, 3 * length), *wavelet = take(&work, 3 * (reach + 1));
    float *envelope = take(&work, padded);
    CLAIM(work);
    tone_filter f = {traces + reach, traces + length + reach, traces + 2 * length + reach,
                     wavelet, wavelet + reach + 1, wavelet + 2 * (reach + 1), 1, reach};
    memset(traces, 0, (size_t)(3 * length) * sizeof *traces);
    for (long t = 0; t < time; t++) f.re[t] = trace[2 * t], f.im[t] = trace[2 * t + 1], f.usable[t] = !cut[t];
    const double step_re = cos(turn), step_im = sin(turn);
    double re = step_re, im = step_im;
    for (long k = 1; k <= reach; k++) {
        const double apart = (double)k / blur, next = re * step_re - im * step_im;
        f.area += 2 * (f.bell[k] = expf((float)(-apart * apart / 2)));
        f.cosine[k] = f.bell[k] * (float)re, f.sine[k] = f.bell[k] * (float)im;
        im = re * step_im + im * step_re, re = next;
    }
    ivec is_clear;
    if (isnan(depth)) {
        for (long t = 0; t < time; t += LANES) store(envelope + t, tone_envelope(&f, t, noise, &is_clear));
        depth = order_all(envelope, time, usual_share);
    }
    *usual = depth, *last = -1;
    /* Someone who is breathing is found at the first try. */
    for (long t = padded - LANES; t >= 0 && *last < 0; t -= LANES) {
        const ivec is_deep = tone_envelope(&f, t, noise, &is_clear) > depth_share * (float)depth;
        for (int lane = 0; lane < LANES; lane++)
            if (is_deep[lane] & is_clear[lane]) *last = t + lane;
    }
    return 0;
}
