"""Small numerical steps: peak interpolation, projection and resampling."""

import numpy as np

from native.arrays import Array


def vertex(values: Array, index: int) -> float:
    """The place of a peak between samples, from a parabola through the logarithms."""
    if not 0 < index < len(values) - 1 or values[index - 1 : index + 2].min() <= 0:
        return float(index)
    before, peak, after = np.log(values[index - 1 : index + 2], dtype=float).tolist()
    bend = 2 * peak - before - after
    return index + (min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0)


def real_product(matrix: Array, values: Array) -> Array:
    """A real matrix times a complex one, at half the cost of a complex product."""
    if not np.iscomplexobj(values):
        return matrix @ values
    parts = np.ascontiguousarray(values).view(values.real.dtype).reshape(len(values), -1)
    return (matrix @ parts).view(values.dtype).reshape(len(matrix), *values.shape[1:])


def project_out(basis: Array, values: Array) -> Array:
    """`values` [time, ...] less their part along orthonormal waveforms [terms, time]."""
    return values - real_product(basis.T, real_product(basis, values))


def resample(time_s: Array, values: Array, grid_s: Array) -> Array:
    """Rows of `values` at rising `time_s`, interpolated linearly to `grid_s`.

    A point within a thousandth of a step of a row takes that row.
    """
    place = np.interp(grid_s, time_s, np.arange(len(time_s)))
    before = (place + 1e-3).astype(int)
    part = (place - before).astype(np.float32)[:, None]
    part[part <= 1e-3] = 0
    if not part.any():
        return values[before]
    return values[before] + part * (values.take(before + 1, axis=0, mode="clip") - values[before])
