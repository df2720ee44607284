"""Yang et al. 2019: a person is there if the kurtosis and the spectrum give the same range."""

from typing import NamedTuple

import numpy as np

from edge.detect.papers import ranging
from edge.detect.papers.base import Estimate, Method, Take
from edge.dsp.enhance import advance_normalise
from edge.dsp.rates import BREATH_BAND_HZ, accumulate, spectrum

AGREEMENT_M = 0.5
# This departs from the paper. The automatic gain brings an echo to full scale if it moves more than
# all echoes beyond it. So a jittering wall ripples as a person does, and the person is the furthest
# ripple that reaches this share of the highest.
TIE_SHARE = 0.4


class Ranges(NamedTuple):
    by_kurtosis_m: float
    by_spectrum_m: float
    hertz: float

    @property
    def apart_m(self) -> float:
        """Eq. 30."""
        return abs(self.by_kurtosis_m - self.by_spectrum_m)


def measure(take: Take, tie_share: float = TIE_SHARE) -> Ranges:
    """A `tie_share` of 1 is the published rule: the highest ripple."""
    profile, frames, gate = ranging.filtered(take)
    tail = round(ranging.HAMMING_WIDTHS * profile.pulse_width_m / (profile.range_step_m or 1.0))
    frames = advance_normalise(frames.real, tail)
    # Eq. 20. Only a negative excess marks a person; the gain leaves positive spikes before one.
    excess = np.minimum(ranging.kurtosis(frames) - 3, 0)
    by_kurtosis_m = ranging.ripple_range_m(profile, excess, gate, tie_share)
    hertz, sizes = spectrum(frames, profile.frame_rate_hz, BREATH_BAND_HZ, padding=8)
    sharp = accumulate(sizes * gate)
    line = int((sharp**2).sum(axis=1).argmax())  # eq. 26-27
    return Ranges(by_kurtosis_m, float(profile.ranges_m[sharp[line].argmax()]), float(hertz[line]))


def find(take: Take) -> list[Estimate]:
    ranges = measure(take)
    if ranges.apart_m > AGREEMENT_M:
        return []
    return [Estimate(ranges.by_kurtosis_m, ranges.hertz, AGREEMENT_M / max(ranges.apart_m, 0.05))]


METHOD = Method(find, ranging.WINDOW_S, kinds=("rf",))
