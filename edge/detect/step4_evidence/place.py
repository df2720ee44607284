"""Features of a source's surroundings, which tell a body from a bush.

A chest is one or two reflectors with one rhythm, and the rest of a body moves slowly or in fits. A
bush is many reflectors over a metre, each of which swings at a rate of its own.
"""

import math

import numpy as np

from edge.detect.facts import ORDINARY_HZ
from edge.detect.step3_sources.search import Search
from edge.detect.step3_sources.sources import Grid, Source
from native.arrays import Real

NEIGHBOUR_M = 1.0
# This many principal components of the place are described.
DESCRIBED = ("first", "second", "third")
USUAL_WAVENUMBER = 300.0  # This is a 7 GHz module's. It is assumed if the radar states none.


def place_features(source: Source, search: Search, grid: Grid, moving_s: float) -> dict[str, float]:
    """`moving_s` is the part of the window in which the source moves."""
    window = search.window
    near = [
        other.excess
        for other in search.sources
        if other.place != source.place and abs(other.range_m - source.range_m) < NEIGHBOUR_M
    ]
    wavenumber = grid.wavenumber if grid.wavenumber > 0 else USUAL_WAVENUMBER
    return _components(source.components, window.seconds) | {
        "log_window_s": math.log(moving_s),
        "log_wavenumber": math.log(wavenumber),
        "is_one_channel": len(grid.ranges_m) == 1,
        "may_hold_drift": window.leak.errors is None,
        "is_steady": source.is_steady,
        "is_arc": source.arc is not None,
        "is_clean_arc": source.arc is not None and source.arc.is_clean,
        "is_in_a_crowd": source.rank is not None,
        "rank_in_crowd": source.rank or 0,
        "coherence": source.coherence,
        "log_neighbours": math.log1p(len(near)),
        "log_neighbours_energy": math.log(sum(near) / (source.excess + 1e-30) + 0.01),
        "log_cut_share": math.log(float(window.cut[:, source.cell].mean()) + 0.02),
    }


def _components(cosines: Real, seconds: float) -> dict[str, float]:
    """From the cosine transforms [k, terms] of principal components, in noise of unit variance."""
    heights = np.zeros((len(DESCRIBED), cosines.shape[1]))
    heights[: len(cosines)] = np.maximum(cosines[: len(heights)] ** 2 - 3, 0)
    heights += 1 / heights.shape[1]
    energies, hertz = heights.sum(axis=1), (np.arange(heights.shape[1]) + 1) / (2 * seconds)
    middles = heights @ np.log(hertz) / energies
    widths = np.sqrt(np.maximum(heights @ np.log(hertz) ** 2 / energies - middles**2, 0))
    quick = heights[:, hertz > ORDINARY_HZ[1]].sum() / energies.sum()
    features = {
        "log_components": math.log1p(len(cosines)),
        "log_quick_share": math.log(quick + 1e-3),
        "log_first_energy": math.log(energies[0]),
    }
    for k, name in enumerate(DESCRIBED):
        features |= {f"{name}_log_hz": middles[k], f"{name}_log_width": widths[k]}
        if k:
            features[f"log_{name}_share"] = math.log(energies[k] / energies[0] + 1e-3)
    return features
