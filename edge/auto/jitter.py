"""Stage 3: cancel the timing, phase and gain errors that a whole frame shares.

Small errors are linear in the background B: they add multiples of B, B' and B''. The fit
weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from typing import NamedTuple

import numpy as np

from edge.arrays import Array
from edge.dsp.align import DIRECT_SHARE
from edge.dsp.slowtime import power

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
    still = cells[0] + (cells - cells[0]).mean(axis=0)
    moved = cells - still
    parts = moved.view(np.float32)
    spread = cell_power(moved)
    steady = np.count_nonzero(power(still) > STEADY_RATIO * spread)
    if slopes is None or steady < FEWEST_STEADY_CELLS:
        return Steadied(moved, Leftover(0 * spread, None, 0 * spread))
    sizes = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-20
    shapes = np.concatenate([still[None], slopes * (np.linalg.norm(still) / sizes)])
    shapes = np.concatenate([shapes, 1j * shapes]).view(np.float32)
    # Weights are capped, or a cell that the fit happens to match would take it over.
    least = np.quantile(spread, 0.1) + 1e-20
    for _ in range(1 + REWEIGHTINGS):
        weighted = shapes / np.repeat(np.maximum(spread, least), 2)
        gram = weighted.astype(float) @ shapes.T + np.eye(len(shapes)) / PLAUSIBLE_ERROR**2
        errors = parts @ np.linalg.solve(gram, weighted).astype(np.float32).T
        left = (parts - errors @ shapes).view(np.complex64)
        spread = cell_power(left)
        least = min(least, np.quantile(spread, 0.1) + 1e-20)
    removed = moved - left
    left -= _misfit(left, removed) * removed
    unsteady = UNSTEADY_SHARE * power(still)
    unsteady[(unsteady >= DIRECT_SHARE**2 * unsteady.max()).argmax() + DIRECT_CELLS :] = 0
    return Steadied(left, Leftover(LEFT_SHARE * cell_power(removed), errors, unsteady))


def _misfit(left: Array, removed: Array) -> Array:
    """The share of each cell's correction that is still in it, where the model of B is off.

    It is measured on second differences, in which jitter outweighs breathing.
    """
    rough_left, rough = np.diff(left, 2, axis=0), np.diff(removed, 2, axis=0)
    scale = cell_power(rough) + SMOOTH_GUARD * cell_power(removed) + 1e-24
    share = np.einsum("ij,ij->j", rough_left, rough.conj()) / (len(rough) * scale)
    chance = CHANCE_MISFIT * cell_power(rough_left) / (len(rough) * scale)
    share *= np.maximum(1 - chance / (power(share) + 1e-12), 0)
    return share / np.maximum(np.abs(share) / LARGEST_MISFIT, 1)


def cell_power(moved: Array) -> Array:
    """The mean square over time of complex [time, cells]."""
    parts = moved.view(np.float32)
    squares = np.einsum("ij,ij->j", parts, parts)
    return (squares[::2] + squares[1::2]) / len(moved)
