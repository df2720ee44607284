"""Notices that the box was moved: most of the still echoes change at once, and settle again."""

from collections import deque

import numpy as np

from edge.detect.auto.jitter import FEWEST_STEADY_CELLS
from edge.dsp.slowtime import centre
from native.arrays import Array
from native.steps import power

STEADY_RATIO = 200.0  # an echo's power over its motion within one second
CHANGE_SHARE = 0.05  # of an echo's power; a quarter of a radian
MOVED_SHARE = 0.5  # of the steady cells


class BumpWatch:
    def __init__(self) -> None:
        self._seconds: deque[tuple[Array, Array]] = deque(maxlen=3)

    def bumped(self, cells: Array) -> bool:
        """Take a second of cells [count, cells], and compare it with the last but one."""
        if cells.shape[1] < FEWEST_STEADY_CELLS:
            return False
        seconds = self._seconds
        seconds.append(centre(cells)[1:])
        if len(seconds) < 3 or len(cells) < 2:
            return False
        # Drift turns every echo alike, the direct wave included; a bump leaves that one alone.
        steady, changed = changed_echoes(*seconds[0], *seconds[-1], STEADY_RATIO, CHANGE_SHARE)
        if is_bump := steady >= FEWEST_STEADY_CELLS and changed > MOVED_SHARE * steady:
            seconds.clear()
        return is_bump


def changed_echoes(
    before: Array,
    before_spread: Array,
    after: Array,
    after_spread: Array,
    steady_ratio: float,
    change_share: float,
) -> tuple[int, int]:
    """How many echoes are steady at both times, and how many of those changed between them.

    A turn of phase that all share is no change.
    """
    size = np.maximum(power(before), power(after))
    steady = size > steady_ratio * np.maximum(before_spread, after_spread)
    turn = np.exp(1j * np.angle(np.vdot(before, after)))
    changed = steady & (power(after - turn * before) > change_share * size)
    return int(np.count_nonzero(steady)), int(np.count_nonzero(changed))
