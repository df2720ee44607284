"""Stage 4: make a stretch of history fit for a spectrum.

Bursts (a walker, a fidget, a bump, a gap) are cut out, arcs are straightened into chest
displacement, and the slow trend is removed.
"""

from dataclasses import dataclass

import numpy as np

from edge.auto.floor import FEWEST_CELLS
from edge.auto.jitter import Leftover, Steadied, cell_power
from edge.dsp.arc import arc_centres, turning
from edge.dsp.slowtime import detrend, power, quantile
from native.arrays import Array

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


@dataclass(frozen=True)
class Window:
    """`cells` and `cut` are [time, cells]; `moving` marks the cuts that were not mere gaps."""

    cells: Array
    cut: Array
    moving: Array
    leftover: Leftover
    rate_hz: float
    end_s: float

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz

    def time_s(self, row: int) -> float:
        return self.end_s - (len(self.cells) - 1 - row) / self.rate_hz


def prepare(
    steadied: Steadied, missing: Array, rate_hz: float, end_s: float, wavenumber: float
) -> Window:
    """`wavenumber` is that of the carrier: 0 for magnitudes, NaN if unknown."""
    moved, leftover = steadied
    slot = max(FEWEST_STEPS_A_SLOT, round(SLOT_S * rate_hz))
    moving = _bursts(moved, leftover.slack + leftover.unsteady, slot)
    gaps = np.zeros(len(missing), bool)
    if missing.any():
        gaps = np.convolve(missing, np.ones(2 * slot))[: len(missing)] > 0  # the filter rings on
        moving &= np.convolve(gaps, np.ones(4 * slot + 1))[2 * slot : -2 * slot, None] == 0
    cut = moving | gaps[:, None]
    if not wavenumber * BREATH_M < ARC_TURN_RAD / 4:
        _straighten(moved, ~cut, always=wavenumber * BREATH_M > np.pi)
    torn = np.flatnonzero(cut.any(axis=0))
    if len(torn):
        steps = np.diff(moved[:, torn], axis=0, prepend=moved[:1, torn])
        moved[:, torn] = np.cumsum(np.where(cut[:, torn], 0, steps), axis=0)
    if (every := int(rate_hz / ENOUGH_HZ)) > 1:  # only the arcs needed the full rate
        start, rate_hz = len(moved) % every, rate_hz / every
        moved = moved[start:].reshape(-1, every, moved.shape[1]).mean(axis=1)
        cut, moving = cut[start::every], moving[start::every]
        if leftover.errors is not None:
            leftover = leftover._replace(errors=leftover.errors[start::every])
    cells = detrend(moved, TREND_HZ * len(moved) / rate_hz)
    if len(torn):
        cells[cut] = 0
    return Window(cells, cut, moving, leftover, rate_hz, end_s)


def _bursts(moved: Array, slack: Array, slot: int) -> Array:
    """Where a cell moves far harder than it usually does, widened by a slot each way."""
    slots = (len(moved) - 1) // slot
    recent = moved[-slots * slot - 1 :]
    effort = power(recent[1:] - recent[:-1]).reshape(slots, slot, -1).sum(axis=1)
    effort = effort[1:] + effort[:-1]
    burst = effort > BURST_RATIO * (quantile(effort, USUAL_SHARE, axis=0) + 2 * slot * slack)
    if not burst.any():
        return np.zeros(moved.shape, bool)
    wide = np.zeros((slots + 2, moved.shape[1]), bool)
    for offset in range(4):
        wide[offset : offset + len(burst)] |= burst
    return np.repeat(wide[:-1], slot, axis=0)[-len(moved) :]


def _straighten(moved: Array, usable: Array, always: bool) -> None:
    """Replace each strong cell that runs along an arc by its angle, at the same power.

    Otherwise a deep breath's harmonics outgrow its fundamental.
    """
    spread = cell_power(moved)
    chosen = np.argsort(spread)[-ARC_CELLS:]
    if len(spread) >= FEWEST_CELLS:
        chosen = chosen[spread[chosen] > ARC_STRENGTH * quantile(spread, 0.2)]
    elif always:  # with no quiet cells to compare, a signal is what changes smoothly
        steps = power(np.diff(moved, axis=0))
        chosen = chosen[quantile(steps, 0.5, axis=0)[chosen] < SMOOTH_SHARE * spread[chosen]]
    if not len(chosen):
        return
    z, weights = moved[:, chosen], usable[:, chosen].astype(np.float32)
    weights /= np.maximum(weights.sum(axis=0), 1)

    def mean(values: Array) -> Array:
        return (weights * values).sum(axis=0)

    size = np.sqrt(mean(power(z - mean(z))))
    z = z - arc_centres(z, weights).astype(np.complex64)
    radius = np.abs(z)
    scatter = np.sqrt(mean((radius - mean(radius)) ** 2))
    is_arc = always | (
        (scatter < ARC_SCATTER * mean(radius)) & (size > ARC_TURN_RAD * mean(radius))
    )
    if is_arc.any():
        angle = turning(z[:, is_arc])
        wobble = np.sqrt((weights[:, is_arc] * detrend(angle, 1) ** 2).sum(axis=0))
        moved[:, chosen[is_arc]] = angle * np.minimum(
            size[is_arc] / (wobble + 1e-9), mean(radius)[is_arc]
        )
