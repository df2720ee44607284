"""Small NumPy steps that the references share with one another, and with `edge`."""

import numpy as np

from native.arrays import Complex, Real, Signal


def power(values: Signal) -> Real:
    """The squared magnitude."""
    size = np.abs(values)
    size *= size
    return size


def quantile(values: Real, share: float, axis: int = -1) -> Real:
    """The order statistic at `share`: np.quantile without its interpolation and overhead."""
    ordered = values.copy()
    ordered.sort(axis)
    return np.asarray(ordered.take(int(share * values.shape[axis]), axis))


def mean_power(values: Complex) -> Real:
    """The mean square over time of contiguous complex [time, cells]."""
    parts = values.view(np.float32)
    squares = np.einsum("ij,ij->j", parts, parts)
    return np.asarray((squares[::2] + squares[1::2]) / len(values))
