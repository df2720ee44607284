"""Judges whether the radar can see, and how far.

`clear` needs a still echo, which proves that the transmitter and the antennas work. It also needs
noise near the lowest that this radar has shown.
"""

import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import median
from typing import NamedTuple

import numpy as np

from edge.detect.engine import Setup
from edge.detect.gate import Gate
from edge.detect.step2_background.model import ERRORS, Fit
from edge.detect.step6_verdict.depth import NEAREST_M
from edge.detect.step6_verdict.fold import fold_doubt, zero_doubt
from edge.dsp.echoes import MANY_CELLS, direct_cells
from edge.dsp.fasttime import sweep_points
from edge.report import Coverage
from edge.words import Words
from hw.profile import LIGHT_M_S
from hw.vna.direct import WEAKER_DB
from native.arrays import Complex, Real
from native.steps import quantile

NO_ECHO, NO_STEADY_ECHO = Words("doubt.no_echo"), Words("doubt.no_steady_echo")
NOISY, RESTLESS, FADED = Words("doubt.noisy"), Words("doubt.restless"), Words("doubt.faded")


@dataclass(frozen=True)
class CoverageRules:
    echo_db: float = 20.0
    """A still echo must be this far above one frame's noise. A real direct wave has 40 dB or
    more."""
    steady_ratio: float = 5.0
    """The mean of its magnitude must be this many standard deviations. Noise has 1.9, and drift in
    frames without a mean has under 4."""
    steady_s: int = 60
    """That mean is taken over this time."""
    reach_db: float = 12.0
    """A still echo counts towards the reach if it is this far above one frame's noise."""
    direct_cells: float = 2.0
    """An analyser's direct wave hides a faint person for this many of its range cells behind it."""
    noise_rise_db: float = 10.0
    """The noise may rise this far above the best. That takes a third off the range in free space,
    and metres off it in rubble."""
    echo_fall_db: float = 20.0
    """The strongest echo may fall by this much. Setting the antennas against another surface
    changes it by less."""
    masked_db: float = 8.0
    """A cell is masked once it has lost this much sensitivity. Half a minute shows a person of 15
    dB, so this loss hides one of 23 dB."""
    best_s: int = 5
    """The best level must hold for this long, so that one odd second does not set it."""
    settled_s: int = 3
    """The still echoes are known well enough to tell the spot after this long."""
    passing_s: int = 10
    """Noise that ends sooner than this is cut out. If it lasts longer, the detector listens through
    it."""
    flat_ratio: float = 12.0
    """Noise is alike if the loud cells have under this many times the power of the quiet ones."""
    strong_ratio: float = 1e3
    """A cell with this many times the power of the quiet ones holds strong motion. That lifts every
    cell a little, and is no reason to leave a second out."""


class Verdict(NamedTuple):
    is_spoilt: bool = False  # Passing noise has spoilt this second, so it is left out.
    is_changed: bool = False  # The radar now sees so much better or worse that its history is void.


class _Levels(NamedTuple):
    noise_db: float
    echo_db: float


