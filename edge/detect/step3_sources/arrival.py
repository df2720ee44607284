"""Where a source's echo begins, where it first is strong, and how far it runs on.

Each works on the energy [cells] with which one waveform shows along range.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.detect.sighting import Outline
from edge.dsp.numeric import vertex
from native.arrays import Real

# A Gaussian pulse has delivered nine tenths of its energy at this many widths past its peak.
CLEAN_TAIL_WIDTHS = 1.28


@dataclass(frozen=True)
class ArrivalRules:
    strong_share: float = 0.2
    """The range is that of the first echo with this share of the strongest's energy."""
    edge_share: float = 0.03
    """The leading edge is where the echo first has this share: 15 dB down."""
    noise_ratio: float = 25.0
    """Both of those must also have this many times the noise density."""
    rise_widths: float = 2.4
    """A lone echo peaks 1.8 pulse widths after it reaches the first share. One that climbs for
    longer than this has a later echo on its back."""


def first_strong_cell(profile: Real, level: Real, width: float, rules: ArrivalRules) -> float:
    """The cell of the first strong echo, since the strongest need not be the direct path.

    `width` is a pulse's width in cells.
    """
    least = rules.strong_share * profile.max()
    strong = (profile >= least) & (profile > rules.noise_ratio * level)
    cell = int(strong.argmax() if strong.any() else profile.argmax())
    edge = float(cell)
    if cell and profile[cell] > profile[cell - 1]:
        edge -= float(np.interp(least, profile[cell - 1 : cell + 1], [1, 0]))
    while cell + 1 < len(profile) and profile[cell + 1] > profile[cell]:
        cell += 1
    return min(vertex(profile, cell), edge + rules.rise_widths * width)


def outline_of(profile: Real, level: Real, width: float, rules: ArrivalRules) -> Outline:
    """The echo's outline, in cells. Its edge is the earliest path, which is the straightest."""
    peak = float(profile.max()) + 1e-30
    least = np.minimum(np.maximum(rules.edge_share * peak, rules.noise_ratio * level), peak / 2)
    shows = profile >= least
    cell = int(shows.argmax())
    # The flank of a Gaussian pulse is a straight line when plotted as the root of log(peak /
    # energy).
    before, after, crossed = (
        math.sqrt(max(math.log(peak / (energy + 1e-6 * peak)), 0))
        for energy in (profile[max(cell - 1, 0)], profile[cell], least[cell])
    )
    crossing = cell - min(max((crossed - after) / max(before - after, 1e-9), 0), min(cell, 1))
    edge = crossing + math.sqrt(2) * crossed * width
    arrived = np.append(0, (profile * shows).cumsum())
    end = float(np.interp(0.9 * arrived[-1], arrived, np.arange(len(arrived)) - 0.5))
    return Outline(edge, max(end - edge - CLEAN_TAIL_WIDTHS * width, 0))
