"""Fits of a few fixed shapes to every row of a matrix."""

import numpy as np

from native.arrays import Complex, Real
from native.steps import mean_power, quantile
from native.twin import twin


@twin("c[time cells] c[6 cells] f[cells] int float float -> f[time 6]")
def fit_shapes(
    moved: Complex, shapes: Complex, spread: Real, rounds: int, prior: float, quiet_share: float
) -> Real:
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
    return np.asarray(amounts)
