"""Whether the radar can see, and how far. `clear` has to be earned.

It needs a still echo, which proves that the transmitter and the antennas work, and noise near the
best that this radar has shown.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np

from edge.detect.gate import Gate
from edge.dsp.tail import Tail
from edge.report import Coverage
from edge.settings import DetectorSettings
from native.arrays import Complex, Real
from native.steps import mean_power, quantile

NO_ECHO = "no still echo: check the antennas and their cables, or use frames that keep their mean"


@dataclass(frozen=True)
class CoverageRules:
    echo_db: float = 20.0
    """A still echo over one frame's noise. A real direct wave has 40 or more."""
    steady_ratio: float = 5.0
    """Its magnitude's mean over its deviation. Noise has 1.9, and drift with no mean under 4."""
    steady_s: int = 60
    """The span of that."""
    reach_db: float = 12.0
    """A still echo over one frame's noise, to count in the reach."""
    noise_rise_db: float = 10.0
    """Over the best. It takes a third off the range in free space, and metres off it in rubble."""
    echo_fall_db: float = 20.0
    """Of the strongest echo. Setting the antennas against another surface changes it by less."""
    best_s: int = 5
    """The best is held for this long, so that one odd second does not set it."""
    passing_s: int = 10
    """Noise that passes sooner than this is cut out. What lasts is listened through."""
    most_frames: int = 40
    """Of a second. More tell the noise no better."""
    fewest_cells: int = 16
    """With fewer, noise cannot be told from motion by being alike at all ranges."""
    flat_ratio: float = 12.0
    """Noise is alike if the loud cells have under this many times the power of the quiet ones."""


class Verdict(NamedTuple):
    is_spoilt: bool = False  # by passing noise: the second is best left out
    is_changed: bool = False  # the radar now sees so much better or worse that its history is void


class _Levels(NamedTuple):
    noise_db: float
    echo_db: float


