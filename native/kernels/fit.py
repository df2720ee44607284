"""Fits of a few fixed shapes to every row of a matrix."""

import numpy as np

from native.arrays import Array
from native.steps import mean_power, power, quantile, real_product
from native.twin import twin


@twin("f[rows columns] f[terms columns] -> f[rows]")
def unexplained(rows: Array, shapes: Array) -> Array:
    """The energy by which each row departs from the first shape, once all are fitted to that.

    Rounding hides anything under a thousandth of the departure, so that is the least.
    """
    moved, gram = rows - shapes[0], (shapes @ shapes.T).astype(float)
    along = (moved @ shapes.T).astype(float)
    fitted = np.linalg.solve(gram + np.diag(1e-5 * gram.diagonal() + 1e-30), along.T).T
    total = np.einsum("ij,ij->i", moved, moved)
    return np.maximum(total - (fitted * along).sum(axis=1), 1e-3 * total).astype(np.float32)


@twin("c[time cells] c[6 cells] f[cells] int float float -> f[time 6]")
def fit_shapes(
    moved: Array, shapes: Array, spread: Array, rounds: int, prior: float, quiet_share: float
) -> Array:
    """How much of each shape is in each row, by reweighted least squares with a ridge of `prior`.

    A cell's weight is one over its `spread`, and then over the power that the last round left.
    No cell counts for more than the one at `quiet_share`, or one that the fit happens to match
    would take it over.
    """
    parts, flat, least = moved.view(np.float32), shapes.view(np.float32), np.inf
    for remaining in reversed(range(rounds)):
        least = min(least, float(quantile(spread, quiet_share)) + 1e-20)
        weighted = flat / np.maximum(spread, least).astype(float).repeat(2)
        duals = np.linalg.inv(weighted @ flat.T + prior * np.eye(len(flat))) @ weighted
        amounts = parts @ duals.T.astype(np.float32)
        if remaining:
            spread = mean_power(parts - amounts @ flat)
    return amounts


@twin("c![time cells] f[time 6] c[6 cells] float float float -> f[cells]")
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
