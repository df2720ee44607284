"""The heart rate in a person's chest motion, stated only when it stands clear."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from edge.detect.facts import HEART_HZ
from edge.dsp.numeric import project_out, vertex
from edge.dsp.slowtime import detrend, harmonics, narrow_band, orthonormal, taper
from native.arrays import Mask, Real
from native.steps import power, quantile


@dataclass(frozen=True)
class HeartRules:
    shortest_s: float = 24.0
    """A window must be this long, to hold twenty of the slowest beats."""
    enough_hz: float = 20.0
    """This sample rate is enough for the third harmonic of a heartbeat."""
    breath_harmonics: int = 8
    """This many harmonics of the breathing are taken out. For the slowest usual breathing, they
    reach the heart's band."""
    levelling_s: float = 1.5
    """The motion is brought to one loudness over this span, so that a twitch counts once."""
    usual_weight: float = 0.3
    """This share of the median loudness is added first, so that a quiet moment is not amplified too
    much."""
    wander_hz: float = 0.02
    """A resting heart's rate has this standard deviation."""
    floor_hz: float = 0.8
    """The spectrum's floor is a running median of this width."""
    overtone_weight: float = 4.0
    """Overtones add at most this many times the evidence of their fundamental."""
    harmonic_share: float = 0.16
    """A line within this share of the breath's second harmonic may be a remnant of it."""
    rival_share: float = 0.1
    """A rate that differs from the best by more than this share is its rival."""
    evidence: float = 10.0
    """The best rate must have this much evidence. It was set on recordings with an ECG."""
    rival_ratio: float = 2.0
    """It must also have this many times the evidence of its rival. That was set on the same
    recordings."""


def heart_hz(
    chest: Real, cut: Mask, rate_hz: float, breath_hz: float, rules: HeartRules
) -> float | None:
    """The heart rate in one person's motion [time], if it can be told."""
    seconds = len(chest) / rate_hz
    if seconds < rules.shortest_s or rate_hz < 2.2 * HEART_HZ[1]:
        return None
    every = max(int(rate_hz / rules.enough_hz), 1)
    start, rate_hz = len(chest) % every, rate_hz / every
    chest = detrend(chest[start:].reshape(-1, every).mean(axis=1), 0.05 * seconds)
    motion = _acceleration(chest, cut[start::every], rate_hz, breath_hz, rules)
    ratio, step_hz = _lines(motion, rate_hz, rules)
    line, floor = 1 + 2.5 * rules.wander_hz * seconds, 0.5 * rules.floor_hz * seconds
    # Noise over its estimated floor is F distributed: evidence is minus the log of its chance.
    # The factor allows for the floor being a median, and not a mean.
    excess = np.maximum(ratio * (1 - 1 / (3 * line)), 1)
    evidence = (line + floor) * np.log((line * excess + floor) / (line + floor))
    evidence = np.concatenate([evidence - line * np.log(excess), np.zeros(2 * len(ratio))])
    band = np.arange(math.ceil(HEART_HZ[0] / step_hz), int(HEART_HZ[1] / step_hz) + 1)
    overtones = evidence[2 * band] + evidence[3 * band]
    score = evidence[band] + np.minimum(overtones, rules.overtone_weight * evidence[band])
    best = int(band[score.argmax()])
    apart = np.minimum(np.abs(band - best), np.abs(band - 2 * best))
    rival = score[apart > rules.rival_share * best].max(initial=0)
    is_harmonic = abs(best * step_hz / (2 * breath_hz) - 1) < rules.harmonic_share
    if is_harmonic or score.max() < max(rules.evidence, rules.rival_ratio * rival):
        return None
    return vertex(ratio, best) * step_hz


def _acceleration(
    chest: Real, cut: Mask, rate_hz: float, breath_hz: float, rules: HeartRules
) -> Real:
    """The chest's acceleration [time - 2], without breathing and at one loudness."""
    kept = ~(cut[2:] | cut[:-2])
    width_hz = max(0.12 * breath_hz, 0.7 * rate_hz / len(chest))
    breath = narrow_band(chest, rate_hz, breath_hz, width_hz)[1:-1]
    count = max(min(rules.breath_harmonics, int(0.45 * rate_hz / breath_hz)), 1)
    motion = project_out(orthonormal(harmonics(breath, count) * kept), np.diff(chest, 2) * kept)
    loudness = np.convolve(motion**2, np.hanning(round(2 * rules.levelling_s * rate_hz)), "same")
    return np.asarray(
        motion / np.sqrt(loudness + rules.usual_weight * quantile(loudness, 0.5) + 1e-30)
    )


def _lines(motion: Real, rate_hz: float, rules: HeartRules) -> tuple[Real, float]:
    """A spectrum, smoothed to a heart's line, over its running median; and its step in hertz."""
    size = scipy.fft.next_fast_len(2 * len(motion), real=True)
    step_hz = rate_hz / size
    bins = min(int(3.2 * HEART_HZ[1] / step_hz), size // 2 + 1)
    reach, span = round(3 * rules.wander_hz / step_hz), round(rules.floor_hz / step_hz)
    bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step_hz / rules.wander_hz) ** 2)
    spectrum = power(scipy.fft.rfft(motion * taper(len(motion), 0.3), size)[:bins])
    spectrum = np.convolve(spectrum, bell, "same")
    starts = np.arange(0, bins - span, span // 4)
    floors = quantile(sliding_window_view(spectrum, span)[starts], 0.5)
    return spectrum / (np.interp(np.arange(bins), starts + span / 2, floors) + 1e-30), step_hz
