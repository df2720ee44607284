"""When a tone was last present in a complex trace."""

import math

import numpy as np
from scipy import fft

from native.arrays import Array
from native.steps import quantile
from native.twin import twin

STEPS_A_BLUR = 4  # the envelope is smooth, so these few tell its usual depth


@twin("c[time] b[time] float float float float float float -> float int")
def last_tone(
    trace: Array,
    cut: Array,
    turn: float,
    blur: float,
    noise: float,
    depth: float,
    usual_share: float,
    depth_share: float,
) -> tuple[float, int]:
    """Follow a tone of `turn` radians a sample through a Gaussian of `blur` samples.

    It is present where it passes `depth_share` of `depth`, and what `noise` of this power a sample
    would give. If `depth` is NaN, it is the tone's own at `usual_share`. Returns the depth, and
    the last sample with the tone or -1.
    """
    reach = min(int(2.5 * blur), (len(trace) - 1) // 2)
    offsets = np.arange(-reach, reach + 1)
    bell = np.exp(-0.5 * (offsets / blur) ** 2)
    wave, size = bell * np.exp(1j * turn * offsets), fft.next_fast_len(len(trace) + reach)
    waves = fft.fft(np.array([wave, wave.conj()], np.complex64), size)
    swing = np.abs(fft.ifft(fft.fft(trace, size) * waves)[:, reach : reach + len(trace)]).sum(
        axis=0
    )
    cover = np.convolve(~cut, bell.astype(np.float32), "same")
    envelope = swing / np.maximum(cover, 0.4 * bell.sum())
    if math.isnan(depth):
        every = int(min(max(blur / STEPS_A_BLUR, 1), len(trace)))
        depth = float(quantile(envelope[every // 2 :: every], usual_share))
    # Near its middle, the bell's square is 0.71 of the bell, and there are two sidebands.
    present = (envelope > depth_share * depth) & (swing**2 > 1.42 * noise * cover) & ~cut
    return depth, int(np.flatnonzero(present).max(initial=-1))
