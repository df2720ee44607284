"""Peaks in a range-frequency map. Only the bins from `low` to before `high` are searched."""

import cmath

import numpy as np

from native.arrays import Array
from native.steps import power, quantile, vertex
from native.twin import twin


@twin("f[cells bins] f[cells bins] int int float int int -> b[cells]")
def active_cells(
    spread: Array, floor: Array, low: int, high: int, ratio: float, before: int, after: int
) -> Array:
    """The cells that pass `ratio` times their floor, with so many cells before and after each."""
    above = (spread[:, low:high] > ratio * floor[:, low:high]).any(axis=1)
    return np.convolve(above, np.ones(before + after + 1, bool))[before : before + len(above)]


@twin("f[cells bins] f[cells bins] f[cells] f[cells] f[bins] int int float int -> i[most] f[cells]")
def tall_peaks(
    heights: Array,
    floor: Array,
    least: Array,
    slack: Array,
    jitter: Array,
    low: int,
    high: int,
    threshold: float,
    most: int,
) -> tuple[Array, Array]:
    """The flat indices of the tallest peaks, in falling order and then -1; and each cell's top.

    A peak passes `threshold` times its floor, its cell's `least`, and `slack` times `jitter`.
    """
    inside = heights[:, low:high]
    row, column = np.nonzero(
        (inside >= heights[:, low - 1 : high - 1])
        & (inside > heights[:, low + 1 : high + 1])
        & (inside > threshold * floor[:, low:high])
        & (inside > np.maximum(least[:, None], slack[:, None] * jitter[low:high]))
    )
    order = np.argsort(-inside[row, column], kind="stable")[:most]
    places = np.full(most, -1, np.intc)
    places[: len(order)] = row[order] * heights.shape[1] + column[order] + low
    return places, inside.max(axis=1, initial=0)


@twin("c[bins] c[bins] f[bins] f[bins] int -> float float float float float")
def measure_peak(
    upper: Array, lower: Array, floor: Array, shares: Array, column: int
) -> tuple[float, float, float, float, float]:
    """The angle of the axis along which one cell moves at this bin, and its spectrum along that.

    Of that spectrum it returns the peak's place between bins, its height, the median of the whole
    over `floor`, and the sum of its logarithms weighted by `shares`.
    """
    angle = cmath.phase(upper[column] * lower[column].conjugate()) / 2
    along = power(upper + lower * cmath.rect(1, 2 * angle)) / 2
    usual, contrast = quantile(along / floor, 0.5), shares @ np.log(along + 1e-30)
    return angle, vertex(along, column), float(along[column]), float(usual), float(contrast)


@twin("f[cells] f[cells] float float -> float float")
def first_arrival(
    profile: Array, noise: Array, share: float, noise_ratio: float
) -> tuple[float, float]:
    """Where a profile first has a share of its highest, clear of the noise; and the next crest."""
    least = share * profile.max()
    strong = (profile >= least) & (profile > noise_ratio * noise)
    cell = int(strong.argmax() if strong.any() else profile.argmax())
    edge = float(cell)
    if cell and profile[cell] > profile[cell - 1]:
        edge -= float(np.interp(least, profile[cell - 1 : cell + 1], [1, 0]))
    while cell + 1 < len(profile) and profile[cell + 1] > profile[cell]:
        cell += 1
    return edge, vertex(profile, cell)
