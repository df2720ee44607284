"""The first stage for every method: drop unusable frames, and say when the radar is blind."""

import numpy as np

from hw import Block
from native.arrays import Mask, Real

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
        self._last: Real | None = None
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


def grade_frames(
    parts: Real, last: Real, largest: float, samples: int
) -> tuple[Mask, Real, int, int, int]:
    """Grade frames of so many `samples`, given as their real parts, which follow the frame `last`.

    A frame is finite if it stays under `largest`, lit if it is also not flat, and good if it also
    differs from the one before. Returns which are good, and their peaks or else 0; how many are
    finite, and how many lit; and how many of the good frames' values lie at their extremes.
    """
    high, low = parts.max(axis=1), parts.min(axis=1)
    finite = (high < largest) & (low > -largest)
    lit = finite & ((high != low) if samples > 1 else (high != 0) | (low != 0))
    good = lit & np.append((parts[0] != last).any(), (parts[1:] != parts[:-1]).any(axis=1))
    kept = parts if good.all() else parts[good]
    top, bottom = high[good].max(initial=-np.inf), low[good].min(initial=np.inf)
    at_rails = np.count_nonzero(kept == top)
    if bottom != 0 or at_rails > len(kept):  # magnitudes and padded frames hold many zeros
        at_rails += np.count_nonzero(kept == bottom)
    peaks = np.where(good, np.maximum(high, -low), 0)
    return good, peaks, int(np.count_nonzero(finite)), int(np.count_nonzero(lit)), int(at_rails)
