"""Variational mode decomposition (Yan 2016, eq. 9, 10 and 12, with tau = 0)."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from native.arrays import (
    MAX_ITERATIONS,
    Real,
    packed,
    scale_of,
    whole,
)
from native.twin import twin

MAX_MODES = 6


def vmd(
    signal: ArrayLike, centres: ArrayLike, alpha: float, iterations: int, tolerance: float = 0.0
) -> tuple[Real, Real]:
    """Split a mirrored signal into modes [count, samples]. Returns them and their centres.

    Centres are in cycles a sample. A mode's filter is 1 / (1 + 2 alpha (f - centre)^2).
    """
    x, found = packed("signal", signal), packed("centres", centres).copy()
    whole("the number of modes", found.size, 1, MAX_MODES)
    iterations = whole("iterations", iterations, 0, MAX_ITERATIONS)
    if not (0 <= alpha <= 1e30 and 0 <= found.min() <= found.max() <= 0.5):
        raise ValueError("alpha must not be negative, and centres must be from 0 to 0.5")
    scale = np.float32(scale_of("signal", x))
    modes = _vmd(scipy.fft.dct(x / scale), found, 2 * alpha, iterations, tolerance)
    return scipy.fft.idct(modes) * scale, found


@twin("f[bins] f![count] float int float -> f[count bins]")
def _vmd(spectrum: Real, centres: Real, penalty: float, iterations: int, tolerance: float) -> Real:
    """`spectrum` holds cosine coefficients, bin i at i / (2 bins) cycles a sample."""
    frequency = np.arange(len(spectrum), dtype=np.float32) * np.float32(0.5 / len(spectrum))
    modes, rest = np.zeros((len(centres), len(spectrum)), np.float32), spectrum.copy()
    for _ in range(iterations):
        moved = 0.0
        for k, old in enumerate(modes):
            mode = (rest + old) / (1 + penalty * (frequency - centres[k]) ** 2)
            change = mode - old
            rest -= change
            modes[k] = mode
            if (energy := mode @ mode) > 0:
                centres[k] = (mode * frequency) @ mode / energy
                moved += change @ change / energy
        if moved < tolerance:
            break
    return modes
