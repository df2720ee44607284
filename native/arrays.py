"""The array types, and checks of arguments."""

import operator
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Real: TypeAlias = NDArray[np.floating[Any]]
Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]
Signal: TypeAlias = NDArray[np.inexact[Any]]  # It is real or complex, as the profile says.
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.integer[Any]]
Stored: TypeAlias = NDArray[Any]  # It has whatever type a file or a caller holds.
# Real input gives a real result, and complex a complex one.
Kind = TypeVar("Kind", bound=np.inexact[Any])

MAX_ITERATIONS = 1_000_000


def packed(name: str, values: ArrayLike, dtype: DTypeLike = np.float32) -> Stored:
    """`values` as C takes them: contiguous, aligned and of this type."""
    array = np.asarray(values)
    if array.dtype != dtype and not np.can_cast(array.dtype, dtype, "same_kind"):
        raise TypeError(f"{name} must convert to {np.dtype(dtype)}, and {array.dtype} does not")
    array = array.astype(dtype, order="C", copy=False)
    return array if array.flags.aligned else array.copy()


def whole(name: str, value: int, low: int, high: int) -> int:
    value = operator.index(value)
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return value


def scale_of(name: str, values: Real) -> float:
    """The largest magnitude, by which a kernel's input is scaled to keep its squares in range."""
    peak = float(max(values.max(), -values.min()))
    if not np.isfinite(peak):
        raise ValueError(f"{name} must be finite")
    return peak if peak > 1e-30 else 1.0
