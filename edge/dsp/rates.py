"""Rates from a chest's motion, as the papers' methods measure them."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from edge.dsp.arc import along_axis, arc_centres, turning
from edge.dsp.filters import butterworth
from edge.dsp.numeric import vertex
from edge.dsp.slowtime import detrend, taper
from native.arrays import Complex, Kind, Real
from native.kernels.sos import sosfilt

BREATH_BAND_HZ = (0.1, 0.8)
HEART_BAND_HZ = (0.8, 2.5)
# A line counts when it has this many times its band's median power. The papers that need
# such a test give none.
LINE_RATIO = 30.0
HEART_RATIO = 15.0
DRIFT_SHARE = 0.3
HARMONIC_BINS = 1.0
ACCUMULATIONS = 4


class Line(NamedTuple):
    hertz: float
    ratio: float  # This is its power over the median of its band.


def spectrum(
    values: Real, rate_hz: float, band_hz: tuple[float, float], padding: int = 1
) -> tuple[Real, Real]:
    """Frequencies in a band, and the magnitudes there of real `values` along time."""
    size = padding * len(values)
    hertz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    inside = (hertz >= band_hz[0]) & (hertz <= band_hz[1])
    return hertz[inside], np.abs(scipy.fft.rfft(values, size, axis=0)[inside])


def accumulate(magnitudes: Real) -> Real:
    """The four-fold frequency accumulator (Yang 2019, eq. 24-25; Liang 2017, eq. 49).

    Each pass is the squared magnitude of a one-sided spectrum. It sharpens the highest peak,
    and does not change which that is.
    """
    for _ in range(ACCUMULATIONS):
        magnitudes = (magnitudes / (magnitudes.max() or 1.0)).astype(float) ** 2
    return magnitudes


def strongest_line(
    trace: Real, rate_hz: float, band_hz: tuple[float, float], avoid_hz: float | None = None
) -> Line:
    """The highest peak in a band, leaving out the first harmonics of `avoid_hz`."""
    hertz, sizes = spectrum(detrend(trace) * taper(len(trace), 0.5), rate_hz, (0, band_hz[1]), 8)
    inside = hertz >= band_hz[0]
    is_peak = inside & np.r_[False, (sizes[1:-1] > sizes[:-2]) & (sizes[1:-1] >= sizes[2:]), False]
    if avoid_hz:
        apart_hz = np.abs(hertz[:, None] - avoid_hz * np.arange(1, 4)).min(axis=1)
        is_peak &= apart_hz > HARMONIC_BINS * rate_hz / len(trace)
    if not is_peak.any():
        return Line(band_hz[0], 0.0)
    best = int(accumulate(sizes * is_peak).argmax())
    place = np.interp(vertex(sizes, best), np.arange(len(hertz)), hertz)
    # Drift rises towards zero frequency, and its last ripple must not count as a line.
    below = sizes[(hertz > 0.3 * place) & (hertz < 0.7 * place) & ~inside]
    floor = max(np.median(sizes[inside]), 0 if avoid_hz else DRIFT_SHARE * below.max(initial=0))
    return Line(float(place), float((sizes[best] / (floor + 1e-30)) ** 2))


def vital_rates(chest: Real, rate_hz: float) -> tuple[Line, float | None]:
    """The breathing line of a real trace [time], and its heart rate in hertz if that shows."""
    breath = strongest_line(chest, rate_hz, BREATH_BAND_HZ)
    heart = strongest_line(chest, rate_hz, HEART_BAND_HZ, avoid_hz=breath.hertz)
    is_clear = heart.ratio > HEART_RATIO and rate_hz > 2 * HEART_BAND_HZ[1]
    return breath, heart.hertz if is_clear else None


def low_pass(values: NDArray[Kind], cutoff_hz: float, rate_hz: float) -> NDArray[Kind]:
    """A trace [time] through a fifth-order Butterworth filter both ways, so without delay."""
    if cutoff_hz >= 0.45 * rate_hz:
        return values
    sos = butterworth(5, cutoff_hz, rate_hz, "low")
    pad = min(len(values) - 1, round(4 * rate_hz / cutoff_hz))
    mean = values.mean()
    padded = np.pad(values - mean, pad, mode="reflect")
    parts = np.stack([padded.real, padded.imag])
    for _ in range(2):
        parts = sosfilt(sos, parts, 1)[:, ::-1]
    real, imaginary = parts[:, pad : pad + len(values)]
    return np.asarray(mean + (real + 1j * imaginary if np.iscomplexobj(values) else real))


def demodulate(trace: Complex) -> Real:
    """Chest motion, to some scale, from a complex trace [time]: its angle about the arc's centre.

    A short arc in noise has no centre to find, and is as good as straight.
    """
    centred = trace - arc_centres(trace[:, None])[0]
    radius = np.abs(centred)
    is_ring = radius.std() < 0.35 * radius.mean() and np.abs(np.diff(turning(centred))).max() < 2
    return turning(centred) if is_ring else along_axis(trace)
