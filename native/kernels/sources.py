"""Following one source's phase, and taking out all that is locked to it.

A basis holds orthonormal waveforms, which are zero where the trace is `cut`. It has at most 16.
"""

import cmath
from itertools import accumulate
from operator import mul

import numpy as np
from scipy import fft

from native.arrays import Array
from native.steps import power, real_product
from native.twin import twin


@twin("f[time] int float float -> c[time]")
def analytic_band(trace: Array, size: int, centre: float, width: float) -> Array:
    """The analytic signal through a Gaussian band, in cycles a sample, by transforms of `size`."""
    spectrum = fft.rfft(trace, size)
    apart = (np.arange(len(spectrum)) / size - centre) / width
    spectrum *= 2 * np.exp(-0.5 * np.minimum(apart**2, 64))  # or it ends in denormals
    return fft.ifft(spectrum, size)[: len(trace)]


@twin("c[time] b[time] int int -> f[terms time]")
def harmonic_basis(analytic: Array, cut: Array, swelling: int, terms: int) -> Array:
    """Cosines and sines of multiples of a signal's phase; if `swelling`, after its own parts."""
    depth = np.abs(analytic)
    turn = np.divide(analytic, depth, out=np.ones_like(analytic), where=depth > 0)
    waves = np.array([analytic] * swelling + [*accumulate([turn] * (terms // 2 - swelling), mul)])
    return _orthonormal(np.stack([waves.real, waves.imag], axis=1).reshape(terms, -1) * ~cut)


@twin("c[time] b[time] -> f[4 time]")
def waveform_basis(trace: Array, cut: Array) -> Array:
    """A trace's two parts, and the square and the cube of its real part."""
    along = trace.real / (np.abs(trace).max() + 1e-18)
    square = along * along
    return _orthonormal(
        np.array([along, trace.imag, square - square.mean(), square * along]) * ~cut
    )


def _orthonormal(terms: Array) -> Array:
    """Gram-Schmidt on the rows, in their order. One that adds nothing new fades away."""
    gram = (terms @ terms.T).astype(float)
    gram += np.diag(1e-4 * gram.diagonal() + 1e-30)
    return np.linalg.inv(np.linalg.cholesky(gram)).astype(np.float32) @ terms


@twin(
    "c![time cells] f[terms time] b[cells] f[cells] f[cells] float float"
    " -> b[cells] f[cells] f[cells]"
)
def take_out(
    cells: Array,
    basis: Array,
    near: Array,
    tops: Array,
    noise: Array,
    line_share: float,
    whole_share: float,
) -> tuple[Array, Array, Array]:
    """Subtract a source from the cells that are `near`, and from others that echo it.

    A cell does if the first two terms, or all together, reach these shares of its `tops`. Returns
    which cells lost it, the power taken from them less `noise`, and that of the first two terms.
    """
    weights = real_product(basis, cells)
    powers = power(weights)
    line, whole = powers[:2].sum(axis=0), powers.sum(axis=0)
    theirs = near | (line > line_share * tops) | (whole > whole_share * tops)
    cells -= real_product(basis.T, weights * theirs)
    return theirs, np.maximum(whole - len(basis) * noise, line / 2) * theirs, line


@twin("c[time] float -> float int")
def mean_turn(analytic: Array, share: float) -> tuple[float, int]:
    """A signal's radians a sample, and the last sample at which it has this share of its peak."""
    depth = np.abs(analytic)
    last = int(np.flatnonzero(depth >= share * depth.max())[-1])
    return cmath.phase(np.vdot(analytic[:-1], analytic[1:])), last