class CoverageWatch:
    """`doubt` says why the latest second cannot vouch for an empty scene, or is None."""

    def __init__(
        self,
        ranges_m: Real,
        gate: Gate,
        settings: DetectorSettings,
        scale: float,
        rules: CoverageRules,
    ) -> None:
        self._ranges_m, self._gate, self._rules = ranges_m, gate, rules
        self._scale_db = 20 * math.log10(scale)
        self._baseline_db = settings.baseline_noise_db
        self._best: _Levels | None = None
        self._recent: deque[_Levels] = deque(maxlen=rules.best_s)
        self._moments = Tail[np.float64](rules.steady_s)  # of each cell's magnitude, a second a row
        self._spoilt_s = 0
        self._reach_m: float | None = None
        self.doubt: str | None = None

    @property
    def noise_db(self) -> float | None:
        """The recent noise of one range cell in one frame, in the unit of the radar's samples."""
        return median(level.noise_db for level in self._recent) if self._recent else None

    @property
    def best_noise_db(self) -> float | None:
        known = [self._baseline_db, self._best.noise_db if self._best else None]
        return min((noise_db for noise_db in known if noise_db is not None), default=None)

    def coverage(self, listened_s: float) -> Coverage:
        reach_m = None if self._reach_m is None else self._gate.reported_m(self._reach_m)
        return Coverage(
            from_m=self._gate.from_m,
            to_m=self._gate.to_m,
            reach_m=reach_m,
            listened_s=round(listened_s, 1),
        )

    def forget(self) -> None:
        """The scene is another. The radar, and its best, are the same."""
        self._moments.clear()

    def judge(self, cells: Complex) -> Verdict:
        """Take a second of cells [count, cells]."""
        if len(cells) < 2:
            return Verdict()
        cells = cells[-self._rules.most_frames :]
        rules, has_many = self._rules, cells.shape[1] >= self._rules.fewest_cells
        steps = _step_power(cells, has_many) / 2
        noise = float(quantile(steps, 0.3)) + 1e-30
        if has_many:  # an offset that all cells share is the converter's, and no echo
            mean = cells.mean(axis=0)
            cells = cells - complex(quantile(mean.real, 0.5), quantile(mean.imag, 0.5))
        sizes = np.abs(cells).astype(float)
        means = sizes.mean(axis=0)
        now = _Levels(
            *(10 * math.log10(x + 1e-30) - self._scale_db for x in (noise, means.max() ** 2))
        )
        is_flat = has_many and quantile(steps, 0.85) < rules.flat_ratio * noise
        verdict = self._change(now, bool(is_flat))
        if verdict.is_changed:
            self._recent.clear()
            self.forget()
        if not verdict.is_spoilt:
            self._recent.append(now)
        moments = self._moments.extend(np.array([[means, (sizes * sizes).mean(axis=0)]]))
        mean, square = moments.mean(axis=0)
        is_steady = mean * mean > rules.steady_ratio**2 * (square - mean * mean)
        echoes = np.minimum(mean, 2 * means) ** 2 * is_steady / noise
        far = np.flatnonzero(echoes > 10 ** (rules.reach_db / 10))
        self._reach_m = float(self._ranges_m[far[-1]]) if len(far) else None
        has_echo = bool(echoes.max() > 10 ** (rules.echo_db / 10))
        if has_echo and len(self._recent) == rules.best_s:
            held = _Levels(*map(median, zip(*self._recent, strict=True)))
            if not self._best or held.noise_db < self._best.noise_db:
                self._best = held
        self.doubt = self._worse(now, has_many) or (None if has_echo else NO_ECHO)
        return verdict

    def _change(self, now: _Levels, is_flat: bool) -> Verdict:
        if not self._recent:
            return Verdict()
        rules, usual = self._rules, _Levels(*map(median, zip(*self._recent, strict=True)))
        has_risen = is_flat and now.noise_db - usual.noise_db > rules.noise_rise_db
        self._spoilt_s = self._spoilt_s + 1 if has_risen else 0
        if 0 < self._spoilt_s < rules.passing_s:
            return Verdict(is_spoilt=True)
        has_fallen = is_flat and usual.noise_db - now.noise_db > rules.noise_rise_db
        is_other = len(self._ranges_m) > 1 and abs(now.echo_db - usual.echo_db) > rules.echo_fall_db
        return Verdict(is_changed=has_risen or has_fallen or is_other)

    def _worse(self, now: _Levels, has_many: bool) -> str | None:
        rules, best = self._rules, self._best
        # One cell's noise in one second is too rough a figure.
        noise_db = now.noise_db if has_many else self.noise_db or now.noise_db
        rises_db = [0.0 if self._baseline_db is None else noise_db - self._baseline_db]
        if best:  # more gain lifts the echoes too, and does no harm
            rises_db.append(noise_db - best.noise_db - max(now.echo_db - best.echo_db, 0))
        if max(rises_db) > rules.noise_rise_db:
            return (
                "the noise is far above this radar's best: "
                "move radios away, and check the antennas, cables and power"
            )
        if best and (best.echo_db - best.noise_db) - (now.echo_db - noise_db) > rules.echo_fall_db:
            return "the echoes have faded: check the antennas and their cables"
        return None


def _step_power(cells: Complex, has_many: bool) -> Real:
    """Of each cell from frame to frame, less the gain, phase and delay that all cells share."""
    steps, still = np.diff(cells, axis=0), cells.mean(axis=0)
    raw = mean_power(steps)
    if not has_many:
        return raw
    padded = np.concatenate([still[:1], still[:1], still, still[-1:], still[-1:]])
    shapes = np.array([still, 8 * (padded[3:-1] - padded[1:-3]) - padded[4:] + padded[:-4]])
    weighted = shapes.conj() / (raw + 1e-30)  # so that what moves is outvoted
    gram = (weighted @ shapes.T).astype(complex)
    duals = np.linalg.solve(gram + np.diag(1e-6 * gram.diagonal() + 1e-30), weighted)
    return np.minimum(mean_power((steps - (steps @ duals.T) @ shapes).astype(np.complex64)), raw)
