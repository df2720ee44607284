"""What counts as a still echo in complex range cells, which lie a pulse width apart."""

import numpy as np

from native.arrays import Mask, Real

ECHO_CELLS = 6  # This many cells hold nearly all of one echo's energy.
ECHO_REACH = ECHO_CELLS // 2  # An echo reaches this many cells to each side of its peak.
# A strong echo shows in about ten cells. It may be a person, and within one echo, jitter and
# breathing look alike. So any conclusion about the receiver or the box needs this many cells.
MANY_CELLS = 14
STEADY_UNREST = 0.1  # A steady cell's motion has less than this share of its echo's power.
DIRECT_SHARE = 0.5  # The direct wave is the first echo to reach this share of the strongest.


def has_many_echoes(is_steady: Mask) -> bool:
    return bool(np.count_nonzero(is_steady) >= MANY_CELLS)


def direct_cells(loudness: Real) -> slice:
    """The range cells of the direct wave, from the still echoes' power [cells]."""
    first = int((loudness >= DIRECT_SHARE**2 * loudness.max()).argmax())
    return slice(first, first + ECHO_CELLS - 1)
