"""Small NumPy steps that the references share with one another, and with `edge`."""

import numpy as np

from native.arrays import Array


def power(values: Array) -> Array:
    """The squared magnitude."""
    size = np.abs(values)
    size *= size
    return size


def quantile(values: Array, share: float, axis: int = -1) -> Array:
    """The order statistic at `share`: np.quantile without its interpolation and overhead."""
    ordered = values.copy()
    ordered.sort(axis)
    return ordered.take(int(share * values.shape[axis]), axis)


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


def mean_power(values: Array) -> Array:
    """The mean square over time of contiguous complex [time, cells]."""
    parts = values.view(np.float32)
    squares = np.einsum("ij,ij->j", parts, parts)
    return (squares[::2] + squares[1::2]) / len(values)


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
