"""Liang et al. 2017: SVD, range from deviation over kurtosis, rates from the echo's phase."""

from collections.abc import Callable

import numpy as np

from edge.detect.papers import ranging
from edge.detect.papers.base import Estimate, Method, Take
from edge.dsp import rates
from edge.dsp.enhance import singular_components
from edge.dsp.fasttime import Downconverter
from native.arrays import Real

CLUTTER_COMPONENTS = 24
# A component with this share of its energy in one line of the breathing band is a person.
BREATHING_SHARE = 0.3
LINE_BINS = 3


def as_published(frames: Real, rate_hz: float) -> Real:
    """The mildest form of eq. 31, which always drops only the strongest singular component."""
    return np.asarray(frames - np.matmul(*singular_components(frames, 1)))


def without_clutter(frames: Real, rate_hz: float) -> Real:
    """Drop only the components that do not breathe. Eq. 31 would drop a strong person too."""
    left, right = singular_components(frames, min(CLUTTER_COMPONENTS, len(frames)))
    energy = 2 * rates.spectrum(left, rate_hz, rates.BREATH_BAND_HZ)[1] ** 2 / len(left)
    lines = sum(energy[start : len(energy) - LINE_BINS + start + 1] for start in range(LINE_BINS))
    is_clutter = np.max(lines, axis=0) < BREATHING_SHARE
    return np.asarray(frames - left[:, is_clutter] @ right[is_clutter])


def measure(take: Take, clean: Callable[[Real, float], Real] = without_clutter) -> Estimate:
    profile, frames, gate = ranging.filtered(take)
    rate_hz = profile.frame_rate_hz
    frames = clean(frames.real, rate_hz)
    # The divisor is the kurtosis itself. The excess kurtosis of noise is near zero, so dividing by
    # that would give any value.
    range_m = ranging.ripple_range_m(profile, frames.std(axis=0) / ranging.kurtosis(frames), gate)
    downconvert = Downconverter(profile)
    echo = downconvert(frames)[:, np.abs(downconvert.ranges_m - range_m).argmin()]
    chest = rates.demodulate(rates.low_pass(echo, 1.2 * rates.HEART_BAND_HZ[1], rate_hz))
    breath, heart_hz = rates.vital_rates(chest, rate_hz)
    return Estimate(range_m, breath.hertz, breath.ratio / rates.LINE_RATIO, heart_hz)


def find(take: Take) -> list[Estimate]:
    return [estimate] if (estimate := measure(take)).margin >= 1 else []


METHOD = Method(find, ranging.WINDOW_S, kinds=("rf",))
