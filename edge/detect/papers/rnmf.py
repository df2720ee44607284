"""Shi et al. 2021: align, enhance, and keep the sparse part of the range-frequency map."""

from typing import NamedTuple

import numpy as np

from edge.detect.papers.base import Estimate, Method, Take
from edge.dsp.align import DirectWave
from edge.dsp.enhance import advance_normalise, band_pass
from edge.dsp.rates import spectrum, strongest_line
from hw import RadarProfile
from native.arrays import Real
from native.kernels.align import shift_frames
from native.kernels.rnmf import rnmf

BAND_HZ = (0.1, 0.6)
# The background's memory at a still, a micro-moving and a macro-moving sample, and the two
# thresholds between them, in deviations of the noise.
MEMORY_S = (10.0, 40.0, 2.0)
MOTION_DEVIATIONS = (3.0, 100.0)
RANK, ITERATIONS = 2, 50
# Half of lambda, in units of the level of the map's noisiest range. Its Rayleigh noise passes
# its mean by this much less than once in a million cells.
THRESHOLD_LEVELS = 3.4
TAIL_WIDTHS = 6.0


class Map(NamedTuple):
    """A range-frequency map [samples, frequencies]."""

    hertz: Real
    values: Real


def aligned(profile: RadarProfile, frames: Real) -> Real:
    """Step A, eq. 10-12. The reference is the mean frame."""
    return shift_frames(frames, DirectWave(profile, frames.mean(axis=0)).shifts(frames))


def subtract_background(frames: Real, rate_hz: float) -> Real:
    """Eq. 13: an exponential average that slows down where something moves a little."""
    background = frames.mean(axis=0)
    noise = np.median(np.abs(np.diff(frames[:9], axis=0))) / 0.954
    low, high = (np.float32(deviations * noise) for deviations in MOTION_DEVIATIONS)
    still, micro, macro = (np.float32(1 - np.exp(-1 / (rate_hz * s))) for s in MEMORY_S)
    moving = np.empty_like(frames)
    for frame, row in zip(frames, moving, strict=True):
        size = np.abs(np.subtract(frame, background, out=row))
        background += row * (
            still + (micro - still) * (size > low) + (macro - micro) * (size > high)
        )
    return moving


def enhanced(profile: RadarProfile, frames: Real) -> Real:
    """Step B: background subtraction, a band-pass as wide as the pulse, advance normalisation."""
    carrier_hz, half_hz = profile.carrier_hz or 0.0, (profile.bandwidth_hz or 0.0) / 2
    moving = subtract_background(frames, profile.frame_rate_hz)
    moving = band_pass(
        profile, moving, max(carrier_hz - half_hz, carrier_hz / 8), carrier_hz + half_hz
    )
    tail = round(TAIL_WIDTHS * profile.pulse_width_m / (profile.range_step_m or 1.0))
    return advance_normalise(moving, tail)


def range_frequency(profile: RadarProfile, frames: Real) -> Map:
    hertz, sizes = spectrum(frames - frames.mean(axis=0), profile.frame_rate_hz, BAND_HZ)
    return Map(hertz, np.ascontiguousarray(sizes.T))


def decompose(y: Real) -> tuple[Real, Real, float]:
    """Step C, eq. 22: the clutter WH, the sparse part S, and the threshold lambda / 2."""
    levels = np.median(y, axis=1)
    threshold = THRESHOLD_LEVELS * float(levels.max()) + 1e-30
    # Both rows of H start broadband, one flat and one falling, so that neither starts on a person.
    h = np.stack([np.ones(y.shape[1]), np.linspace(0.3, 0.01, y.shape[1])])
    w, h, _ = rnmf(y, np.stack([levels, levels], axis=1), h, threshold / 4, ITERATIONS)
    w, h, s = rnmf(y, w, _broadband(h), 2 * threshold, 0)
    return w @ h, np.maximum(s, 0), threshold


def _broadband(h: Real) -> Real:
    """Each row of H replaced by its median. Left free, H learns a strong person's line."""
    return np.repeat(np.median(h, axis=1, keepdims=True), h.shape[1], axis=1)


def find(take: Take) -> list[Estimate]:
    profile = take.profile
    frames = enhanced(profile, aligned(profile, take.rf))
    _, s, threshold = decompose(range_frequency(profile, frames).values)
    s *= take.gate[:, None]
    if not s.any():
        return []
    sample, column = (int(index) for index in np.unravel_index(s.argmax(), s.shape))
    reach_m = 3 * profile.pulse_width_m
    weights = s[:, column] ** 2 * (np.abs(profile.ranges_m - profile.ranges_m[sample]) < reach_m)
    return [
        Estimate(
            range_m=float(np.average(profile.ranges_m, weights=weights)),
            hertz=strongest_line(frames[:, sample], profile.frame_rate_hz, BAND_HZ).hertz,
            margin=float(1 + s.max() / threshold) ** 2,
        )
    ]


METHOD = Method(find, window_s=60.0, kinds=("rf",))
