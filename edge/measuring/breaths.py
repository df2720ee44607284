"""The single breaths and the still spells in a long waveform."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.facts import BREATH_SHARE, SHALLOW_SHARE
from edge.detect.step3_sources.follow import FollowingRules
from edge.detect.step4_evidence.reading import STRENGTH_S
from edge.detect.step4_evidence.track import TrackingRules
from edge.detect.step4_evidence.waveform import RATE_HZ
from edge.dsp.numeric import runs_of
from edge.dsp.slowtime import running_mean
from edge.dsp.turns import extremes, turns_among
from edge.measuring.pauses import is_within
from edge.measuring.stitching import Stretch
from native.arrays import Real

NARROWEST_HZ = 0.5  # A gasp needs this band, however slow its rhythm is.
SWAY_SHARE = 0.5  # Motion below this share of a person's slowest rate is sway.
# Single breaths are counted if they have this many times the noise's power in their band.
COUNTED_RATIO = 6.0
USUAL_S = 121  # A person's usual depth is the median over this many seconds of their breathing.
SINE_SWING = 2 * math.sqrt(2)  # A sine of unit power spans this, from its trough to its peak.


class Breathing(NamedTuple):
    """What the detector knows of a person: their rates, and their strength."""

    slowest_hz: float
    usual_hz: float
    fastest_hz: float
    snr_db: float

    @property
    def top_hz(self) -> float:
        return max(FollowingRules().band_ratio * self.fastest_hz, NARROWEST_HZ)

    @property
    def pause_s(self) -> float:
        return TrackingRules().shortest_pause_s(self.usual_hz)

    @property
    def noise_share(self) -> float:
        """The noise's power up to `top_hz`, over the power of the breaths."""
        return float(STRENGTH_S * self.top_hz / 10 ** (self.snr_db / 10))


def breaths_and_still_spells(
    stretch: Stretch, breathing: Breathing, reported_s: Real
) -> tuple[Real, Real]:
    """The time of each peak, and the start and end [spells, 2] of each still spell.

    `reported_s` [pauses, 2] holds the pauses that the detector has reported.
    """
    time_s, is_seen = stretch.time_s, np.isfinite(stretch.motion)
    span = round(breathing.pause_s * RATE_HZ)
    middles = slice(span // 2, max(len(time_s) - (span - 1) // 2, 0))
    breathes = is_seen[middles] & ~is_within(time_s[middles], reported_s)
    if breathing.noise_share > 1 / COUNTED_RATIO or not breathes.any():
        return np.zeros(0), np.zeros((0, 2))
    smooth, level = _filtered(
        np.interp(time_s, time_s[is_seen], stretch.motion[is_seen]), breathing
    )
    power = _running_power(level, span)
    usual = np.interp(time_s, *_usual_power(time_s[middles][breathes], power[breathes]))
    # Levelling takes out sway, but it also makes a held breath seem to sink.
    power = np.minimum(power, _running_power(smooth, span))
    is_whole = running_mean(is_seen.astype(float), span) > 1 - 0.5 / span
    is_still = is_whole & (power < (SHALLOW_SHARE + breathing.noise_share) * usual[middles])
    is_paused = np.convolve(is_still, np.ones(span)) > 0
    scaled = level / np.sqrt(usual)
    turns = turns_among(scaled, extremes(scaled), BREATH_SHARE * SINE_SWING, 1.0)
    peaks = turns.time_s[np.diff(turns.level, prepend=scaled[0]) > 0].astype(int)
    still_s = time_s[np.subtract(runs_of(is_paused), [0, 1])]
    return time_s[peaks[is_seen[peaks] & ~is_paused[peaks]]], still_s


def _filtered(motion: Real, breathing: Breathing) -> tuple[Real, Real]:
    """The motion without what is too quick for a breath; and also without what is too slow."""
    hertz = np.arange(len(motion)) * RATE_HZ / (2 * len(motion))
    terms = scipy.fft.dct(motion) / (1 + (hertz / breathing.top_hz) ** 8)
    levelling = np.minimum(hertz / (SWAY_SHARE * breathing.slowest_hz), 1) ** 2
    return scipy.fft.idct(terms), scipy.fft.idct(terms * levelling)


def _running_power(motion: Real, span: int) -> Real:
    return running_mean(motion**2, span) - running_mean(motion, span) ** 2


def _usual_power(time_s: Real, power: Real) -> tuple[Real, Real]:
    """The power of the breaths about each second. A median is not raised by a fidget."""
    time_s, power = time_s[:: round(RATE_HZ)], power[:: round(RATE_HZ)]
    if len(power) <= USUAL_S:
        return time_s, np.full(len(power), np.median(power) + 1e-30)
    return time_s, scipy.ndimage.median_filter(power, USUAL_S) + 1e-30
