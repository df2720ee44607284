"""Fits of a few fixed shapes to every row of a matrix."""

import numpy as np

from native.arrays import Complex, Real
from native.steps import mean_power, quantile
from native.twin import twin


@twin("c[time cells] c[4 cells] f[cells] f[cells] int float float -> c[time 4] c[time cells]")
def fit_shapes(
    moved: Complex,
    shapes: Complex,
    spread: Real,
    usual: Real,
    rounds: int,
    prior: float,
    quiet_share: float,
) -> tuple[Complex, Complex]:
    """How much of each shape is in each row, and what is left, by reweighted least squares.

    A cell's weight is one over its `spread`. In later rounds it is one over the power that the last
    round left, or over `usual` if that is more. No cell counts for more than the one at
    `quiet_share`, or one that the fit happens to match would take it over. `prior` is a ridge.
    """
    least, exact = np.inf, shapes.astype(complex)
    for _ in range(rounds):
        least = min(least, float(quantile(spread, quiet_share)) + 1e-20)
        weighted = exact.conj() / np.maximum(spread, least)
        duals = np.linalg.inv(weighted @ exact.T + prior * np.eye(len(exact))) @ weighted
        amounts = moved @ duals.T.astype(np.complex64)
        left = moved - amounts @ shapes
        spread = np.maximum(mean_power(left), usual)
    return amounts, left
