"""The heart rate in a person's chest motion, stated only when it stands clear."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from edge.auto.separate import fundamental, harmonics, orthonormal
from edge.auto.window import Window
from edge.dsp.rates import along_axis
from edge.dsp.slowtime import power, quantile, taper, vertex
from native.arrays import Array

SLOWEST_HZ, FASTEST_HZ = 48 / 60, 150 / 60
SHORTEST_WINDOW_S = 24.0
BREATH_HARMONICS = 8
LEVELLING_S = 1.5  # the motion is brought to one loudness over this span, so a twitch counts once
WANDER_HZ = 0.02  # deviation of a resting heart's rate
FLOOR_HZ = 0.8  # span of the running median under the spectrum
HARMONIC_SHARE = 0.12
OVERTONE_WEIGHT = 4.0
CLEAR_EVIDENCE, RIVAL_RATIO = 10.0, 2.0


def heart_hz(window: Window, cell: int, breath_hz: float) -> float | None:
    """The heart rate of the one person in this cell, if it can be told."""
    if window.seconds < SHORTEST_WINDOW_S or window.rate_hz < 2.2 * FASTEST_HZ:
        return None
    hertz, ratio = _spectrum(window, cell, breath_hz)
    # Noise over its estimated floor is F distributed: evidence is minus the log of its chance.
    line, floor = 1 + 2.5 * WANDER_HZ * window.seconds, 0.5 * FLOOR_HZ * window.seconds
    excess = np.maximum(ratio * (1 - 1 / (3 * line)), 1)  # the floor is a median, not a mean
    evidence = (line + floor) * np.log((line * excess + floor) / (line + floor))
    evidence = np.pad(evidence - line * np.log(excess), (0, 3 * len(ratio)))
    band = np.flatnonzero((hertz >= SLOWEST_HZ) & (hertz <= FASTEST_HZ))
    overtones = evidence[2 * band] + evidence[3 * band]
    # Overtones vouch for their fundamental only as far as that is itself in sight.
    score = evidence[band] + np.minimum(overtones, OVERTONE_WEIGHT * evidence[band])
    best = int(band[score.argmax()])
    apart_hz = np.abs(hertz[band, None] - hertz[best] * np.array([1, 2]))
    rival = score[(apart_hz > 0.1 * hertz[best]).all(axis=1)].max()
    # What is left of the breath's strongest harmonic could borrow a real pulse as its overtone.
    if abs(hertz[best] / (2 * breath_hz) - 1) < HARMONIC_SHARE:
        return None
    if score.max() < max(CLEAR_EVIDENCE, RIVAL_RATIO * rival):
        return None
    return vertex(ratio, best) * float(hertz[1])


def _spectrum(window: Window, cell: int, breath_hz: float) -> tuple[Array, Array]:
    """Frequencies, and the power of the chest's acceleration over its floor, without breathing."""
    rate_hz, usable = window.rate_hz, ~window.cut[:, cell]
    usable = usable[2:] & usable[:-2]
    chest = along_axis(window.cells[:, cell])
    phase = np.angle(fundamental(window, chest, breath_hz))
    motion = np.diff(chest, 2) * usable
    count = min(BREATH_HARMONICS, int(0.45 * rate_hz / breath_hz))
    basis = orthonormal(harmonics(phase[1:-1], count) * usable[:, None])
    motion -= basis @ (basis.T @ motion)
    loudness = np.convolve(motion**2, np.hanning(round(2 * LEVELLING_S * rate_hz)), "same")
    motion /= np.sqrt(loudness + 0.3 * quantile(loudness, 0.5) + 1e-30)
    size = fft.next_fast_len(2 * len(motion), real=True)
    step_hz = rate_hz / size
    spectrum = power(fft.rfft(motion * taper(len(motion), 0.3), size))[
        : int(3.2 * FASTEST_HZ / step_hz)
    ]
    offsets = np.arange(-round(3 * WANDER_HZ / step_hz), round(3 * WANDER_HZ / step_hz) + 1)
    spectrum = np.convolve(spectrum, np.exp(-0.5 * (offsets * step_hz / WANDER_HZ) ** 2), "same")
    hertz, span = np.arange(len(spectrum)) * step_hz, round(FLOOR_HZ / step_hz)
    starts = np.arange(0, len(spectrum) - span, span // 4)
    floor = quantile(sliding_window_view(spectrum, span)[starts], 0.5)
    return hertz, spectrum / (np.interp(hertz, (starts + span / 2) * step_hz, floor) + 1e-30)
