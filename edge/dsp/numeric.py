"""Small numerical steps: peak interpolation, projection and resampling."""

import numpy as np
from numpy.typing import NDArray

from native.arrays import Indices, Kind, Mask, Real


def vertex(values: Real, index: int) -> float:
    """The place of a peak between samples, from a parabola through the logarithms."""
    if not 0 < index < len(values) - 1 or values[index - 1 : index + 2].min() <= 0:
        return float(index)
    before, peak, after = np.log(values[index - 1 : index + 2], dtype=float).tolist()
    bend = 2 * peak - before - after
    return index + (min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)


def real_product(matrix: Real, values: NDArray[Kind]) -> NDArray[Kind]:
    """A real matrix times a complex one, at half the cost of a complex product."""
    if values.dtype.kind != "c":
        return np.asarray(matrix @ values)
    parts = np.ascontiguousarray(values).view(values.real.dtype).reshape(len(values), -1)
    return np.asarray((matrix @ parts).view(values.dtype).reshape(len(matrix), *values.shape[1:]))


def project_out(basis: Real, values: NDArray[Kind]) -> NDArray[Kind]:
    """`values` [time, ...] less their part along orthonormal waveforms [terms, time]."""
    return values - real_product(basis.T, real_product(basis, values))


def resample(time_s: Real, values: NDArray[Kind], grid_s: Real) -> NDArray[Kind]:
    """Rows of `values` at rising `time_s`, interpolated linearly to `grid_s`.

    A point within a thousandth of a step of a row takes that row.
    """
    place = np.interp(grid_s, time_s, np.arange(len(time_s)))
    before = (place + 1e-3).astype(int)
    part = (place - before).astype(np.float32)[:, None]
    part[part <= 1e-3] = 0
    if not part.any():
        return np.asarray(values[before])
    return np.asarray(
        values[before] + part * (values.take(before + 1, axis=0, mode="clip") - values[before])
    )


def runs_of(mask: Mask) -> Indices:
    """The start and the stop [runs, 2] of each run of true values, as a slice takes them."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
