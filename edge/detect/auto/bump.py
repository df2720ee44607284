"""Notices that the box was moved: most of the still echoes change at once, and settle again."""

from collections import deque

from edge.detect.auto.jitter import FEWEST_STEADY_CELLS
from native.arrays import Array
from native.kernels.moments import centre, changed_echoes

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
