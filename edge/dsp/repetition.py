"""The period at which a complex trace repeats, whatever its shape."""

import numpy as np
import scipy

from edge.dsp.numeric import vertex
from native.arrays import Complex
from native.steps import power

SHORTEST_S = 0.65  # This is the period of the quickest breathing.
TREND_S, SMOOTHING_S = 4.0, 0.3
# A trace repeats after two periods nearly as well as after one. So the period is the first lag with
# this share of the best likeness.
FIRST_SHARE = 0.7


def repetition(trace: Complex, rate_hz: float) -> tuple[float, float]:
    """The rate at which a trace repeats, and its correlation with itself one period later."""
    trace = _smoothed(trace - _smoothed(trace, TREND_S * rate_hz), SMOOTHING_S * rate_hz)
    count, shortest = len(trace), max(round(SHORTEST_S * rate_hz), 1)
    alike = scipy.fft.ifft(power(scipy.fft.fft(trace, scipy.fft.next_fast_len(2 * count)))).real
    alike = alike[: count // 2] / (count - np.arange(count // 2)) * count / (alike[0] + 1e-30)
    is_peak = (alike[1:-1] > alike[:-2]) & (alike[1:-1] >= alike[2:]) & (alike[1:-1] > 0)
    lags = np.flatnonzero(is_peak[shortest - 1 :]) + shortest
    if not len(lags):
        return 0.0, 0.0
    lag = int(lags[(alike[lags] >= FIRST_SHARE * alike[lags].max()).argmax()])
    return rate_hz / vertex(alike, lag), float(alike[lag])


def _smoothed(trace: Complex, samples: float) -> Complex:
    bell = np.hanning(min(max(round(samples), 1), len(trace)) + 2)[1:-1]
    return np.asarray(np.convolve(trace, bell / bell.sum(), "same"))
