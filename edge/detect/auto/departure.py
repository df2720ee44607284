"""Whether a person's own echo went with a walk, or someone else only passed their range.

A chest that stops comes to rest somewhere on the path that it took while it breathed. A body that
leaves takes its whole echo along, and that change is at right angles to the path: breathing turns
an echo's phase, and leaving takes its amplitude.
"""

from dataclasses import dataclass

import numpy as np

from edge.detect.auto.window import Window
from edge.detect.sighting import Burst
from native.arrays import Complex
from native.steps import power


@dataclass(frozen=True)
class DepartureRules:
    cells: int = 3
    """To each side of the person's strongest cell."""
    before_s: tuple[float, float] = (8.0, 30.0)
    """The least and the most of the breathing before the walk that is used. It draws the path."""
    lead_s: float = 1.5
    """The walk may begin this long before its burst shows."""
    rest_s: float = 8.0
    """The place is compared over the window's last seconds."""
    quiet_share: float = 0.25
    """Of the breathing's power. A place with more motion than this left in it is not at rest."""
    off_path_share: float = 0.4
    """Of the breathing's power: how far the resting echo must be from any point of the path."""
    across_share: float = 0.5
    """Of the change, which must lie across the path. A last, deep breath out goes along it."""
    noise_margin: float = 4.0
    """Times the power that noise and the receiver's errors leave in the comparison."""
    smoothing_s: float = 0.5
    """The path is averaged over this, which is short beside a breath."""


def echo_has_gone(window: Window, cell: int, walk: Burst, rules: DepartureRules) -> bool:
    near = slice(max(cell - rules.cells, 0), cell + rules.cells + 1)
    age_s = np.arange(len(window.uncut))[::-1] / window.rate_hz
    ahead_s = age_s - (window.end_s - walk.start_s) - rules.lead_s
    is_whole = ~window.cut[:, near].any(axis=1)
    before = window.uncut[is_whole & (ahead_s > 0) & (ahead_s < rules.before_s[1]), near]
    after = window.uncut[is_whole & (age_s < rules.rest_s), near]
    if len(before) < rules.before_s[0] * window.rate_hz or len(after) < window.rate_hz * 2:
        return False
    rows = max(round(rules.smoothing_s * window.rate_hz), 1)
    path, rest = _averaged(before, rows), _averaged(after, rows)
    noise = _spread(rest)
    breathing = _spread(path) - noise
    if noise > rules.quiet_share * breathing + _noise_in(after) / rows * rules.noise_margin:
        return False
    errors = float((window.residual.bias + window.residual.variance)[near].sum())
    doubt = rules.noise_margin * (noise + errors)
    off_path = float(power(path - rest.mean(axis=0)).sum(axis=1).min())
    return off_path > rules.off_path_share * breathing + doubt and _is_across(
        path, rest.mean(axis=0) - path.mean(axis=0), rules
    )


def _averaged(cells: Complex, rows: int) -> Complex:
    whole = cells[: len(cells) // rows * rows]
    return np.asarray(whole.reshape(-1, rows, cells.shape[1]).mean(axis=1))


def _spread(cells: Complex) -> float:
    """The mean square distance of rows [time, cells] from their mean."""
    return float(cells.var(axis=0).sum())


def _noise_in(cells: Complex) -> float:
    """The power of the white noise in one row."""
    return _spread(np.diff(cells, axis=0)) / 2


def _is_across(path: Complex, change: Complex, rules: DepartureRules) -> bool:
    points = np.hstack([path.real, path.imag])
    axis = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][0]
    along = float(axis @ np.concatenate([change.real, change.imag])) ** 2
    return along < (1 - rules.across_share) * float(power(change).sum())
