"""Stage 4: make a stretch of history fit for a spectrum.

Bursts (a walker, a fidget, a bump, a gap) are cut out, arcs are straightened into chest
displacement, and the slow trend is removed.
"""

from typing import NamedTuple

import numpy as np

from edge.detect.auto.floor import FEWEST_CELLS
from edge.detect.auto.jitter import Leftover, Steadied
from edge.dsp.arc import arc_centres, turning
from edge.dsp.numeric import project_out
from edge.dsp.slowtime import detrended, trend_basis
from native.arrays import Array
from native.steps import mean_power, power, quantile

TREND_HZ = 0.05  # half the slowest breathing
ENOUGH_HZ = 20.0  # for the third harmonic of a heartbeat
SLOT_S = 0.5
# A burst moves a cell this many times harder than it moves in USUAL_SHARE of the window.
# The quickest breaths in real recordings reach about 6.
BURST_RATIO = 10.0
USUAL_SHARE = 0.65
FEWEST_STEPS_A_SLOT = 3

ARC_CELLS = 32
ARC_STRENGTH = 8.0  # power over the quiet cells', below which noise hides the curvature
SMOOTH_SHARE = 0.25  # median squared step over power; filtered noise has 0.35 or more
ARC_SCATTER = 0.2  # radial deviation over radius; a shapeless cloud has 0.5
ARC_TURN_RAD = 0.6  # deviation of phase, below which the arc is as good as straight
BREATH_M = 0.003  # deviation of an ordinary breath


class Window(NamedTuple):
    """`cells` and `cut` are [time, cells]; `moving` marks the cuts that were not mere gaps."""

    cells: Array
    cut: Array
    moving: Array
    leftover: Leftover
    rate_hz: float
    end_s: float
    is_torn: bool  # whether anything is cut

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz

    @property
    def blind_share(self) -> float:
        """The share of the time in which every cell is cut."""
        return float(self.cut.all(axis=1).mean()) if self.is_torn else 0.0

    def time_s(self, row: int) -> float:
        return self.end_s - (len(self.cells) - 1 - row) / self.rate_hz


def prepare(
    steadied: Steadied, missing: Array, rate_hz: float, end_s: float, wavenumber: float
) -> Window:
    """`wavenumber` is that of the carrier: 0 for magnitudes, NaN if unknown."""
    moved, leftover = steadied
    slot = max(FEWEST_STEPS_A_SLOT, round(SLOT_S * rate_hz))
    cut = moving = _bursts(moved, leftover.slack + leftover.unsteady, slot)
    if np.count_nonzero(missing):
        gaps = np.convolve(missing, np.ones(2 * slot))[: len(missing)] > 0  # the filter rings on
        moving &= np.convolve(gaps, np.ones(4 * slot + 1))[2 * slot : -2 * slot, None] == 0
        cut = moving | gaps[:, None]
    if not wavenumber * BREATH_M < ARC_TURN_RAD / 4:
        _straighten(moved, cut, always=wavenumber * BREATH_M > np.pi)
    if is_torn := bool(np.count_nonzero(cut)):
        bridge(moved, cut)
    every = max(int(rate_hz / ENOUGH_HZ), 1)  # only the arcs needed the full rate
    (count, start), rate_hz = divmod(len(moved), every), rate_hz / every
    cells = detrended(moved, every, trend_basis(count, TREND_HZ * count / rate_hz))
    cut, moving = cut[start::every], moving[start::every]
    if leftover.errors is not None and every > 1:
        leftover = leftover._replace(errors=leftover.errors[start::every])
    if is_torn:
        cells[cut] = 0
    return Window(cells, cut, moving, leftover, rate_hz, end_s, is_torn)


def _bursts(moved: Array, slack: Array, slot: int) -> Array:
    """Where a cell moves far harder than it usually does, widened by a slot each way."""
    slots = (len(moved) - 1) // slot
    burst = find_bursts(moved, slack, slot, slots - 1, USUAL_SHARE, BURST_RATIO)
    if not np.count_nonzero(burst):
        return np.zeros(moved.shape, bool)
    wide = np.zeros((slots + 2, moved.shape[1]), bool)
    for offset in range(4):
        wide[offset : offset + len(burst)] |= burst
    return np.repeat(wide[:-1], slot, axis=0)[-len(moved) :]


def _straighten(moved: Array, cut: Array, always: bool) -> None:
    """Replace each strong cell that runs along an arc by its angle.

    Otherwise a deep breath's harmonics outgrow its fundamental.
    """
    spread = mean_power(moved)
    chosen = spread.argsort()[-ARC_CELLS:].astype(np.intc)
    if len(spread) >= FEWEST_CELLS:
        chosen = chosen[spread[chosen] > ARC_STRENGTH * quantile(spread, 0.2)]
    elif always:  # with no quiet cells to compare, a signal is what changes smoothly
        chosen = chosen[(median_step(moved) < SMOOTH_SHARE * spread)[chosen]]
    if len(chosen):
        limits = (1e9, 0.0) if always else (ARC_SCATTER, ARC_TURN_RAD)
        straighten(moved, cut, chosen, trend_basis(len(moved), 1), *limits)


def straighten(
    moved: Array, cut: Array, chosen: Array, basis: Array, most_scatter: float, least_turn: float
) -> None:
    """Replace each `chosen` cell that runs along an arc by its angle, at the same power.

    It is an arc if, outside the cuts and in radii, it deviates from the circle by less than
    `most_scatter`, and from its mean by more than `least_turn`. The angle's part along the
    orthonormal `basis` is drift, which is left in but does not count as power.
    """
    z, weights = moved[:, chosen], (~cut[:, chosen]).astype(np.float32)
    weights /= np.maximum(weights.sum(axis=0), 1)

    def mean(values: Array) -> Array:
        return (weights * values).sum(axis=0)

    size = np.sqrt(mean(power(z - mean(z))))
    z = z - arc_centres(z, weights).astype(np.complex64)
    distance = np.abs(z)
    radius = mean(distance)
    scatter = np.sqrt(mean((distance - radius) ** 2))
    is_arc = (scatter < most_scatter * radius) & (size > least_turn * radius)
    if is_arc.any():
        angle = turning(z[:, is_arc])
        wobble = np.sqrt((weights[:, is_arc] * project_out(basis, angle) ** 2).sum(axis=0))
        scale = np.minimum(size[is_arc] / (wobble + 1e-9), radius[is_arc])
        moved[:, chosen[is_arc]] = angle * scale


def find_bursts(
    moved: Array, slack: Array, slot: int, pairs: int, usual_share: float, ratio: float
) -> Array:
    """In which of the last overlapping `pairs` of slots a cell works `ratio` times its usual.

    A slot has so many steps. Usual is the effort at `usual_share`, plus a power of `slack` a step.
    """
    recent = moved[-(pairs + 1) * slot - 1 :]
    effort = power(recent[1:] - recent[:-1]).reshape(pairs + 1, slot, -1).sum(axis=1)
    effort = effort[1:] + effort[:-1]
    return effort > ratio * (quantile(effort, usual_share, axis=0) + 2 * slot * slack)


def bridge(moved: Array, cut: Array) -> None:
    """Rebuild each cell that has a cut from its other steps, starting at zero."""
    torn = np.flatnonzero(cut.any(axis=0))
    steps = np.diff(moved[:, torn], axis=0, prepend=moved[:1, torn])
    moved[:, torn] = np.cumsum(np.where(cut[:, torn], 0, steps), axis=0)


def median_step(moved: Array) -> Array:
    """The median of each cell's squared steps."""
    return quantile(power(moved[1:] - moved[:-1]), 0.5, axis=0)
