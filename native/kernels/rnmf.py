"""Robust non-negative matrix factorisation (Shi 2021, eq. 29-37)."""

import numpy as np
from numpy.typing import ArrayLike

from native.arrays import (
    MAX_ITERATIONS,
    Real,
    packed,
    scale_of,
    whole,
)
from native.twin import twin

MAX_RANK = 4
TINY = np.float32(1e-20)


def rnmf(
    y: ArrayLike, w: ArrayLike, h: ArrayLike, penalty: float, iterations: int
) -> tuple[Real, Real, Real]:
    """Minimise |Y - WH - S|^2 + penalty |S|_1 from a non-negative start. Returns W, H and S."""
    data, bases, mix = packed("y", y), packed("w", w), packed("h", h)
    whole("the rank", len(mix), 1, MAX_RANK)
    iterations = whole("iterations", iterations, 0, MAX_ITERATIONS)
    if not (penalty >= 0 and bases.min() >= 0 and mix.min() >= 0):
        raise ValueError("the penalty, w and h must not be negative or NaN")
    scale, w_scale = scale_of("y", data), scale_of("w", bases)
    bases, mix = bases / np.float32(w_scale), mix * np.float32(w_scale / scale)
    s = _rnmf(data / np.float32(scale), bases, mix, min(penalty / 2 / scale, 1e30), iterations)
    s *= np.float32(scale)
    return bases, mix * np.float32(scale), s


@twin("f[rows columns] f![rows rank] f![rank columns] float int -> f[rows columns]")
def _rnmf(y: Real, w: Real, h: Real, threshold: float, iterations: int) -> Real:
    for _ in range(iterations):
        low = w @ h
        kept = low + np.clip(y - low, -threshold, threshold)
        w *= np.maximum(kept @ h.T, 0) / (w @ (h @ h.T) + TINY)
        gram = w.T @ w
        h *= np.maximum(w.T @ kept, 0) / (gram @ h + TINY)
        norm = np.sqrt(gram.diagonal()) + TINY
        w /= norm
        h *= norm[:, None]
    rest = y - w @ h
    return rest - np.clip(rest, -threshold, threshold)
