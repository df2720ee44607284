"""Stage 3: cancel the timing, phase and gain errors that a whole frame shares.

Small errors are linear in the background B: they add multiples of B, B' and B''. The fit
weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from typing import NamedTuple

import numpy as np

from edge.dsp.align import DIRECT_SHARE
from edge.dsp.numeric import real_product
from edge.dsp.slowtime import centre
from native.arrays import Array
from native.kernels.fit import fit_shapes
from native.steps import mean_power, power

# A cell is steady when its echo has this many times the power of its motion.
STEADY_RATIO = 10.0
# One echo covers about ten cells. With no more than that, jitter and breathing look alike.
FEWEST_STEADY_CELLS = 14
REWEIGHTINGS = 4
QUIET_SHARE = 0.1  # no cell weighs more than the one this far up from the stillest
PLAUSIBLE_ERROR = 0.3  # as a share of B; holds back terms that the scene does not pin down

LEFT_SHARE = 0.001  # the fit is good to 3% in amplitude; what it leaves is neither life nor motion
# What every correction gets wrong gathers on the direct wave, which no receiver holds steadier
# than 60 dB. It spans this many cells from where it first gets strong.
UNSTEADY_SHARE, DIRECT_CELLS = 1e-6, 5
# Where the model of B is off, a cell's correction falls short. That misfit is measured on second
# differences, in which jitter outweighs breathing. A correction as smooth as breathing may be the
# person, so it earns little further weight.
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
        moved = np.ascontiguousarray(self.moved[:, cells])
        return Steadied(moved, Leftover(slack[cells], errors, unsteady[cells]))


def cancel_jitter(cells: Array, slopes: Array) -> Steadied:
    """`cells` is [time, cells]; `slopes` [2, cells] holds B' and B'', or is None if unknown."""
    moved, still, spread = centre(cells)
    loudness = power(still)
    if slopes is None or np.count_nonzero(loudness > STEADY_RATIO * spread) < FEWEST_STEADY_CELLS:
        nothing = np.zeros(len(spread), np.float32)
        return Steadied(moved, Leftover(nothing, None, nothing))
    shapes = np.concatenate([still[None], slopes])
    energies = power(shapes).sum(axis=1, keepdims=True)
    shapes *= np.sqrt(energies[0] / (energies + 1e-30))
    shapes = np.concatenate([shapes, 1j * shapes])
    errors = fit_shapes(moved, shapes, spread, 1 + REWEIGHTINGS, PLAUSIBLE_ERROR**-2, QUIET_SHARE)
    removed = remove_shapes(moved, errors, shapes, SMOOTH_GUARD, CHANCE_MISFIT, LARGEST_MISFIT)
    unsteady = UNSTEADY_SHARE * loudness
    unsteady[(loudness >= DIRECT_SHARE**2 * loudness.max()).argmax() + DIRECT_CELLS :] = 0
    return Steadied(moved, Leftover(LEFT_SHARE * removed, errors, unsteady))


def remove_shapes(
    moved: Array, amounts: Array, shapes: Array, smooth_guard: float, chance: float, largest: float
) -> Array:
    """Subtract `amounts` times `shapes`, and return the mean square of that in each cell.

    Each cell's correction grows by the share, at most `largest`, by which it falls short in
    second differences. `smooth_guard` holds that share back where the correction has little such
    roughness, and `chance` times the variance that noise would give it is discounted.
    """
    removed = _power_of(amounts, shapes)
    rough, rough_amounts = (x[2:] + x[:-2] - 2 * x[1:-1] for x in (moved, amounts))
    rough -= real_product(rough_amounts, shapes)
    scale = len(rough) * (_power_of(rough_amounts, shapes) + smooth_guard * removed + 1e-24)
    share = (real_product(rough_amounts.T, rough) * shapes.conj()).sum(axis=0) / scale
    share *= np.maximum(1 - chance * mean_power(rough) / scale / (power(share) + 1e-12), 0)
    share /= np.maximum(np.abs(share) / largest, 1)
    moved -= real_product(amounts, shapes * (1 + share))
    return removed


def _power_of(amounts: Array, shapes: Array) -> Array:
    """The mean square [cells] of amounts @ shapes."""
    gram = amounts.T.astype(float) @ amounts / len(amounts)
    return np.maximum((shapes.conj() * (gram @ shapes)).real.sum(axis=0), 0).astype(np.float32)
