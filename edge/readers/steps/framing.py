"""Checks that a chirp file cuts a capture into its true frames.

With too few samples, receivers or chirps, each true frame is cut into several. The ranges may still
be right, but every rate is then too low.
"""

from pathlib import Path

import numpy as np

from edge.formats.limits import CHUNK_BYTES
from edge.readers.steps.fmcw import Beats, range_cells
from hw import InputError
from native.arrays import Stored

TRIED_FRAMES = 256
ALTERNATING_RATIO = 3.0
# Noise does not make the median of this many changes differ by this ratio from another such median.
FEWEST_GROUPS, GROUPED_RATIO = 24, 4.0


def check_framing(beats: Beats, count: int, frame_bytes: int, settings: Path) -> None:
    count, step = min(count, TRIED_FRAMES), max(CHUNK_BYTES // frame_bytes, 1)
    some = np.concatenate([beats(at, min(at + step, count)) for at in range(0, count, step)])
    if count > 2 and (alternates(some) or _come_in_groups(some)):
        raise InputError(
            f"{settings} cuts each of its true frames into several, which would give too low a "
            "rate: samples, receivers or chirps is too small there"
        )


def alternates(beats: Stored) -> bool:
    """Whether a frame is more like a later frame than like the next one."""
    lags = [lag for lag in (1, 2, 4, 8) if lag < len(beats)]
    changes = [np.mean(np.abs(beats[lag:] - beats[:-lag]) ** 2) for lag in lags]
    return bool(changes[0] > ALTERNATING_RATIO * min(changes))


def _come_in_groups(beats: Stored) -> bool:
    """Whether what moves stands still for a few frames, again and again.

    The chirps of one true frame follow one another far sooner than the next frame does.
    """
    changes = np.abs(np.diff(range_cells(beats), axis=0)) ** 2
    moving = changes[:, changes.mean(axis=0).argmax()]
    for size in range(2, min(len(moving) // FEWEST_GROUPS, 4) + 1):
        usual = [np.median(moving[place::size]) for place in range(size)]
        if max(usual) > GROUPED_RATIO * min(usual):
            return True
    return False
