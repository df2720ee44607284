"""When someone last breathed. A minute's spectrum shows a person long after they have gone."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from edge.detect.auto.window import Window
from native.arrays import Array
from native.steps import quantile

# The depth of breathing is followed through a Gaussian of this deviation.
BLUR_BREATHS, SHORTEST_BLUR_S = 0.55, 2.2
USUAL_SHARE = 0.7  # of the time, the depth is less than what counts as usual
DEPTH_SHARE = 0.4  # of the usual depth, below which nobody is breathing
NOISE_RATIO = 5.0  # noise alone passes this in under 2% of independent moments


class Presence(NamedTuple):
    depth: float  # the usual amplitude
    breath_s: float  # when there last was a breath
    active_s: float  # when there last was a breath or a burst


def presence(
    window: Window, trace: Array, cell: int, hertz: float, noise: float, depth: float = math.nan
) -> Presence:
    """Follow breathing at `hertz` in a complex trace [time] with this noise power a sample."""
    blur = max(BLUR_BREATHS / hertz, SHORTEST_BLUR_S) * window.rate_hz
    cut, turn = window.cut[:, cell].copy(), math.tau * hertz / window.rate_hz
    depth, row = last_tone(
        trace, cut, turn, blur, NOISE_RATIO * noise, depth, USUAL_SHARE, DEPTH_SHARE
    )
    moved = np.flatnonzero(window.moving[:, cell]).max(initial=row) if window.is_torn else row
    return Presence(depth, _time_s(window, row), _time_s(window, int(moved)))


def _time_s(window: Window, row: int) -> float:
    return window.time_s(row) if row >= 0 else -math.inf


STEPS_A_BLUR = 4  # the envelope is smooth, so these few tell its usual depth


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
