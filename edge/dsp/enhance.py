"""Clutter removal and gain along range, as the papers use them. Frames are [time, samples]."""

import numpy as np

from edge.dsp.fasttime import sampling_hz
from edge.dsp.filters import butterworth
from hw import RadarProfile
from native.arrays import Real
from native.kernels.sos import sosfilt

BUTTERWORTH_ORDER = 5
HIGHEST_CUTOFF = 0.47  # No cutoff lies above this share of the sampling rate.


def band_pass(profile: RadarProfile, frames: Real, low_hz: float, high_hz: float) -> Real:
    """A fifth-order Butterworth pair along range (Yang 2019, eq. 14), its delay taken out."""
    rate_hz = sampling_hz(profile)
    high_hz = min(high_hz, HIGHEST_CUTOFF * rate_hz)
    sos = np.concatenate(
        [
            butterworth(BUTTERWORTH_ORDER, min(low_hz, high_hz / 2), rate_hz, "high"),
            butterworth(BUTTERWORTH_ORDER, high_hz, rate_hz, "low"),
        ]
    )
    # The delay is where the filter puts the energy of the radar's own pulse.
    offsets_m = profile.ranges_m - profile.ranges_m[profile.samples // 2]
    pulse = np.exp(
        -0.5 * (offsets_m / profile.pulse_width_m) ** 2 + 1j * profile.wavenumber * offsets_m
    )
    energy = (sosfilt(sos, [pulse.real, pulse.imag], 1) ** 2).sum(axis=0)
    delay = max(int(energy.argmax()) - profile.samples // 2, 0)
    return sosfilt(sos, np.pad(frames, ((0, 0), (0, delay))), 1)[:, delay:]


def block_mean(frames: Real, count: int) -> Real:
    """The mean of each `count` samples (Yang 2019, eq. 15)."""
    whole = frames.shape[1] // count * count
    return np.asarray(sum(frames[:, start:whole:count] for start in range(count)) / count)


def advance_normalise(frames: Real, tail: int) -> Real:
    """Divide each sample by the greatest magnitude from there on (Yang 2019, eq. 18).

    The last `tail` samples share one gain; otherwise the last sample would always be 1 or -1.
    """
    peaks = np.maximum.accumulate(np.abs(frames[:, ::-1]), axis=1)
    tail = min(tail, frames.shape[1] - 1)
    peaks[:, :tail] = peaks[:, tail, None]
    return frames / (peaks[:, ::-1] + np.float32(1e-30))


def singular_components(matrix: Real, count: int) -> tuple[Real, Real]:
    """The strongest `count` terms of an SVD, as unit columns [rows, count] and [count, columns]."""
    left = np.linalg.eigh(matrix @ matrix.T)[1][:, : -count - 1 : -1]
    return left, left.T @ matrix
