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
# The background has three memories: for a sample that is still, one that moves a little, and one
# that moves a lot. The two thresholds between them are in standard deviations of the noise.
MEMORY_S = (10.0, 40.0, 2.0)
MOTION_DEVIATIONS = (3.0, 100.0)
RANK, ITERATIONS = 1, 200
# These two are multiples of the level of the map's noisiest range. Half of lambda is small, so the
# fit is close to one of least absolute error. A person's few ranges seldom change such a fit.
SPARSE_LEVELS = 0.1
PRESENT_LEVELS = 3.4  # Rayleigh noise passes its mean by this less than once in a million cells
LINE_RATIO = 8.0  # A peak of H this far over its median is a person. Drift reaches half of it.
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


def factorise(y: Real) -> tuple[Real, Real]:
    """Step C, eq. 22-37, as published: W and H of the clutter, from a random start."""
    rng = np.random.default_rng(0)
    w, h = (rng.uniform(0.5, 1.5, shape) for shape in ((len(y), RANK), (RANK, y.shape[1])))
    return rnmf(y, w, h * y.mean() / RANK, 2 * SPARSE_LEVELS * level_of(y), ITERATIONS)[:2]


def level_of(y: Real) -> float:
    return float(np.median(y, axis=1).max()) + 1e-30


def guarded(h: Real) -> Real:
    """Flatten a row of H that has learnt a strong person's line. This is not in the paper."""
    medians = np.median(h, axis=1, keepdims=True)
    return np.where(h.max(axis=1, keepdims=True) > LINE_RATIO * medians, medians, h)


def find(take: Take) -> list[Estimate]:
    """The guard is used only where the published rule finds nobody."""
    profile = take.profile
    frames = enhanced(profile, aligned(profile, take.rf))
    y = range_frequency(profile, frames).values
    (w, h), threshold = factorise(y), PRESENT_LEVELS * level_of(y)
    for clutter in (w @ h, w @ guarded(h)):
        if (s := np.maximum(y - clutter - threshold, 0) * take.gate[:, None]).any():
            break
    else:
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
