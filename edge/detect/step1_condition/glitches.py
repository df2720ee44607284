"""Drops glitches: single frames that were hit by interference, or whose phase jumped.

A glitch strays far from the running median of the frames about it, in most of its cells. No motion
does that, because motion takes longer than a few frames.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from edge.dsp.fasttime import has_phase
from hw import Block, RadarProfile
from native.kernels.moments import MEDIAN_REACH, strays
from native.steps import quantile

USUAL_BLOCKS = 7  # the usual step is a median over these seconds, since glitches come in clusters


@dataclass(frozen=True)
class GlitchRules:
    stray_ratio: float = 8.0
    """Of a frame's stray from the median, over the usual step between frames, both as powers. Noise
    in a single channel passes it once in some thousand frames, which costs nothing."""
    real_ratio: float = 24.0
    """The same in frames without phase, whose noise has one degree of freedom and longer tails."""
    slowest_hz: float = 7.0
    """With fewer frames a second, a gasp could be as short as a glitch, so none is dropped."""


class GlitchFilter:
    """The median looks ahead, so a jump in a block's last few frames waits for the next block."""

    def __init__(self, profile: RadarProfile, rules: GlitchRules) -> None:
        self._is_on = profile.frame_rate_hz >= rules.slowest_hz
        self._ratio = rules.stray_ratio if has_phase(profile) else rules.real_ratio
        self._held: Block | None = None
        self._given = 0  # how many of the held frames have come out already
        self._steps = deque[float](maxlen=USUAL_BLOCKS)  # the median step of each
        self.dropped = 0

    def forget(self) -> None:
        self._held, self._given = None, 0

    def __call__(self, block: Block) -> Block:
        if not self._is_on:
            return block
        time_s, cells = Block.joined([self._held, block]) if self._held else block
        from_median, from_last = strays(cells)
        self._steps.append(float(quantile(from_last, 0.5)))
        most = self._ratio * median(self._steps)
        # A quiet converter may have no usual step at all, and then none of its steps is a glitch.
        ends_in_a_jump = most and from_last[-MEDIAN_REACH:].max() > most
        stop = max(len(cells) - MEDIAN_REACH, self._given) if ends_in_a_jump else len(cells)
        ready, first_held = slice(self._given, stop), max(stop - MEDIAN_REACH, 0)
        self._held, self._given = Block(time_s[first_held:], cells[first_held:]), stop - first_held
        is_sound = from_median[ready] <= most
        sound = np.count_nonzero(is_sound)
        # Glitches are few. If half of the frames stray, quick motion or noise has begun.
        if not most or sound == len(is_sound) or 2 * sound <= len(is_sound):
            return Block(time_s[ready], cells[ready])
        self.dropped += len(is_sound) - int(sound)
        return Block(time_s[ready][is_sound], cells[ready][is_sound])
