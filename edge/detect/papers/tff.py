"""Tian et al. 2016: follow the chest's Doppler ridge, and filter along it."""

from collections.abc import Callable

import numpy as np

from edge.detect.papers.base import Estimate, Method, Take, busiest_echo
from edge.dsp import rates
from edge.dsp.timefreq import Grid, b_distribution
from native.arrays import Complex, Indices, Real
from native.kernels.viterbi import viterbi

Distribution = Callable[[Complex, Grid], Real]

BIN_HZ = 0.5  # This gives 512 bins at the paper's 512 Hz.
STEPS_HZ = 128.0
LAGS_S = 0.125
FREE_BINS, JUMP_COST = 1, 2.5  # eq. 13
FILTER_HZ = 8.0  # This is the whole width of the filter in eq. 14.
MASK_HZ = 2.0  # A component that has been taken is masked this far to each side.
COMPONENTS = 2


def grid_for(rate_hz: float) -> Grid:
    lags = max(2, round(LAGS_S * rate_hz))
    bins = max(2 * round(rate_hz / 4 / BIN_HZ), 4 * lags)
    return Grid(bins, hop=max(1, int(rate_hz / STEPS_HZ)), lags=lags)


def viterbi_ridge(plane: Real) -> Indices:
    """Eq. 10-13. A point costs its rank in its own step."""
    ranks = np.empty(plane.shape, np.float32)
    np.put_along_axis(ranks, np.argsort(-plane, axis=1), np.arange(plane.shape[1]), axis=1)
    return viterbi(ranks, FREE_BINS, JUMP_COST)


def peak_ridge(plane: Real) -> Indices:
    """Eq. 9."""
    return np.asarray(plane.argmax(axis=1))


def components(
    trace: Complex,
    rate_hz: float,
    distribution: Distribution = b_distribution,
    ridge_of: Callable[[Real], Indices] = viterbi_ridge,
    count: int = COMPONENTS,
) -> list[Complex]:
    """The signals along the strongest ridges of a complex trace [time], in that order.

    A quadratic distribution has no linear inverse. Instead, the trace is turned back by its
    ridge's phase, low-passed and turned forward again: a filter that moves with the ridge.
    """
    grid, time = grid_for(rate_hz), np.arange(len(trace))
    frequencies, found = grid.frequencies(), []
    masked = np.zeros(1, bool)
    # The body's still echo is the mean. Left in, its ridge crosses the chest's twice a breath.
    trace = trace - trace.mean()
    for _ in range(count):
        plane = distribution(trace, grid)
        ridge = frequencies[ridge_of(np.where(masked, plane.min(), plane))]
        turn = np.exp(2j * np.pi * np.cumsum(np.interp(time, time[:: grid.hop], ridge)))
        found.append(turn * rates.low_pass(trace * turn.conj(), FILTER_HZ / 2, rate_hz))
        trace = trace - found[-1]
        masked = masked | (np.abs(frequencies - ridge[:, None]) * rate_hz <= MASK_HZ)
    return found


def vital_rates(signal: Complex, rate_hz: float) -> tuple[rates.Line, float | None]:
    return rates.vital_rates(rates.demodulate(signal), rate_hz)


def find(take: Take) -> list[Estimate]:
    """The component that breathes most clearly, in the range cell that varies most."""
    (range_m, echo), rate_hz = busiest_echo(take), take.profile.frame_rate_hz
    measured = (vital_rates(signal, rate_hz) for signal in components(echo, rate_hz))
    breath, heart_hz = max(measured, key=lambda pair: pair[0].ratio)
    margin = breath.ratio / rates.LINE_RATIO
    return [Estimate(range_m, breath.hertz, margin, heart_hz)] if margin >= 1 else []


METHOD = Method(find, window_s=16.0, kinds=("rf", "baseband", "cw"), slowest_hz=6.0)