class CoverageWatch:
    """`doubt` says why the latest second cannot prove that the scene is empty, or is None.

    Each row that it judges is the mean of `averaged` frames. `setup` has the rate of the rows.
    """

    def __init__(
        self,
        ranges_m: Real,
        gate: Gate,
        setup: Setup,
        averaged: int,
        rules: CoverageRules,
    ) -> None:
        profile, settings, scale = setup
        self._sweep_hz = profile.sweep_hz
        self._range_doubt = fold_doubt(profile, settings) or zero_doubt(profile, settings)
        # The far half of an analyser's circle also holds what comes before its direct wave.
        self._reach_cells = len(ranges_m) // 2 if sweep_points(profile) else len(ranges_m)
        self._hidden_m = 0.0  # The direct wave hides a faint person up to this range.
        self._ranges_m, self._gate, self._rules = ranges_m, gate, rules
        self._scale_db, self._averaged = 20 * math.log10(scale), averaged
        self._baseline_db = settings.baseline_noise_db
        self._best: _Levels | None = None
        self._arrived_db: float | None = None  # The strongest echo had this level at this spot.
        self._recent: deque[_Levels] = deque(maxlen=rules.best_s)
        self._usual: _Levels | None = None  # These are the medians of the recent levels.
        # The running mean and variance of each cell's magnitude, and the seconds behind them.
        self._size, self._scatter = np.zeros((2, len(ranges_m)))
        self._echoes: Real = np.zeros(0)
        self._seconds = 0
        self._spoilt_s = 0
        self._masked_m: tuple[tuple[float, float], ...] = ()
        self.masking: str | None = None  # It says where a faint person would be missed, and why.
        self._reach_m: float | None = None
        self.doubt: str | None = None
        self.has_echo = False  # This is true if any echo is strong and steady.

    @property
    def noise_db(self) -> float | None:
        """The recent noise of one range cell in one frame, in the unit of the radar's samples."""
        return self._usual.noise_db if self._usual else None

    @property
    def best_noise_db(self) -> float | None:
        """The lowest noise that this radar has shown, as it would read at the present gain."""
        known = [self._baseline_db, self._best.noise_db if self._best else None]
        least_db = min((noise_db for noise_db in known if noise_db is not None), default=None)
        if least_db is None or not (now := self._usual):
            return least_db
        return least_db + min(self._gained_db(now), max(now.noise_db - least_db, 0))

    @property
    def still_echoes(self) -> Real | None:
        """Each steady echo's power [cells] over one frame's noise, once that is known."""
        return self._echoes if self._seconds >= self._rules.settled_s else None

    @property
    def faded_db(self) -> float:
        """How much the echoes have lost at this spot, as when a cable works loose."""
        if self._arrived_db is None or not self._recent:
            return 0.0
        return max(self._arrived_db - self._recent[-1].echo_db, 0.0)

    def leave_spot(self) -> None:
        """The box was moved. Another surface gives another echo, which says nothing of a loss."""
        self._arrived_db = None

    def coverage(self, listened_s: float, fastest_per_min: float | None = None) -> Coverage:
        reach_m = None if self._reach_m is None else self._gate.reported_m(self._reach_m)
        return Coverage(
            from_m=self._gate.from_m,
            to_m=self._gate.to_m,
            reach_m=reach_m,
            listened_s=round(listened_s, 1),
            masked_m=self._masked_m,
            fastest_per_min=fastest_per_min,
        )

    def with_blind_spots(self, coverage: Coverage) -> Coverage:
        """The coverage without the nearest ranges that the default method misses.

        An analyser's direct wave hides a faint person. An adult so near is far from faint, so a
        stated depth holds from nearer by.
        """
        if coverage.from_m is None or coverage.to_m is None or not self._sweep_hz:
            return coverage
        hidden_m = NEAREST_M if coverage.depth_m else self._gate.reported_m(self._hidden_m)
        return replace(coverage, from_m=min(max(coverage.from_m, hidden_m or 0.0), coverage.to_m))

    def note_loss(self, loss: Real, drift: Real, rocks: bool) -> None:
        """Take the sensitivity that a search has lost in each cell, and the box's part of it."""
        is_masked = (loss > 10 ** (self._rules.masked_db / 10)) & self._gate.inside
        self.masking, cause = None, "motion"
        if 2 * drift[is_masked].sum() > loss[is_masked].sum():
            cause = "rocking" if rocks else "drift"
        if rocks:
            # Someone who lies on the direct wave turns it against the room, just as rocking does.
            cause = cause if is_masked.any() else "rocking"
            direct_m = float(self._ranges_m[direct_cells(self._size**2)][-1])
            is_masked |= self._gate.true_m <= (self._gate.reported_m(direct_m) or 0.0)
        self._masked_m = self._gate.spans_m(is_masked)
        if spans_m := self._masked_m:
            self.masking = Words(f"masked.{cause}", from_m=spans_m[0][0], to_m=spans_m[-1][1])

    def forget(self) -> None:
        """Start on a new scene. The radar is the same, so its best level is kept."""
        self._seconds, self._masked_m, self.masking = 0, (), None

    def judge(self, fit: Fit) -> Verdict:
        """Take the background's fit to a second of frames."""
        if len(fit.rows) < 2:
            return Verdict()
        rules, still = self._rules, fit.raw.mean
        has_many, steps = len(still) >= MANY_CELLS, np.sort(fit.left.steps) / 2
        floor = float(steps[int(0.3 * len(steps))]) + 1e-30
        noise = floor * self._averaged  # This is the noise of one frame.
        if has_many:  # An offset that all cells share comes from the converter, and is no echo.
            still = still - complex(*quantile(still.view(np.float32).reshape(-1, 2), 0.5, axis=0))
        sizes = np.abs(still)
        now = _Levels(
            *(10 * math.log10(x + 1e-30) - self._scale_db for x in (noise, float(sizes.max()) ** 2))
        )
        is_noise = has_many and self._is_only_noise(steps, floor)
        verdict = self._change(now, is_noise)
        if verdict.is_changed:
            self._recent.clear()
            self.forget()
        if not verdict.is_spoilt:
            self._recent.append(now)
            self._usual = _Levels(*map(median, zip(*self._recent, strict=True)))
        self._echoes = echoes = self._steady_echoes(sizes) / noise
        far = (echoes[: self._reach_cells] > 10 ** (rules.reach_db / 10)).nonzero()[0]
        if self._sweep_hz:
            behind_m = rules.direct_cells * LIGHT_M_S / (2 * self._sweep_hz)
            self._hidden_m = float(self._ranges_m[_first_peak(sizes)]) + behind_m
        self._reach_m = float(self._ranges_m[far[-1]]) if len(far) else None
        self.has_echo = has_echo = bool(echoes.max() > 10 ** (rules.echo_db / 10))
        if has_echo and (held := self._usual) and len(self._recent) == rules.best_s:
            if self._arrived_db is None and self._seconds >= rules.best_s:
                self._arrived_db = held.echo_db
            if not self._best or held.noise_db < self._best.noise_db:
                self._best = held
        self.doubt = self._worse(now, has_many, fit if is_noise else None)
        if not (self.doubt or has_echo):
            loudest = float((sizes**2 + fit.raw.variance).max())
            self.doubt = NO_STEADY_ECHO if loudest > 10 ** (rules.echo_db / 10) * noise else NO_ECHO
        self.doubt = self.doubt or self._range_doubt
        return verdict

    def _is_only_noise(self, steps: Real, floor: float) -> bool:
        """Whether the floor is alike at all ranges, which motion never is."""
        rules = self._rules
        is_flat = steps[int(0.85 * len(steps))] < rules.flat_ratio * floor
        return bool(is_flat and steps[-1] < rules.strong_ratio * floor)

    def _steady_echoes(self, sizes: Real) -> Real:
        """The power [cells] of the echoes whose magnitude is steady, and 0 for the rest."""
        self._seconds = min(self._seconds + 1, self._rules.steady_s)
        step, gain = sizes - self._size, 1 / self._seconds
        self._size = self._size + gain * step
        self._scatter = (1 - gain) * (self._scatter + gain * step * step)
        is_steady = self._size**2 > self._rules.steady_ratio**2 * self._scatter
        return np.asarray(np.minimum(self._size, 2 * sizes) ** 2 * is_steady)

    def _change(self, now: _Levels, is_noise: bool) -> Verdict:
        rules, usual = self._rules, self._usual
        if usual is None:
            return Verdict()
        has_risen = is_noise and now.noise_db - usual.noise_db > rules.noise_rise_db
        self._spoilt_s = self._spoilt_s + 1 if has_risen else 0
        if 0 < self._spoilt_s < rules.passing_s:
            return Verdict(is_spoilt=True)
        has_fallen = is_noise and usual.noise_db - now.noise_db > rules.noise_rise_db
        is_other = len(self._ranges_m) > 1 and abs(now.echo_db - usual.echo_db) > rules.echo_fall_db
        return Verdict(is_changed=has_risen or has_fallen or is_other)

    def _gained_db(self, now: _Levels) -> float:
        """More gain lifts the echoes with the noise, and so does no harm."""
        return max(now.echo_db - self._best.echo_db, 0) if self._best else 0.0

    def _worse(self, now: _Levels, has_many: bool, noisy: Fit | None) -> str | None:
        """Why the radar sees less than it did. `noisy` is the fit, if its floor is like noise."""
        rules, best = self._rules, self._best
        # One cell's noise in one second is too rough a figure.
        noise_db = now.noise_db if has_many else self.noise_db or now.noise_db
        least_db = min(
            math.inf if self._baseline_db is None else self._baseline_db,
            best.noise_db if best else math.inf,
        )
        if noise_db - least_db - self._gained_db(now) > rules.noise_rise_db:
            return NOISY if noisy and not _is_one_waveform(noisy.rows[:, :-ERRORS]) else RESTLESS
        if best and (best.echo_db - best.noise_db) - (now.echo_db - noise_db) > rules.echo_fall_db:
            return FADED
        return None


def _first_peak(sizes: Real) -> int:
    """The cell in which an analyser's direct wave peaks."""
    is_strong = sizes >= sizes.max() * 10 ** (-WEAKER_DB / 20)
    return int((is_strong & (sizes >= np.append(sizes[1:], 0))).argmax())


def _is_one_waveform(rows: Complex) -> bool:
    """Whether most of what the cells [frames, cells] hold is common to them, as noise never is."""
    energies = np.linalg.svd(np.diff(rows[:64], axis=0), compute_uv=False) ** 2
    return bool(energies[0] > (0.5 + 1 / len(energies)) * energies.sum())
