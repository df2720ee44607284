"""Recursive filters in second-order sections."""

import numpy as np
from numpy.typing import ArrayLike

from native.arrays import Complex, Real, packed, whole
from native.twin import twin


def sosfilt(sos: ArrayLike, x: ArrayLike, axis: int, state: Real | None = None) -> Real:
    """Filter the matrix `x` along `axis` with sections [sections, 6].

    `state` is float32 [sections, 2, channels]. It is updated, so that a stream can be filtered
    in pieces. NaN stays in its own channel.
    """
    sections, kernel = packed("sos", sos), (sos_columns, sos_rows)[whole("axis", axis, 0, 1)]
    if set(sections.ravel()[3::6].tolist()) != {1}:
        raise ValueError("sos must be normalised, with 1 in column 3")
    if state is None:
        state = np.zeros((len(sections), 2, *np.shape(x)[1 - axis : 2 - axis]), np.float32)
    return kernel(sections, np.asarray(x), state)


@twin("f[sections 6] f[rows columns] f![sections 2 columns] -> f[rows columns]")
def sos_columns(sos: Real, x: Real, state: Real) -> Real:
    from scipy import signal  # This is slow to import, and the box never needs it.

    y, state[...] = signal.sosfilt(sos, x, axis=0, zi=state)
    return np.ascontiguousarray(y)


@twin("f[sections 6] f[rows columns] f![sections 2 rows] -> f[rows columns]")
def sos_rows(sos: Real, x: Real, state: Real) -> Real:
    from scipy import signal

    y, state.swapaxes(1, 2)[...] = signal.sosfilt(sos, x, zi=state.swapaxes(1, 2))
    return y


@twin("f[bands sections 6] c[rows cells] f![bands sections 2 columns] -> f[bands cells]")
def band_energy(sos: Real, x: Complex, state: Real) -> Real:
    """The energy of each cell behind each filter of a bank. A cell has two columns of `state`."""
    from scipy import signal

    if state.shape[3] != 2 * x.shape[1]:
        raise ValueError("state must have two columns for each cell")
    energy = np.empty((len(sos), x.shape[1]), np.float32)
    for band, sections in enumerate(sos):
        y, state[band] = signal.sosfilt(sections, x.view(np.float32), axis=0, zi=state[band])
        energy[band] = (y * y).sum(axis=0).reshape(-1, 2).sum(axis=1)
    return energy
