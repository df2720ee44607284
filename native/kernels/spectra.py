"""The range-frequency map. A transform's `size` has no prime factor above 11."""

import numpy as np
from scipy import fft

from native.arrays import Array
from native.steps import power
from native.twin import twin


@twin("c[time cells] f[time] int int int -> c[cells bins] c[cells bins] f[cells bins]")
def sidebands(
    cells: Array, taper: Array, size: int, first: int, bins: int
) -> tuple[Array, Array, Array]:
    """From bin `first` on: the spectrum at +f, its conjugate at -f, and their mean power."""
    upper, lower = _sidebands(cells, taper, size, first, bins)
    return upper, lower, (power(upper) + power(lower)) / 2


@twin("c[cells bins] c[cells bins] -> f[cells bins]")
def axis_heights(upper: Array, lower: Array) -> Array:
    """The power along the best axis in the I/Q plane: a chest moves to and fro, not in circles."""
    return _heights(upper, lower)


@twin(
    "c[time cells] b[cells] f[time] int int f[cells]"
    " c![cells bins] c![cells bins] f![cells bins] f![cells bins] ->"
)
def redraw(
    cells: Array,
    changed: Array,
    taper: Array,
    size: int,
    first: int,
    level: Array,
    upper: Array,
    lower: Array,
    heights: Array,
    floor: Array,
) -> None:
    """Work out the `changed` rows of a map again, from cells that have lost a source.

    The source's skirts raised the floor above its white `level`, and it falls with them.
    """
    rows = np.flatnonzero(changed)
    before, white = heights[rows].sum(axis=1), level[rows, None]
    bands = upper[rows], lower[rows] = _sidebands(cells[:, rows], taper, size, first, len(floor[0]))
    after = heights[rows] = _heights(*bands)
    left = np.minimum(after.sum(axis=1) / (before + 1e-30), 1)[:, None]
    floor[rows] = white + left * (floor[rows] - white)


def _sidebands(cells: Array, taper: Array, size: int, first: int, bins: int) -> tuple[Array, Array]:
    spectrum = fft.fft((cells * taper[:, None]).T, size)
    return spectrum[:, first : first + bins], spectrum[:, -first : -first - bins : -1].conj()


def _heights(upper: Array, lower: Array) -> Array:
    return (np.abs(upper) + np.abs(lower)) ** 2 / 2
