"""Fits of a few fixed shapes to every row of a matrix."""

import numpy as np

from native.arrays import Array
from native.twin import twin


@twin("f[rows columns] f[6 columns] f[6 columns] -> f[rows 6] f[columns]")
def fit_rows(x: Array, duals: Array, shapes: Array) -> tuple[Array, Array]:
    """Each row's products with `duals`, and the squares left when `shapes` are taken so often."""
    amounts = x @ duals.T
    left = x - amounts @ shapes
    return amounts, np.einsum("ij,ij->j", left, left)
