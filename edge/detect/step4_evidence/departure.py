"""Whether a person's own echo went with a walk, or someone else only passed their range.

Breathing turns an echo's phase, so the cells move on an arc about the scene without that person.
If the person leaves, the cells come to rest at the arc's centre, equally far from all of it. If
they only stop breathing, the cells come to rest on the arc, or a little beyond its end.
"""

from dataclasses import dataclass

import numpy as np

from edge.detect.sighting import Burst
from edge.detect.step3_sources.window import Window
from edge.dsp.arc import arc_centres
from edge.dsp.echoes import ECHO_REACH
from native.arrays import Complex
from native.steps import power


@dataclass(frozen=True)
class DepartureRules:
    before_s: tuple[float, float] = (8.0, 30.0)
    """The arc is drawn from the breathing before the walk. These are the shortest and the longest
    stretch that is used."""
    lead_s: float = 1.5
    """The walk may begin this long before its burst shows."""
    rest_s: tuple[float, float] = (2.0, 8.0)
    """The end of the window shows where the cells have come to rest. These are the shortest and the
    longest stretch that is used."""
    smoothing_s: float = 0.5
    """Both stretches are averaged over this time, which is much shorter than a breath."""
    quiet_share: float = 0.25
    """The cells are at rest if their motion has less than this share of the breathing's power."""
    radius_ratio: float = 3.0
    """The squared distances from the resting point to the arc must have a mean of this many
    standard deviations. From a point on the arc the ratio is about 1.4, or up to twice that if a
    quick breath was smoothed."""
    shift_ratio: float = 0.5
    """The squared distance from the resting point to the middle of the motion must be this many
    times the breathing's power. A chest and a belly that are out of step draw a loop, and come to
    rest inside it."""
    radial_share: float = 0.5
    """At most this share of the breathing's power may lead towards or away from the resting point.
    If the chest sinks with the last breath, all of it does."""
    circle_share: float = 0.3
    """The breathing draws a circle if its arc is longer than this share of the radius, and thinner.
    A resting point as near as this to that circle is the same body, which has only shifted."""
    noise_margin: float = 2.0
    """The comparisons allow for this many times the power of the noise and the receiver's
    errors."""


def echo_has_gone(window: Window, cell: int, walk: Burst, rules: DepartureRules) -> bool:
    near = slice(max(cell - ECHO_REACH, 0), cell + ECHO_REACH + 1)
    age_s = np.arange(len(window.uncut))[::-1] / window.rate_hz
    ahead_s = age_s - (window.end_s - walk.start_s) - rules.lead_s
    is_whole = ~window.cut[:, near].any(axis=1)
    before = window.uncut[is_whole & (ahead_s > 0) & (ahead_s < rules.before_s[1]), near]
    after = window.uncut[is_whole & (age_s < rules.rest_s[1]), near]
    before_s, after_s = len(before) / window.rate_hz, len(after) / window.rate_hz
    if before_s < rules.before_s[0] or after_s < rules.rest_s[0]:
        return False
    rows = max(round(rules.smoothing_s * window.rate_hz), 1)
    arc, rest = _averaged(before, rows), _averaged(after, rows)
    noise = _spread(rest)
    breathing = _spread(arc) - noise
    white = _spread(np.diff(after, axis=0)) / (2 * rows)
    is_at_rest = noise < rules.quiet_share * breathing + rules.noise_margin * white
    squares = power(arc - rest.mean(axis=0)).sum(axis=1)
    errors = float((window.leak.bias + window.leak.variance)[near].sum())
    radius_squared = squares.mean() - rules.noise_margin * (noise + errors)
    is_off_the_arc = radius_squared > rules.radius_ratio * squares.std()
    is_abreast = np.sqrt(squares).var() < rules.radial_share * breathing
    shift = power(rest.mean(axis=0) - arc.mean(axis=0)).sum()
    has_shifted = shift > rules.shift_ratio * breathing
    own = cell - near.start
    is_still_there = _is_on_the_circle(before[:, own], after[:, own].mean(), rules.circle_share)
    return bool(is_at_rest and has_shifted and is_off_the_arc and is_abreast and not is_still_there)


def _is_on_the_circle(arc: Complex, point: complex, share: float) -> bool:
    centre = arc_centres(arc[:, None])[0]
    radii = np.abs(arc - centre)
    margin = share * radii.mean()
    return bool(
        radii.std() < margin < arc.std() and abs(abs(point - centre) - radii.mean()) < margin
    )


def _averaged(cells: Complex, rows: int) -> Complex:
    whole = cells[: len(cells) // rows * rows]
    return np.asarray(whole.reshape(-1, rows, cells.shape[1]).mean(axis=1))


def _spread(cells: Complex) -> float:
    """The mean square distance of rows [time, cells] from their mean."""
    return float(cells.var(axis=0).sum())
