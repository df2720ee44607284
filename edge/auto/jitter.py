"""Stage 3: cancel the timing, phase and gain errors that a whole frame shares.

Small errors are linear in the background B: they add multiples of B, B' and B''. The fit
weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from typing import NamedTuple

import numpy as np

from edge.dsp.align import DIRECT_SHARE
from edge.dsp.slowtime import power, quantile, real_product
from native.arrays import Array
from native.kernels.fit import fit_rows

# A cell is steady when its echo has this many times the power of its motion.
STEADY_RATIO = 10.0
# One echo covers about ten cells. With no more than that, jitter and breathing look alike.
FEWEST_STEADY_CELLS = 14
REWEIGHTINGS = 4
PLAUSIBLE_ERROR = 0.3  # as a share of B; holds back terms that the scene does not pin down

LEFT_SHARE = 0.001  # the fit is good to 3% in amplitude; what it leaves is neither life nor motion
# What every correction gets wrong gathers on the direct wave, which no receiver holds steadier
# than 60 dB. It spans this many cells from where it first gets strong.
UNSTEADY_SHARE, DIRECT_CELLS = 1e-6, 5
# A correction as smooth as breathing may be the person, so it earns little further weight.
SMOOTH_GUARD = 0.02
LARGEST_MISFIT = 2.0
# Noise alone gives a misfit of variance about 4 / samples; three times that is discounted.
CHANCE_MISFIT = 12.0


class Leftover(NamedTuple):
    """What the receiver may still be adding."""

    slack: Array  # [cells]: the power that the fit may have left behind
    errors: Array  # [time, terms]: what it fitted, and so the waveform of that; or None
    unsteady: Array  # [cells]: power of any waveform


class Steadied(NamedTuple):
    moved: Array  # [time, cells], without their mean and the common errors
    leftover: Leftover

    def only(self, cells: slice) -> "Steadied":
        slack, errors, unsteady = self.leftover
        return Steadied(
            self.moved[:, cells].copy(), Leftover(slack[cells], errors, unsteady[cells])
        )


def cancel_jitter(cells: Array, slopes: Array) -> Steadied:
    """`cells` is [time, cells]; `slopes` [2, cells] holds B' and B'', or is None if unknown."""
    moved = cells - cells[0]
    offset = moved.mean(axis=0)
    moved -= offset
    still, spread = cells[0] + offset, cell_power(moved)
    loudness = power(still)
    if slopes is None or np.count_nonzero(loudness > STEADY_RATIO * spread) < FEWEST_STEADY_CELLS:
        return Steadied(moved, Leftover(0 * spread, None, 0 * spread))
    sizes = np.sqrt(loudness.sum() / (power(slopes).sum(axis=1, keepdims=True) + 1e-30))
    shapes = np.concatenate([still[None], slopes * sizes])
    shapes = np.concatenate([shapes, 1j * shapes])
    errors = _fit(moved.view(np.float32), shapes.view(np.float32), spread)
    removed = _power_of(errors, shapes)
    moved -= real_product(errors, shapes * (1 + _misfit(moved, errors, shapes, removed)))
    unsteady = UNSTEADY_SHARE * loudness
    unsteady[(loudness >= DIRECT_SHARE**2 * loudness.max()).argmax() + DIRECT_CELLS :] = 0
    return Steadied(moved, Leftover(LEFT_SHARE * removed, errors, unsteady))


def _fit(parts: Array, shapes: Array, spread: Array) -> Array:
    """How much of each shape is in each frame [time, terms], by reweighted least squares."""
    prior, least = np.eye(len(shapes)) / PLAUSIBLE_ERROR**2, np.inf
    for _ in range(1 + REWEIGHTINGS):
        # Weights are capped, or a cell that the fit happens to match would take it over.
        least = min(least, float(quantile(spread, 0.1)) + 1e-20)
        weighted = shapes / np.maximum(spread, least).astype(float).repeat(2)
        duals = np.linalg.inv(weighted @ shapes.T + prior) @ weighted
        errors, squares = fit_rows(parts, duals, shapes)
        spread = (squares[::2] + squares[1::2]) / len(parts)
    return errors


def _power_of(errors: Array, shapes: Array) -> Array:
    """The mean square [cells] of errors @ shapes."""
    gram = errors.T.astype(float) @ errors / len(errors)
    return np.maximum((shapes.conj() * (gram @ shapes)).real.sum(axis=0), 0).astype(np.float32)


def _misfit(moved: Array, errors: Array, shapes: Array, removed: Array) -> Array:
    """The share [cells] by which each cell's correction falls short, where the model of B is off.

    It is measured on second differences, in which jitter outweighs breathing.
    """
    rough, rough_errors = (x[2:] + x[:-2] - 2 * x[1:-1] for x in (moved, errors))
    rough -= real_product(rough_errors, shapes)
    scale = len(rough) * (_power_of(rough_errors, shapes) + SMOOTH_GUARD * removed + 1e-24)
    share = (real_product(rough_errors.T, rough) * shapes.conj()).sum(axis=0) / scale
    chance = CHANCE_MISFIT * cell_power(rough) / scale
    share *= np.maximum(1 - chance / (power(share) + 1e-12), 0)
    return share / np.maximum(np.abs(share) / LARGEST_MISFIT, 1)


def cell_power(moved: Array) -> Array:
    """The mean square over time of complex [time, cells]."""
    parts = moved.view(np.float32)
    squares = np.einsum("ij,ij->j", parts, parts)
    return (squares[::2] + squares[1::2]) / len(moved)
