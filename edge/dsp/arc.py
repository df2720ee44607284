"""Arctangent demodulation. A moving chest turns its echo about the still echoes' sum."""

import numpy as np

from native.arrays import Complex, Real
from native.steps import power


def arc_centres(z: Complex, weights: Real) -> Complex:
    """The centre of the circle through each column of `z` [time, columns], by Taubin's fit.

    Unlike the plain algebraic fit, it does not shrink the circle of a short or noisy arc.
    """
    weights = weights / np.maximum(weights.sum(axis=0), 1e-9)
    mean = (weights * z).sum(axis=0)
    z = (z - mean) * (weights > 0)
    square = power(z)
    size = np.sqrt((weights * square).sum(axis=0)) + 1e-18
    terms = np.stack([(square / size**2 - 1) / 2, z.real / size, z.imag / size]).transpose(2, 0, 1)
    moments = (terms * weights.T[:, None]) @ terms.transpose(0, 2, 1)
    bend, x, y = np.linalg.eigh(moments.astype(float))[1][..., 0].T
    return np.asarray(mean - size * (x + 1j * y) / np.where(np.abs(bend) > 1e-4, bend, 1e-4))


def turning(z: Complex) -> Real:
    """The unwrapped phase of centred `z` along time, by differentiating and cross-multiplying.

    Liang 2017, eq. 47, with the arctangent of each step kept, so that large steps stay exact.
    """
    steps = np.angle(z[1:] * z[:-1].conj())
    return np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


def along_axis(trace: Complex) -> Real:
    """A trace, less its mean, along the direction in which it moves most."""
    trace = trace - trace.mean()
    return np.asarray((trace * np.exp(-0.5j * np.angle(trace @ trace))).real)
