"""Arctangent demodulation. A moving chest turns its echo about the still echoes' sum."""

import numpy as np

from native.arrays import Array
from native.steps import power, project_out
from native.twin import twin


def arc_centres(z: Array, weights: Array) -> Array:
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
    return mean - size * (x + 1j * y) / np.where(np.abs(bend) > 1e-4, bend, 1e-4)


def turning(z: Array) -> Array:
    """The unwrapped phase of centred `z` along time, by differentiating and cross-multiplying.

    Liang 2017, eq. 47, with the arctangent of each step kept, so that large steps stay exact.
    """
    steps = np.angle(z[1:] * z[:-1].conj())
    return np.concatenate([np.zeros_like(steps[:1]), np.cumsum(steps, axis=0)])


@twin("c![time cells] b[time cells] i[count] f[terms time] float float ->")
def straighten(
    moved: Array, cut: Array, chosen: Array, basis: Array, most_scatter: float, least_turn: float
) -> None:
    """Replace each `chosen` cell that runs along an arc by its angle, at the same power.

    It is an arc if, outside the cuts and in radii, it deviates from the circle by less than
    `most_scatter`, and from its mean by more than `least_turn`. The angle's part along the
    orthonormal `basis` is drift, which is left in but does not count as power.
    """
    z, weights = moved[:, chosen], (~cut[:, chosen]).astype(np.float32)
    weights /= np.maximum(weights.sum(axis=0), 1)

    def mean(values: Array) -> Array:
        return (weights * values).sum(axis=0)

    size = np.sqrt(mean(power(z - mean(z))))
    z = z - arc_centres(z, weights).astype(np.complex64)
    distance = np.abs(z)
    radius = mean(distance)
    scatter = np.sqrt(mean((distance - radius) ** 2))
    is_arc = (scatter < most_scatter * radius) & (size > least_turn * radius)
    if is_arc.any():
        angle = turning(z[:, is_arc])
        wobble = np.sqrt((weights[:, is_arc] * project_out(basis, angle) ** 2).sum(axis=0))
        scale = np.minimum(size[is_arc] / (wobble + 1e-9), radius[is_arc])
        moved[:, chosen[is_arc]] = angle * scale
