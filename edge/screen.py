"""The first stage for every method: drop unusable frames, and say when the radar is blind."""

import numpy as np

from hw import Block
from native.arrays import Array

# A clipped direct wave puts up to a tenth of a real frame at the rails, and does no harm.
SATURATED_SHARE = 1 / 3
FEWEST_SAMPLES_TO_JUDGE = 24
LARGEST_SAMPLE = 1e30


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
        high, low = parts.max(axis=1), parts.min(axis=1)
        finite = (high < LARGEST_SAMPLE) & (low > -LARGEST_SAMPLE)
        lit = finite & ((high != low) if frames.shape[1] > 1 else (high != 0) | (low != 0))
        fresh = np.r_[np.any(frames[0] != self._last), (parts[1:] != parts[:-1]).any(axis=1)]
        keep = lit & fresh
        if not finite.any():
            self.fault = "the frames hold NaN or infinity"
        elif not lit.any():
            self.fault = "the frames are blank"
        elif not keep[self._last is None :].any():
            self.fault = "the radar is stuck on one frame"
        elif _saturated(parts if keep.all() else parts[keep], high[keep].max(), low[keep].min()):
            self.fault = "the receiver is saturated: lower its gain"
        else:
            self.fault = None
            self._scale = self._scale or 1 / max(np.median(np.maximum(high, -low)[keep]), 1e-30)
            keep &= np.maximum(high, -low) < 1e6 / self._scale
        keep &= self.fault is None
        self._last = frames[-1]
        self.dropped += len(keep) - int(keep.sum())
        frames = frames[keep]
        frames *= np.float32(self._scale)
        return Block(time_s[keep], frames)


def _saturated(parts: Array, high: float, low: float) -> bool:
    at_top = np.count_nonzero(parts == high)
    # Zeros alone are no rail: magnitudes and padded frames hold many.
    at_bottom = np.count_nonzero(parts == low) if low != 0 or at_top > len(parts) else 0
    at_rails = int(at_top + at_bottom)
    return bool(parts.size >= FEWEST_SAMPLES_TO_JUDGE and at_rails > SATURATED_SHARE * parts.size)
