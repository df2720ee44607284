"""The results of `measure`. docs/python.md describes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from edge.summary import Summary
from native.arrays import Real

STATUSES = BREATHING, PAUSED, STOPPED, UNSEEN = "breathing", "paused", "stopped", "unseen"


@dataclass(frozen=True, kw_only=True, eq=False)
class Series:
    """One person, with a value for each second in which they were reported.

    `status` is "breathing", "paused", "stopped", or "unseen" while the radar is blind. A value that
    is not known is NaN. So is the rate, unless they are breathing.
    """

    time_s: Real
    status: NDArray[np.str_]
    range_m: Real
    breaths_per_min: Real
    snr_db: Real
    heart_bpm: Real
    confidence: Real


@dataclass(frozen=True, kw_only=True, eq=False)
class ChestMotion:
    """One person's waveform, at eight samples a second. It is NaN where it was not seen.

    Without `is_mm` it has no unit. `breaths_s` holds the time of each breath's peak, and is empty
    if single breaths are lost in the noise. `pauses_s` [pauses, 2] holds each one's start and end.
    """

    time_s: Real
    motion: Real
    is_mm: bool
    breaths_s: Real
    pauses_s: Real


@dataclass(frozen=True, kw_only=True, eq=False)
class Measurement:
    """The keys of `series` and `waveforms` are the ids of the summary's people."""

    summary: Summary
    series: dict[int, Series]
    waveforms: dict[int, ChestMotion]
