"""A source's displacement, where its echo turns through an arc that gives the phase."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.dsp.arc import arc_centres, tracked_turning, turning
from native.arrays import Complex, Mask, Real
from native.steps import power

FEWEST_SAMPLES = 16


@dataclass(frozen=True)
class ArcRules:
    least_snr: float = 6.0
    """A sample must have this many times the noise's power, or the noise hides the curvature."""
    tracked_snr: tuple[float, float] = (1.5, 20.0)
    """Between these ratios to the noise, a phase that winds round with each breath is tracked. A
    stronger echo is unwrapped sample by sample, which keeps its heartbeat."""
    tracking_s: float = 0.3
    """The tracker averages over this time."""
    least_turn_rad: float = 0.3
    """If the phase has a smaller standard deviation than this, the arc counts as straight."""
    scatter: float = 0.2
    """On a clean arc, the distance from the centre varies by less than this share of the radius. In
    a shapeless cloud it varies by 0.5."""
    thinner: float = 0.8
    """The scatter about the arc must be less than this share of that about the best straight
    line."""
    cell_m: float = 0.25
    """An echo that travelled further than this would leave its cell. If the phase says that it did,
    the curve is no arc. It is the loop of a chest and a belly that are out of step."""
    breath_m: float = 0.0035
    """This is an ordinary breath. If it turns the phase half round, every strong echo draws an
    arc."""

    def wraps(self, wavenumber: float) -> bool:
        return wavenumber * self.breath_m > math.pi


class Arc(NamedTuple):
    phase: Real  # It is [time], and unwrapped. It stands still where the window is cut.
    radius: float
    centre: complex
    is_clean: bool  # This is true if the cell seems to hold one reflector.
    may_slip: bool = False  # Its echo fades near the centre, where a turn can be lost or gained.
    reach: int = 0  # The arc was drawn by the mean of this many cells on each side.


class Echo(NamedTuple):
    """A few cells [time, cells] around a source. Its own cell has the index `middle`."""

    cells: Complex
    middle: int
    cut: Mask  # [time]
    noise: float  # This is the noise's power in one sample.
    rate_hz: float


def arc_of(echo: Echo, wavenumber: float, rules: ArcRules) -> Arc | None:
    """The echo's arc, if it draws one. `wavenumber` is 0 without phase, and NaN if unknown."""
    cells, cut = echo.cells, echo.cut
    if not wavenumber or len(cut) - np.count_nonzero(cut) < FEWEST_SAMPLES:
        return None
    wraps = rules.wraps(wavenumber)
    arc = _arc(cells[:, echo.middle], echo, wraps, rules)
    if arc and wraps:
        return arc._replace(is_clean=True, may_slip=not arc.is_clean)
    if arc and cells.shape[1] > 1 and np.ptp(arc.phase) > wavenumber * rules.cell_m:
        return None
    if arc is None and wavenumber * rules.breath_m > rules.least_turn_rad and cells.shape[1] > 1:
        # An echo that travels far moves in and out of one cell, but it stays within the sum of
        # several.
        wide = _arc(cells.mean(axis=1), echo, False, rules)
        is_far = wide is not None and np.ptp(wide.phase) > math.tau
        return wide._replace(reach=cells.shape[1] // 2) if wide and is_far else None
    return arc


def _arc(trace: Complex, echo: Echo, wraps: bool, rules: ArcRules) -> Arc | None:
    whole = trace[~echo.cut]
    kept = whole - whole.sum() / len(whole)
    spread = float(np.vdot(kept, kept).real) / len(kept)
    is_strong = spread > rules.least_snr * echo.noise
    if not (is_strong or (wraps and spread > rules.tracked_snr[0] * echo.noise)):
        return None
    centre = complex(arc_centres(whole[:, None])[0])
    distance = np.abs(whole - centre)
    radius = float(distance.sum()) / len(distance)
    scatter = math.sqrt(float(power(distance - radius).sum()) / len(distance))
    across = math.sqrt(max(spread - abs(complex(kept @ kept)) / len(kept), 0) / 2)
    is_bent = spread > (rules.least_turn_rad * radius) ** 2 and scatter < rules.thinner * across
    is_clean = is_bent and scatter < rules.scatter * radius
    if wraps and not is_clean and (is_bent or is_strong):
        is_noisy = spread < rules.tracked_snr[1] * echo.noise
        span = round(rules.tracking_s * echo.rate_hz)
        phase = tracked_turning(trace - centre, span) if is_noisy else turning(trace - centre)
        return Arc(_held(phase, echo.cut), radius, centre, False)
    return Arc(_held(turning(trace - centre), echo.cut), radius, centre, True) if is_clean else None


def _held(phase: Real, cut: Mask) -> Real:
    return (np.diff(phase, prepend=phase[0]) * ~cut).cumsum() if cut.any() else phase
