"""Arctangent demodulation. A moving chest turns its echo about the still echoes' sum."""

import numpy as np

from native.arrays import Complex, Real
from native.steps import power


def arc_centres(z: Complex) -> Complex:
    """The centre of the circle through each column of `z` [time, columns], by Taubin's fit.

    Unlike the plain algebraic fit, it does not shrink the circle of a short or noisy arc.
    """
    mean = z.sum(axis=0) / len(z)
    z = (z - mean).T
    square = power(z)
    size = np.sqrt(square.sum(axis=1) / z.shape[1]) + 1e-18
    terms = np.empty((len(z), 3, z.shape[1]))
    terms[:, 0] = (square / size[:, None] - size[:, None]) / 2
    terms[:, 1], terms[:, 2] = z.real, z.imag
    moments = terms @ terms.transpose(0, 2, 1)
    bend, x, y = np.linalg.eigh(moments)[1][..., 0].T
    return np.asarray(mean - size * (x + 1j * y) / np.where(np.abs(bend) > 1e-4, bend, 1e-4))


def turning(z: Complex) -> Real:
    """The unwrapped phase of centred `z` along time, by differentiating and cross-multiplying.

    Liang 2017, eq. 47, with the arctangent of each step kept, so that large steps stay exact.
    """
    steps = np.angle(z[1:] * z[:-1].conj())
    return np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


def tracked_turning(z: Complex, span: int) -> Real:
    """The same for one trace in noise, whose Doppler shift changes little in `span` samples.

    The mean step gives a first phase. Once that is taken out the band is narrow, and what is left
    can be smoothed before it is unwrapped.
    """
    bell = np.hanning(2 * min(span, len(z) // 2 - 1) + 1)[1:-1] if span > 1 else np.ones(1)
    steps = np.angle(np.convolve(z[1:] * z[:-1].conj(), bell, "same"))
    rough = np.concatenate([[0], steps.cumsum()])
    return np.asarray(rough + turning(np.convolve(z * np.exp(-1j * rough), bell, "same")))


def along_axis(trace: Complex) -> Real:
    """A trace, less its mean, along the direction in which it moves most."""
    trace = trace - trace.mean()
    return np.asarray((trace * np.exp(-0.5j * np.angle(trace @ trace))).real)
