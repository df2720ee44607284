"""Which frames are fit to use."""

import numpy as np

from native.arrays import Array
from native.twin import twin


@twin("f[rows columns] f[columns] float int -> b[rows] f[rows] int int int")
def grade_frames(
    parts: Array, last: Array, largest: float, samples: int
) -> tuple[Array, Array, int, int, int]:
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
