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
from native.arrays import Complex
from native.kernels.moments import MEDIAN_REACH, strays
from native.steps import quantile

USUAL_BLOCKS = 7  # The usual step is a median over this many seconds, because glitches cluster.
JUDGED_CELLS = 48  # This many cells are judged, spread over the frame. More would not help.


@dataclass(frozen=True)
class GlitchRules:
    stray_ratio: float = 8.0
    """A frame is a glitch if its distance from the median has this many times the power of the
    usual step between frames. Noise in a single channel passes this once in some thousand frames,
    which does no harm."""
    real_ratio: float = 24.0
    """This replaces `stray_ratio` for frames without phase. Their noise has one degree of freedom,
    and so longer tails."""
    slowest_hz: float = 7.0
    """With fewer frames a second, a gasp could be as short as a glitch, so none is dropped."""


class GlitchFilter:
    """The median needs later frames too. So a jump at the end of a block waits for the next one."""

    def __init__(self, profile: RadarProfile, rules: GlitchRules) -> None:
        self._is_on = profile.frame_rate_hz >= rules.slowest_hz
        self._ratio = rules.stray_ratio if has_phase(profile) else rules.real_ratio
        self._steps = deque[float](maxlen=USUAL_BLOCKS)  # It holds each second's median step.
        self.dropped = 0
        self.forget()

    def forget(self) -> None:
        self._waiting: Block | None = None
        # These are the judged cells of the last frames that were passed on.
        self._before: list[Complex] = []

    def __call__(self, block: Block) -> Block:
        if not self._is_on:
            return block
        time_s, cells = Block.joined([self._waiting, block]) if self._waiting else block
        some = cells[:, :: -(-cells.shape[1] // JUDGED_CELLS)]
        # Nothing comes before the very first frame, so the frames after it stand in for those.
        judged = np.concatenate([*(self._before or [some[MEDIAN_REACH:0:-1]]), some])
        from_median, from_last = strays(judged)
        self._steps.append(float(quantile(from_last, 0.5)))
        most, first = self._ratio * median(self._steps), len(judged) - len(cells)
        # A quiet converter may have no usual step at all, and then none of its steps is a glitch.
        ends_in_a_jump = most and from_last[-MEDIAN_REACH:].max() > most
        ready = max(len(cells) - MEDIAN_REACH, 0) if ends_in_a_jump else len(cells)
        self._waiting = Block(time_s[ready:], cells[ready:]) if ends_in_a_jump else None
        self._before = [judged[: first + ready][-MEDIAN_REACH:]]
        is_sound = from_median[first : first + ready] <= most
        sound = int(np.count_nonzero(is_sound))
        # Glitches are few. If half of the frames stray, quick motion or noise has begun.
        if not most or sound == ready or 2 * sound <= ready:
            return Block(time_s[:ready], cells[:ready])
        self.dropped += ready - sound
        return Block(time_s[:ready][is_sound], cells[:ready][is_sound])
