"""The steps that Yang 2019 and Liang 2017 share: their front end, and range by a windowed FT."""

from dataclasses import replace

import numpy as np

from edge.detect.papers.base import Take
from edge.dsp.enhance import band_pass, block_mean
from edge.dsp.numeric import vertex
from edge.dsp.slowtime import detrend
from hw import RadarProfile
from native.arrays import Mask, Real
from native.kernels.fir import downconvert

WINDOW_S = 512 / 29
# These are the papers' figures for their 400 MHz radar. They scale with the carrier and the pulse.
CUTOFFS_OVER_CARRIER = (366 / 400, 1711 / 400)
SMOOTHING_CYCLES = 7 / 82.5
HAMMING_WIDTHS = 12.8  # In the papers this is 512 samples, or 2.33 m.
CLEAR_RIPPLE = 3.0  # A ripple stands clear if it is this many times the median.
RIPPLE_OVER_CARRIER = np.linspace(600, 1200, 13) / 400


def filtered(take: Take) -> Take:
    """Mean and trend removal, the Butterworth pair, and smoothing (Yang 2019, eq. 9-15)."""
    profile, step_m = take.profile, take.profile.range_step_m or 1.0
    low_hz, high_hz = (ratio * (profile.carrier_hz or 0.0) for ratio in CUTOFFS_OVER_CARRIER)
    count = round(SMOOTHING_CYCLES * 2 * np.pi / (profile.wavenumber * step_m))
    count = max(1, min(count, profile.samples // 16))
    # Removing each sample's trend also removes the one mean of eq. 9.
    frames = block_mean(band_pass(profile, detrend(take.rf), low_hz, high_hz), count)
    profile = replace(
        profile,
        samples=frames.shape[1],
        range_step_m=step_m * count,
        range_start_m=profile.range_start_m + step_m * (count - 1) / 2,
    )
    return Take(profile, frames, take.gate[::count][: profile.samples])


def kurtosis(frames: Real) -> Real:
    """Each sample's kurtosis over time (Yang 2019, eq. 19). Noise has 3, and a sine has 1.5."""
    squares = frames.astype(float) ** 2
    return np.asarray(((squares**2).mean(axis=0) + 3e-60) / (squares.mean(axis=0) ** 2 + 1e-60))


def ripple_range_m(profile: RadarProfile, statistic: Real, gate: Mask, tie: float = 1.0) -> float:
    """Where a statistic [samples] ripples most near twice the carrier (Yang 2019, eq. 21-23).

    Of peaks that stand clear and reach `tie` of the highest, the furthest wins.
    """
    step_m = profile.range_step_m or 1.0
    length = int(min(HAMMING_WIDTHS * profile.pulse_width_m / step_m, profile.samples)) | 1
    window, centred = np.hamming(length), (statistic - np.median(statistic))[None]
    strength = np.zeros(profile.samples)
    for ratio in RIPPLE_OVER_CARRIER:
        wave = np.exp(-1j * ratio * profile.wavenumber * step_m * np.arange(length))
        spectrum = downconvert(centred, window * wave, 1, np.ones(centred.shape[1], complex))[0]
        strength = np.maximum(strength, np.abs(spectrum))
    least, strength = CLEAR_RIPPLE * np.median(strength), strength * gate
    last = int(np.flatnonzero(strength >= np.clip(least, tie * strength.max(), strength.max()))[-1])
    first = max(last - length // 2, 0)
    return profile.range_start_m + step_m * vertex(
        strength, first + int(strength[first : last + 1].argmax())
    )
