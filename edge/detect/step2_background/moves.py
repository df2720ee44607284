"""Notices that the box was moved: still echoes that had long been steady change, and settle."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from edge.dsp.slowtime import centre
from native.arrays import Complex, Real
from native.steps import power


@dataclass(frozen=True)
class BumpRules:
    before_s: int = 8
    """The echoes were steady for up to this long. A breath is shorter, so no chest is steady."""
    after_s: int = 2
    """They have settled for this long."""
    steady_ratio: float = 200.0
    """An echo's power over its variance."""
    echo_ratio: float = 10.0
    """The same for a cell to hold any still echo at all."""
    fewest_cells: int = 14
    """One echo covers about ten cells, and may be a person."""
    change_share: float = 0.05
    """Of an echo's power: a quarter of a radian."""
    changed_share: float = 0.5
    """Of the steady cells."""
    elsewhere_db: float = 2.0
    """If the echoes' strengths change by this at the median, beyond the change that they all share,
    the box looks at another scene. A step in the receiver's gain changes them all alike."""
    setting_down_s: int = 60
    settling_ratio: float = 30.0
    """Within that time of the start, most echoes that steady by this ratio of their variances show
    that the box began on the move. Rocking waxes and wanes by less."""


class Bump(Enum):
    NUDGED = "the same scene, from a little way off"
    MOVED = "another scene"


class BumpWatch:
    def __init__(self, rules: BumpRules) -> None:
        self._rules = rules
        self._seconds: deque[tuple[Complex, Real]] = deque(maxlen=rules.after_s)
        self._recent: deque[tuple[Complex, Real]] = deque(maxlen=rules.before_s)
        self._settled: deque[tuple[Complex, Real]] = deque(maxlen=rules.after_s + 1)
        self._count = 0
        self._start_variance: Real | None = None

    def __call__(self, cells: Complex) -> Bump | None:
        """Take a second of cells [count, cells]."""
        rules = self._rules
        if cells.shape[1] < rules.fewest_cells or len(cells) < 2:
            return None
        second = centre(cells)[1:]
        self._seconds.append(second)
        self._recent.append(second)
        if len(self._recent) < rules.before_s // 2:
            return None
        bump = self._compare(*self._settled[0], *_pooled(self._seconds)) if self._settled else None
        # While the box is carried, the last scene that stood still is kept to compare with.
        mean, variance = _pooled(self._recent)
        steady = self._steady_cells(mean, variance)
        if not self._settled or 2 * steady >= self._steady_cells(*self._settled[-1]):
            self._settled.append((mean, variance))
        return bump or self._set_down()

    def _set_down(self) -> Bump | None:
        """A box that was moving when it started has no steady scene to compare with."""
        rules, self._count = self._rules, self._count + 1
        if self._count > rules.setting_down_s:
            return None
        mean, variance = _pooled(list(self._recent)[-rules.before_s // 2 :])
        if self._start_variance is None:
            self._start_variance = variance
        most = power(mean) / rules.steady_ratio
        was_unsteady = self._start_variance > np.maximum(most, rules.settling_ratio * variance)
        steady = variance < most
        settled = np.count_nonzero(was_unsteady & steady)
        if settled < max(rules.fewest_cells, rules.changed_share * np.count_nonzero(steady)):
            return None
        self._start_variance = variance
        return Bump.NUDGED

    def _steady_cells(self, mean: Complex, variance: Real) -> int:
        return int(np.count_nonzero(power(mean) > self._rules.steady_ratio * variance))

    def _compare(
        self, before: Complex, before_variance: Real, after: Complex, after_variance: Real
    ) -> Bump | None:
        rules, size = self._rules, np.maximum(power(before), power(after))
        steady = size > rules.steady_ratio * np.maximum(before_variance, after_variance)
        count = np.count_nonzero(steady)
        # Drift turns every echo alike, the direct wave included; a bump leaves that one alone.
        turn = np.exp(1j * np.angle(np.vdot(before, after)))
        changed = steady & (power(after - turn * before) > rules.change_share * size)
        if count < rules.fewest_cells or np.count_nonzero(changed) <= rules.changed_share * count:
            return None
        # Echoes that only go, or only come, show an antenna that came off or was put back.
        is_seeing = all(
            np.count_nonzero(power(mean) > rules.echo_ratio * variance) >= rules.fewest_cells
            for mean, variance in ((before, before_variance), (after, after_variance))
        )
        gains_db = 10 * np.log10((power(after)[steady] + 1e-30) / (power(before)[steady] + 1e-30))
        is_elsewhere = np.median(np.abs(gains_db - np.median(gains_db))) > rules.elsewhere_db
        return Bump.MOVED if is_seeing and is_elsewhere else Bump.NUDGED


def _pooled(seconds: Iterable[tuple[Complex, Real]]) -> tuple[Complex, Real]:
    """The mean and the variance over several seconds, each turned to the phase of the last."""
    means, variances = (np.array(part) for part in zip(*seconds, strict=True))
    means *= np.exp(-1j * np.angle(means @ means[-1].conj()))[:, None]
    mean = means.sum(axis=0) / len(means)
    return mean, (variances + power(means - mean)).sum(axis=0) / len(means)
