"""Prepares a history for its spectrum, by cutting out bursts and gaps."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.facts import BREATHING_HZ
from edge.detect.sighting import Look
from edge.detect.step2_background.model import Leak
from edge.detect.step3_sources.bursts import BurstRules, burst_mask, find_bursts
from edge.detect.step3_sources.history import Recent
from edge.dsp.arc import turning
from edge.dsp.numeric import project_out, real_product, runs_of
from edge.dsp.slowtime import detrend, orthonormal, trend_basis
from native.arrays import Complex, Mask, Real

DRIFT_HZ = 0.66 * BREATHING_HZ[0]  # Anything slower than this is drift.


@dataclass(frozen=True)
class WindowRules:
    good_share: float = 0.6
    """A window is read only if at least this share of it lies outside gaps."""
    carrier_share: float = 0.1
    """One channel holds a carrier if, between its bursts, it strays from a steady turn by less than
    this share of its magnitude."""
    bursts: BurstRules = BurstRules()


class Window(NamedTuple):
    """Arrays are [time, cells] at `rate_hz`, and end at `end_s`."""

    cells: Complex  # They have no trend, and are zero where `cut` is true.
    uncut: Complex  # They are whole, except that their `mean` [cells] is subtracted.
    mean: Complex
    cut: Mask
    effort: Real  # This is the effort of the bursts, as [slots, cells].
    slot: int
    leak: Leak
    rate_hz: float
    band_hz: float
    end_s: float
    is_rocking: bool  # This is true if the box rocks more than can be cancelled.

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz

    @property
    def look(self) -> Look:
        return Look(self.end_s, self.seconds)

    @property
    def first_cosine(self) -> int:
        """The lowest term of its cosine transform that is not drift."""
        return max(2, math.ceil(2 * self.seconds * DRIFT_HZ))


def prepare(
    span: Recent, cells: Complex, leak: Leak, is_rocking: bool, rules: WindowRules
) -> Window | None:
    """Make a window of `cells`, which belong to the rows of `span`.

    None if too many are missing.
    """
    rows = len(cells)
    # Each gap costs more than its own length, since the filter rings on.
    gaps = span.missing
    if gaps.any():
        gaps = np.convolve(gaps, np.ones(max(round(span.rate_hz), 4)))[:rows] > 0
    if np.count_nonzero(gaps) > (1 - rules.good_share) * rows:
        return None
    uncut = cells.copy()
    mean = real_product(np.full((1, rows), 1 / rows, np.float32), uncut)[0]
    uncut -= mean
    least = leak.bias + leak.variance
    effort, slot = find_bursts(uncut, gaps, least, span.rate_hz, rules.bursts)
    cut = bursts = burst_mask(effort, slot, rows, rules.bursts)
    if leak.origin is not None and bursts.any():
        _turn_back(uncut[:, 0], leak.origin - mean[0], bursts[:, 0] | gaps, rules)
    trend = trend_basis(rows, 0)
    if gaps.any():  # The values that fill a gap must not tilt the trend.
        cut, trend = bursts | gaps[:, None], orthonormal(trend * ~gaps)
    cells = project_out(trend, _levelled(uncut, bursts))
    cells[cut] = 0
    return Window(
        cells=cells,
        uncut=uncut,
        mean=mean,
        cut=cut,
        effort=effort,
        slot=slot,
        leak=leak,
        rate_hz=span.rate_hz,
        band_hz=span.band_hz,
        end_s=span.end_s,
        is_rocking=is_rocking,
    )


def _turn_back(trace: Complex, origin: complex, cut: Mask, rules: WindowRules) -> None:
    """Undo, in place, the steps and the creep of the phase of one channel's carrier.

    Lost samples cause them. Each stretch is turned back, so that a breath keeps its direction.
    """
    straight, size = np.zeros_like(trace), float(np.abs(trace - origin).mean())
    for start, stop in runs_of(~cut):
        if stop - start > 2:
            echo = trace[start:stop] - origin
            straight[start:stop] = detrend(np.abs(echo) + 1j * size * turning(echo))
    is_one_size = np.abs(trace - origin)[~cut].std() < rules.carrier_share * size
    if is_one_size and straight[~cut].std() < rules.carrier_share * size:
        trace[:] = straight


def _levelled(cells: Complex, bursts: Mask) -> Complex:
    """Zero the bursts, and centre each stretch between them, since a burst shifts the still
    echo.
    """
    broken = np.flatnonzero(bursts.any(axis=0))
    if not len(broken):
        return cells
    inside, values = bursts[:, broken].T, cells[:, broken].T.ravel()
    edges = np.ones(inside.shape, bool)
    edges[:, 1:] = inside[:, 1:] != inside[:, :-1]
    starts = np.flatnonzero(edges)
    lengths = np.diff(starts, append=len(values))
    # A long window holds megabytes, so the work is done in place and in single precision.
    values -= np.repeat((np.add.reduceat(values, starts) / lengths).astype(values.dtype), lengths)
    values[inside.ravel()] = 0
    cells = cells.copy()
    cells[:, broken] = values.reshape(inside.shape).T
    return cells
