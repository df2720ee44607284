"""What a radar sees right now, for whoever aims its antennas."""

from typing import NamedTuple

import numpy as np

from edge.box.reach import quiet_minute
from edge.box.selftest import decibels, noise_of
from edge.detect.engine import Finding
from edge.dsp.fasttime import sweep_points, sweeps_of
from hw import Block, RadarProfile
from hw.vna.ranging import LEAD_SAMPLES, window_of
from native.arrays import Real

MOST_POINTS = 128
FEWEST_FRAMES = 4


class Curve(NamedTuple):
    """Sizes in dB over one unit of the samples, evenly spaced from `first` to `last`."""

    first: float
    last: float
    decibels: list[float]


class Sight(NamedTuple):
    """Only an analyser has `s21` against frequency, and a direct wave at a known place."""

    echoes: Curve
    strongest_m: float
    noise_db: float
    s21: Curve | None = None
    direct_db: float | None = None


def sight_of(profile: RadarProfile, block: Block) -> Sight | None:
    """None if there are too few frames, or if they have no ranges or are not numbers."""
    frames = block.frames.astype(np.complex64 if profile.iq else np.float32)
    if len(frames) < FEWEST_FRAMES or profile.samples == 1 or not np.isfinite(frames).all():
        return None
    still, ranges_m = frames.mean(axis=0), profile.ranges_m
    sizes = _envelope(still) if profile.kind == "rf" else np.abs(still)
    echoes = _curve(ranges_m[0], ranges_m[-1], sizes)
    sight = Sight(echoes, max(float(ranges_m[sizes.argmax()]), 0.0), decibels(noise_of(frames)))
    if not (points := sweep_points(profile)):
        return sight
    window, middle_hz = window_of(points), profile.carrier_hz or 0.0
    s21 = np.abs(sweeps_of(still, points)) * window.sum() / (window * profile.samples)
    half_hz = (profile.sweep_hz or 0.0) * (points - 1) / points / 2
    return sight._replace(
        s21=_curve(middle_hz - half_hz, middle_hz + half_hz, s21),
        direct_db=decibels(sizes[LEAD_SAMPLES - 1 : LEAD_SAMPLES + 2].max()),
    )


def forecast_m(finding: Finding) -> float | None:
    """The depth of a quiet minute in the present noise. None while the detector states no depth."""
    depth = finding.depth
    if depth is None or depth.present is None or depth.short is None:
        return None
    return depth.present.depth_m(quiet_minute(depth.present, depth.short, has_company=True))


def _envelope(still: Real) -> Real:
    """The size of the analytic signal, without the receiver's offset."""
    return np.abs(2 * np.fft.ifft(np.fft.rfft(still - np.median(still)), len(still)))


def _curve(first: float, last: float, sizes: Real) -> Curve:
    starts = np.unique(np.linspace(0, len(sizes), MOST_POINTS, endpoint=False).astype(int))
    peaks = np.maximum.reduceat(sizes, starts).tolist()
    return Curve(float(first), float(last), [round(decibels(peak), 1) for peak in peaks])
