"""Means, trends and powers of complex cells over time."""

import numpy as np

from native.arrays import Array
from native.steps import mean_power, power, project_out
from native.twin import twin


@twin("c[time cells] -> f[cells]")
def cell_power(cells: Array) -> Array:
    """The mean square of each cell."""
    return mean_power(cells)


@twin("c[time cells] -> c[time cells] c[cells] f[cells]")
def centre(cells: Array) -> tuple[Array, Array, Array]:
    """The cells less their mean, that mean, and their variance."""
    moved = cells - cells[0]  # float32 keeps more of a small motion on a large background
    offset = moved.mean(axis=0)
    moved -= offset
    return moved, cells[0] + offset, mean_power(moved)


@twin("c[cells] f[cells] c[cells] f[cells] float float -> int int")
def changed_echoes(
    before: Array,
    before_spread: Array,
    after: Array,
    after_spread: Array,
    steady_ratio: float,
    change_share: float,
) -> tuple[int, int]:
    """How many echoes are steady at both times, and how many of those changed between them.

    A turn of phase that all share is no change.
    """
    size = np.maximum(power(before), power(after))
    steady = size > steady_ratio * np.maximum(before_spread, after_spread)
    turn = np.exp(1j * np.angle(np.vdot(before, after)))
    changed = steady & (power(after - turn * before) > change_share * size)
    return int(np.count_nonzero(steady)), int(np.count_nonzero(changed))


@twin("c[time cells] int f[terms kept] -> c[kept cells]")
def detrended(cells: Array, every: int, basis: Array) -> Array:
    """The means of `every` rows, up to the last, less their part along an orthonormal `basis`."""
    if every > 1:
        cells = cells[len(cells) % every :].reshape(-1, every, cells.shape[1]).mean(axis=1)
    return project_out(basis, cells)
