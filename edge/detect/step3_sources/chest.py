"""A source's displacement, where its echo turns through an arc that gives the phase."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.dsp.arc import arc_centres, turning
from native.arrays import Complex, Mask, Real
from native.steps import power, quantile


@dataclass(frozen=True)
class ArcRules:
    least_snr: float = 6.0
    """A sample's power over the noise, below which noise hides the curvature."""
    least_turn_rad: float = 0.3
    """Deviation of the phase, below which the arc is as good as straight."""
    scatter: float = 0.2
    """Radial deviation over the radius. A shapeless cloud has 0.5."""
    spiral_scatter: float = 0.4
    """The same for an echo that winds right round, and so moves in and out of its cell."""
    thinner: float = 0.8
    """The arc must be this much thinner than the best straight line's scatter."""
    breath_m: float = 0.003
    """Deviation of an ordinary breath. If that wraps the phase, every strong echo is an arc."""


class Arc(NamedTuple):
    phase: Real  # [time], unwrapped; it stands still in the cuts
    radius: float
    is_clean: bool  # whether the cell is taken for one reflector
    beside: Real | None = None  # [cells, time]: the phases of all the cells, if every breath wraps


def arc_of(
    cells: Complex, middle: int, cut: Mask, noise: float, wavenumber: float, rules: ArcRules
) -> Arc | None:
    """The arc in the `middle` of a few cells [time, cells], whose `noise` has this power a sample.

    `wavenumber` is NaN if it is unknown.
    """
    arc = _arc(cells[:, middle], cut, noise, wavenumber, rules)
    if arc and wavenumber * rules.breath_m > math.pi:
        centred = cells - arc_centres(
            cells, np.repeat(~cut[:, None], cells.shape[1], 1).astype("f")
        )
        return arc._replace(
            is_clean=True,
            beside=(np.diff(turning(centred), axis=0, prepend=0).T * ~cut).cumsum(axis=1),
        )
    if arc is None and wavenumber * rules.breath_m > rules.least_turn_rad:
        # What travels far moves in and out of one cell, but stays within the sum of several.
        wide = _arc(cells.mean(axis=1), cut, noise, wavenumber, rules)
        return wide if wide and np.ptp(wide.phase) > math.tau else None
    return arc


def _arc(echo: Complex, cut: Mask, noise: float, wavenumber: float, rules: ArcRules) -> Arc | None:
    kept = echo[~cut]
    if not wavenumber or len(kept) < 16:
        return None
    kept = kept - kept.mean()
    spread = float(power(kept).mean())
    if spread < rules.least_snr * noise:
        return None
    centred = echo - arc_centres(echo[:, None], (~cut[:, None]).astype(np.float32))[0]
    distance = np.abs(centred[~cut])
    radius, scatter = float(distance.mean()), float(distance.std())
    across = math.sqrt(max(spread - abs(complex(kept @ kept)) / len(kept), 0) / 2)
    steps = np.diff(turning(centred), prepend=0) * ~cut
    phase = steps.cumsum()
    is_bent = spread > (rules.least_turn_rad * radius) ** 2 and scatter < rules.thinner * across
    is_clean = is_bent and scatter < rules.scatter * radius
    is_smooth = quantile(np.abs(steps), 0.98) < 1.5
    is_ring = scatter < rules.spiral_scatter * radius and quantile(distance, 0.03) > radius / 2
    winds = is_smooth and is_ring and np.ptp(phase) > 2.5 * math.pi
    if is_clean or winds or wavenumber * rules.breath_m > math.pi:
        return Arc(phase, radius, is_clean or bool(winds))
    return None
