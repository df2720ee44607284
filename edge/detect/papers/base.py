"""What a paper's method is given, and what it answers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.dsp.arc import along_axis
from edge.dsp.fasttime import Downconverter
from edge.dsp.numeric import vertex
from edge.dsp.rates import BREATH_BAND_HZ, strongest_line
from edge.dsp.slowtime import detrend
from hw import RadarProfile
from native.arrays import Complex, Mask, Real, Signal
from native.steps import power

RANGES_TRIED = 64
CLEAREST_SHARE = 0.3


class Take(NamedTuple):
    """Evenly spaced frames [time, samples]. `gate` [samples] marks the ranges that count."""

    profile: RadarProfile
    frames: Signal
    gate: Mask

    @property
    def rf(self) -> Real:
        """The frames, for a method that takes only real ones."""
        return self.frames.real


class Estimate(NamedTuple):
    """One person. `margin` is the method's own test statistic, divided by its threshold."""

    range_m: float
    hertz: float
    margin: float
    heart_hz: float | None = None
    silent_s: float = 0.0  # Their breathing stopped this long before the window's end.


class Method(NamedTuple):
    find: Callable[[Take], list[Estimate]]
    window_s: float
    kinds: tuple[str, ...]
    slowest_hz: float = 0.0  # This is the lowest frame rate that the method can use.


def busiest_echo(take: Take) -> tuple[float, Complex]:
    """The range within the gate that varies most (Yan 2016, eq. 7-8), and its I/Q [time].

    A jittering wall varies more than any person, so only ranges whose breathing line is nearly
    the clearest take part.
    """
    downconvert, rate_hz = Downconverter(take.profile), take.profile.frame_rate_hz
    cells, ranges_m = downconvert(take.frames), downconvert.ranges_m
    gate = np.interp(ranges_m, take.profile.ranges_m, take.gate)
    spread = power(detrend(cells)).sum(axis=0) * gate
    order = np.argsort(-spread)[: min(RANGES_TRIED, max(np.count_nonzero(gate), 1))]
    ratios = [strongest_line(along_axis(cells[:, k]), rate_hz, BREATH_BAND_HZ).ratio for k in order]
    cell = int(order[np.argmax(np.array(ratios) >= CLEAREST_SHARE * max(ratios))])
    return float(np.interp(vertex(spread, cell), range(len(ranges_m)), ranges_m)), cells[:, cell]
