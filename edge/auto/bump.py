"""Notices that the box was moved: most of the still echoes change at once, and settle again."""

from collections import deque

import numpy as np

from edge.auto.jitter import FEWEST_STEADY_CELLS, cell_power
from edge.dsp.slowtime import power
from native.arrays import Array

STEADY_RATIO = 200.0  # an echo's power over its motion within one second
CHANGE_SHARE = 0.05  # of an echo's power; a quarter of a radian
MOVED_SHARE = 0.5  # of the steady cells


class BumpWatch:
    def __init__(self) -> None:
        self._seconds: deque[tuple[Array, Array]] = deque(maxlen=3)

    def bumped(self, cells: Array) -> bool:
        """Take a second of cells [count, cells], and compare it with the last but one."""
        still = cells.mean(axis=0)
        self._seconds.append((still, cell_power(cells - still)))
        (before, before_spread), (after, after_spread) = self._seconds[0], self._seconds[-1]
        size = np.maximum(power(before), power(after))
        steady = size > STEADY_RATIO * np.maximum(before_spread, after_spread)
        if len(self._seconds) < 3 or len(cells) < 2 or steady.sum() < FEWEST_STEADY_CELLS:
            return False
        # Drift turns every echo alike, the direct wave included; a bump leaves that one alone.
        turn = np.exp(1j * np.angle(np.vdot(before, after)))
        changed = power(after - turn * before)[steady] > CHANGE_SHARE * size[steady]
        if is_bump := bool(changed.mean() > MOVED_SHARE):
            self._seconds.clear()
        return is_bump
