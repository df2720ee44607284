"""Makes a history fit for a spectrum: cancels rocking and jitter, and cuts out bursts and gaps."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.step2_background.model import Background, JitterRules, Residual, cancel_jitter
from edge.detect.step2_background.rocking import Rocking, RockingRules, cancel_rocking
from edge.detect.step3_sources.bursts import BurstRules, burst_mask, find_bursts
from edge.detect.step3_sources.history import History
from edge.dsp.numeric import project_out
from edge.dsp.slowtime import centre, fast_length, trend_basis
from native.arrays import Complex, Mask, Real


@dataclass(frozen=True)
class WindowRules:
    slowest_hz: float = 0.033
    """Two thirds of the slowest breathing. Anything slower is drift."""
    good_share: float = 0.6
    """Of a window. With more lost in gaps than that leaves, it is not read."""
    rocking: RockingRules = RockingRules()
    jitter: JitterRules = JitterRules()
    bursts: BurstRules = BurstRules()

    def first_cosine(self, seconds: float) -> int:
        """The lowest term of a cosine transform that is not drift."""
        return max(2, math.ceil(2 * seconds * self.slowest_hz))


class Window(NamedTuple):
    """Arrays are [time, cells] at `rate_hz`, and end at `end_s`."""

    cells: Complex  # without their trend, and zero where `cut`
    uncut: Complex
    cut: Mask
    bursts: Mask  # the cuts that are not mere gaps
    effort: Real  # [slots, cells], of the bursts
    slot: int
    residual: Residual
    rate_hz: float
    band_hz: float
    end_s: float
    is_rocking: bool  # past what can be cancelled

    @property
    def seconds(self) -> float:
        return len(self.cells) / self.rate_hz


def recent_cells(history: History) -> Complex:
    return history.cells[-fast_length(len(history.missing)) :]


def prepare(
    history: History,
    background: Background | None,
    rocking: Rocking | None,
    inner: slice,
    rules: WindowRules,
) -> Window | None:
    """The `inner` ones of the history's recent cells, or None if too much of it is missing."""
    rows = len(recent_cells(history))
    # Each gap costs more than its own length, since the filter rings on.
    ringing = np.ones(max(round(history.rate_hz), 4))
    gaps = np.convolve(history.missing[-rows:], ringing)[:rows] > 0
    if 1 - gaps.mean() < rules.good_share:
        return None
    moved, still, _ = centre(history.cells[-rows:])
    left = cancel_rocking(moved, rocking, rules.rocking) if rocking else 0
    residual = cancel_jitter(moved, still, background, history.rate_hz, rules.jitter)
    residual = residual._replace(variance=residual.variance + left).only(inner)
    uncut = np.ascontiguousarray(moved[:, inner])
    del moved  # five minutes of cells are megabytes
    least = residual.bias + residual.variance
    effort, slot = find_bursts(uncut, gaps, least, history.rate_hz, rules.bursts)
    cut = bursts = burst_mask(effort, slot, rows, rules.bursts)
    if gaps.any():
        cut = bursts | gaps[:, None]
    cells = project_out(trend_basis(rows, 0), _levelled(uncut, bursts))
    cells[cut] = 0
    return Window(
        cells=cells,
        uncut=uncut,
        cut=cut,
        bursts=bursts,
        effort=effort,
        slot=slot,
        residual=residual,
        rate_hz=history.rate_hz,
        band_hz=history.band_hz,
        end_s=history.end_s,
        is_rocking=bool(rocking and rocking.is_too_much),
    )


def _levelled(cells: Complex, bursts: Mask) -> Complex:
    """Zero in the bursts, and of zero mean between them: a burst leaves an echo somewhere else."""
    broken = np.flatnonzero(bursts.any(axis=0))
    if not len(broken):
        return cells
    inside, values = bursts[:, broken].T, cells[:, broken].T.ravel()
    edges = np.ones(inside.shape, bool)
    edges[:, 1:] = inside[:, 1:] != inside[:, :-1]
    starts = np.flatnonzero(edges)
    lengths = np.diff(starts, append=len(values))
    values = values - np.repeat(np.add.reduceat(values, starts) / lengths, lengths)
    cells = cells.copy()
    cells[:, broken] = (values.reshape(inside.shape) * ~inside).T
    return cells
