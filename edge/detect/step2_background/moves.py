"""Notices that the box was moved: most still echoes change at once, and then settle again."""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from edge.detect.step2_background.model import Fit
from edge.dsp.echoes import has_many_echoes
from native.arrays import Complex, Mask, Real
from native.steps import power


@dataclass(frozen=True)
class MoveRules:
    calm_ratio: float = 200.0
    """An echo is calm if it has this many times the power of its motion in one second."""
    before_s: int = 5
    """The echoes must have been calm for this long before the step. A breath is shorter, so no
    chest counts as calm."""
    after_s: int = 2
    """They must have been calm again for this long after it."""
    change_share: float = 0.05
    """An echo has changed if the difference has this share of its power. That is a turn of a
    quarter of a radian."""
    elsewhere_db: float = 2.0
    """If the echoes' strengths change by this at the median, beyond the change that they all share,
    the box looks at another scene. A step in the receiver's gain changes them all alike."""


class Move(Enum):
    NUDGED = "the same scene, from a little way off or at another gain"
    MOVED = "another scene"


class MoveWatch:
    def __init__(self, cells: int, rules: MoveRules) -> None:
        self._rules, self._cells = rules, cells
        self._last: Complex | None = None
        self.forget()

    def forget(self) -> None:
        self._calm_s = np.zeros(self._cells, int)
        self._was_stirred = np.zeros(self._cells, bool)
        # This holds the last scene that stood still, its calm cells, and the number of those.
        self._scene: tuple[Complex, Mask, int] | None = None

    def __call__(self, fit: Fit) -> Move | None:
        rules, mean = self._rules, fit.raw.mean
        last, self._last, size = self._last, mean, power(mean)
        if last is None:
            return None
        stir = fit.left.variance + _change(last, mean)
        self._calm_s = (self._calm_s + 1) * (size > rules.calm_ratio * stir)
        is_calm = self._calm_s >= rules.before_s
        calm = int(np.count_nonzero(is_calm))
        is_settled = self._calm_s >= rules.after_s
        # The box has moved ever since it started, so there is no scene to compare with.
        if self._scene is None:
            self._was_stirred |= stir > rules.change_share * size
            move = Move.NUDGED if _are_most(self._was_stirred, is_settled) else None
        elif 2 * calm < self._scene[2]:
            move = self._compared(*self._scene[:2], fit, is_settled)
        else:
            move = None
        # While the box is carried, the last scene that stood still is kept.
        if has_many_echoes(is_calm) and (self._scene is None or 2 * calm >= self._scene[2]):
            self._scene = mean, is_calm, calm
        return move

    def _compared(self, before: Complex, was_calm: Mask, fit: Fit, is_settled: Mask) -> Move | None:
        rules, after = self._rules, fit.raw.mean
        was, now = power(before) + 1e-30, power(after) + 1e-30
        is_changed = _change(before, after) > rules.change_share * np.maximum(was, now)
        steady = is_settled & was_calm
        if not _are_most(is_changed, steady):
            return None
        gains_db = 10 * np.log10(now[steady] / was[steady])
        is_elsewhere = np.median(np.abs(gains_db - np.median(gains_db))) > rules.elsewhere_db
        return Move.MOVED if is_elsewhere else Move.NUDGED


def _change(before: Complex, after: Complex) -> Real:
    """The power [cells] of the change, without the common turn that drift gives every echo."""
    product = complex(np.vdot(before, after))
    return power(after - product / (abs(product) + 1e-30) * before)


def _are_most(marked: Mask, among: Mask) -> bool:
    both = marked & among
    return has_many_echoes(both) and bool(2 * np.count_nonzero(both) > np.count_nonzero(among))
