"""The first stage for every method: drop unusable frames, and say when the radar is blind."""

import numpy as np

from hw import Block
from native.arrays import Array
from native.kernels.screen import grade_frames

# A clipped direct wave puts up to a tenth of a real frame at the rails, and does no harm.
SATURATED_SHARE = 1 / 3
FEWEST_SAMPLES_TO_JUDGE = 24
LARGEST_SAMPLE = 1e30
WILDEST_RATIO = 1e6  # of a frame's peak over that of the first frames


class Screen:
    """`fault` says why the latest block held nothing to see, or is None."""

    def __init__(self) -> None:
        self.dropped = 0
        self.fault: str | None = None
        self._last: Array = None
        self._scale = 0.0

    def __call__(self, block: Block) -> Block:
        """The usable frames, scaled to about 1 so that float32 holds their fourth powers."""
        time_s, frames = block
        parts = frames.view(np.float32)
        last = np.full(parts.shape[1], np.nan) if self._last is None else self._last
        keep, peaks, finite, lit, at_rails = grade_frames(
            parts, last, LARGEST_SAMPLE, frames.shape[1]
        )
        good = int(np.count_nonzero(keep))
        judged = good * parts.shape[1]
        if not finite:
            self.fault = "the frames hold NaN or infinity"
        elif not lit:
            self.fault = "the frames are blank"
        elif good == (self._last is None and keep[0]):  # the very first frame has none to repeat
            self.fault = "the radar is stuck on one frame"
        elif judged >= FEWEST_SAMPLES_TO_JUDGE and at_rails > SATURATED_SHARE * judged:
            self.fault = "the receiver is saturated: lower its gain"
        else:
            self.fault = None
            self._scale = self._scale or 1 / max(float(np.median(peaks[keep])), 1e-30)
            keep &= peaks < min(WILDEST_RATIO / self._scale, LARGEST_SAMPLE)
        self._last = parts[-1]
        if self.fault or np.count_nonzero(keep) < len(keep):
            keep &= self.fault is None
            time_s, frames = time_s[keep], frames[keep]
            self.dropped += len(keep) - len(frames)
        return Block(time_s, (frames.view(np.float32) * self._scale).view(frames.dtype))
