"""Fills the short gaps in one channel's frames, as when a software radio loses a buffer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge.formats.limits import check_count
from edge.readers.source import Source
from native.arrays import Real, Stored

# The detector leaves out a second for each gap of over a quarter of one. A gap of up to this length
# is far shorter than an ordinary breath, so a straight line across it loses less.
BRIDGED_S = 0.5
MOST_FILLED = 0.5  # Nothing is filled if more than this share of the frames would be made up.


def bridged(source: Source, time_s: Real, frame_s: float, mixed: int) -> Source:
    """`source` with these times, which step by `frame_s` except at the gaps.

    A filter has `mixed` both sides of a gap into this many frames on each side. They are left out.
    """
    near_a_gap = np.convolve(np.diff(time_s) > 1.5 * frame_s, np.ones(2 * mixed))
    is_kept = near_a_gap[mixed - 1 :][: len(time_s)] == 0
    steps_s = np.diff(kept_s := time_s[is_kept])
    is_short = steps_s < BRIDGED_S + (2 * mixed + 2) * frame_s
    counts = np.where(is_short, np.rint(steps_s / frame_s), 1).astype(int)
    places = np.append(0, counts.cumsum())
    if is_kept.all() or len(kept_s) < max((1 - MOST_FILLED) * places[-1], 2):
        return replace(source, time_s=time_s)
    check_count(places[-1] + 1)
    grid_s = np.interp(np.arange(places[-1] + 1), places, kept_s)

    def chunks() -> Iterator[Stored]:
        kept = np.concatenate(list(source.chunks()))[is_kept, 0]
        frames = np.zeros(len(grid_s), kept.dtype)
        frames[places] = kept
        for last in np.flatnonzero(counts > 1).tolist():
            # One frame's noise, drawn out over the gap, would pass for slow motion.
            reach, gap = counts[last], np.arange(places[last] + 1, places[last + 1])
            sides = slice(max(last + 1 - reach, 0), last + 1 + reach)
            frames[gap] = np.polyval(
                np.polyfit(places[sides] - gap[0], kept[sides], 1), gap - gap[0]
            )
        yield frames[:, None]

    note = f"filled the gaps of up to {BRIDGED_S:g} s with straight lines"
    notes = (*source.notes, *[note] * bool((counts > 1).any()))
    return replace(source, shape=(len(grid_s), 1), chunks=chunks, time_s=grid_s, notes=notes)
