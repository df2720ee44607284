"""The heart rate in a person's chest motion, stated only when it stands clear."""

import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from edge.detect.auto.separate import fundamental, harmonic_basis
from edge.detect.auto.window import Window
from edge.dsp.arc import along_axis
from edge.dsp.numeric import project_out, vertex
from edge.dsp.slowtime import taper
from native.arrays import Array
from native.steps import power, quantile

SLOWEST_HZ, FASTEST_HZ = 48 / 60, 150 / 60
SHORTEST_WINDOW_S = 24.0
BREATH_HARMONICS = 8
LEVELLING_S = 1.5  # the motion is brought to one loudness over this span, so a twitch counts once
USUAL_WEIGHT = 0.3  # of the median loudness, so that a quiet moment is not blown up
WANDER_HZ = 0.02  # deviation of a resting heart's rate
FLOOR_HZ = 0.8  # span of the running median under the spectrum
HARMONIC_SHARE = 0.12
OVERTONE_WEIGHT = 4.0  # overtones vouch for their fundamental only as far as it is itself in sight
RIVAL_SHARE = 0.1  # a rate that differs by more than this is another
CLEAR_EVIDENCE, RIVAL_RATIO = 10.0, 2.0


def heart_hz(window: Window, cell: int, breath_hz: float) -> float | None:
    """The heart rate of the one person in this cell, if it can be told."""
    if window.seconds < SHORTEST_WINDOW_S or window.rate_hz < 2.2 * FASTEST_HZ:
        return None
    motion = _motion(window, cell, breath_hz)
    size = fft.next_fast_len(2 * len(motion), real=True)
    step_hz = window.rate_hz / size
    bins, span = min(int(3.2 * FASTEST_HZ / step_hz), size // 2 + 1), round(FLOOR_HZ / step_hz)
    ratio = line_spectrum(motion, taper(len(motion), 0.3), size, bins, _wander(step_hz), span)
    line, floor = 1 + 2.5 * WANDER_HZ * window.seconds, 0.5 * FLOOR_HZ * window.seconds
    low, high = math.ceil(SLOWEST_HZ / step_hz), int(FASTEST_HZ / step_hz) + 1
    best, place, score, rival = best_comb(
        ratio, line, floor, low, high, OVERTONE_WEIGHT, RIVAL_SHARE
    )
    # What is left of the breath's strongest harmonic could borrow a real pulse as its overtone.
    if abs(best * step_hz / (2 * breath_hz) - 1) < HARMONIC_SHARE:
        return None
    return place * step_hz if score >= max(CLEAR_EVIDENCE, RIVAL_RATIO * rival) else None


def _motion(window: Window, cell: int, breath_hz: float) -> Array:
    """The chest's acceleration [time - 2], without breathing and at one loudness."""
    cut = window.cut[2:, cell] | window.cut[:-2, cell]
    chest = along_axis(window.cells[:, cell].copy())
    count = min(BREATH_HARMONICS, int(0.45 * window.rate_hz / breath_hz))
    basis = harmonic_basis(fundamental(window, chest, breath_hz)[1:-1], cut, False, 2 * count)
    return even_acceleration(chest, cut, basis, _levelling(window.rate_hz), USUAL_WEIGHT)


@lru_cache(maxsize=4)
def _levelling(rate_hz: float) -> Array:
    return np.hanning(round(2 * LEVELLING_S * rate_hz)).astype(np.float32)


@lru_cache(maxsize=4)
def _wander(step_hz: float) -> Array:
    """The shape [bins] of a heart's line."""
    offsets = np.arange(-round(3 * WANDER_HZ / step_hz), round(3 * WANDER_HZ / step_hz) + 1)
    return np.exp(-0.5 * (offsets * step_hz / WANDER_HZ) ** 2).astype(np.float32)


def even_acceleration(
    chest: Array, cut: Array, basis: Array, bell: Array, usual_weight: float
) -> Array:
    """Second differences without the `cut` ones and an orthonormal `basis`, at one loudness.

    Loudness is the power under `bell`, plus `usual_weight` times the median of that.
    """
    motion = project_out(basis, np.diff(chest, 2) * ~cut)
    loudness = np.convolve(motion**2, bell, "same")
    return motion / np.sqrt(loudness + usual_weight * quantile(loudness, 0.5) + 1e-30)


def line_spectrum(
    motion: Array, taper: Array, size: int, bins: int, bell: Array, span: int
) -> Array:
    """A power spectrum, smoothed by `bell`, over its running median of `span` bins."""
    spectrum = np.convolve(power(fft.rfft(motion * taper, size)[:bins]), bell, "same")
    starts = np.arange(0, bins - span, span // 4)
    floors = quantile(sliding_window_view(spectrum, span)[starts], 0.5)
    floor = np.interp(np.arange(bins), starts + span / 2, floors)
    return spectrum / (floor.astype(np.float32) + 1e-30)


def best_comb(
    ratio: Array,
    line: float,
    floor: float,
    low: int,
    high: int,
    overtone_weight: float,
    rival_share: float,
) -> tuple[int, float, float, float]:
    """The bin from `low` to before `high` with most evidence for a line and two overtones.

    `line` and `floor` are the independent bins behind the top and the bottom of `ratio`.
    Overtones add at most `overtone_weight` times their fundamental's evidence. Returns the bin,
    its place between bins, its score, and the best score further than `rival_share` of its
    frequency from it and from its double.
    """
    # Noise over its estimated floor is F distributed: evidence is minus the log of its chance.
    excess = np.maximum(ratio.astype(float) * (1 - 1 / (3 * line)), 1)  # a median, not a mean
    evidence = (line + floor) * np.log((line * excess + floor) / (line + floor))
    evidence = np.concatenate([evidence - line * np.log(excess), np.zeros(2 * len(ratio))])
    band = np.arange(low, high)
    overtones = evidence[2 * band] + evidence[3 * band]
    score = evidence[band] + np.minimum(overtones, overtone_weight * evidence[band])
    best = low + int(score.argmax())
    apart = np.minimum(np.abs(band - best), np.abs(band - 2 * best))
    rival = score[apart > rival_share * best].max(initial=0)
    return best, vertex(ratio, best), float(score.max()), float(rival)
