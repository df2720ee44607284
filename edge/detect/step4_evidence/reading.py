"""Turns the sources of one search into sightings, each with a rate and odds of breathing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from edge.detect.facts import BODY_M, ORDINARY_HZ
from edge.detect.sighting import Objection, Sighting, is_same_rate
from edge.detect.step3_sources.follow import Follower, FollowingRules, Projection
from edge.detect.step3_sources.search import Search
from edge.detect.step3_sources.sources import Grid, Source
from edge.detect.step4_evidence.breathing import UNFIT_ODDS, odds_and_rate
from edge.detect.step4_evidence.candidates import CandidateRules, candidates, objection_to
from edge.detect.step4_evidence.heart import HeartRules, heart_hz
from edge.detect.step4_evidence.line import one_sided_share
from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform, WaveformRules
from edge.detect.view import Trace
from edge.dsp.arc import along_axis
from edge.dsp.echoes import ECHO_REACH
from edge.dsp.repetition import repetition
from edge.dsp.slowtime import detrend, running_mean
from edge.dsp.turns import RECENT_S, extremes, turns_among
from native.arrays import Complex
from native.steps import power, quantile

STRENGTH_S = 30.0  # A strength is the E/N0 that a source gathers in this time.
SLOWEST_REPEAT_SHARE, CLOSE_LIKENESS = 0.6, 0.7
STRAY_PEAKS = 2  # A running median takes out this many peaks in a row that are only noise.
MM_WAVENUMBER = 42.0  # Below this, at 1 GHz, no breath draws an arc that could give its depth.
STROKE_S = 0.3  # The quickest breath in takes this long.


@dataclass(frozen=True)
class ReadingRules:
    deepest_m: float = 0.04
    """No chest travels further in a breath; the deepest in real recordings travel half of it."""
    sweeping_share: float = 0.9
    """An echo sweeps over the cells if its peak goes this share of its way in steps of a cell or
    two. A body's peak jumps between its parts."""
    one_way_share: float = 0.6
    """Motion is a step if its span is more than this share of the way that it has travelled. A
    chest comes back with each breath."""
    line_share: float = 0.7
    """One channel holds a stray tone if this share of its motion turns one way, at one rate."""
    broken_s: float = 16.0
    """A gap can halve the rhythm of a shorter window, so its breaths must then be countable."""
    repeat_likeness: float = 0.3
    """An echo repeats if it has this correlation with itself, one breath later."""
    drift_share: float = 0.6
    """A rhythm below the ordinary rates is drift if the fitted errors explain this share of it."""
    most_coherence: tuple[float, float, float] = (0.55, 0.35, 0.18)
    """By chance, stronger sources may explain this share of a further person. The first value holds
    if none of them breathes, so that no leak would look like breathing. The second holds if one
    breathes, and the third if one breathes at the same rate."""
    shows_energy: float = 120.0
    """A breather is surely seen once they have this energy, in units of the noise density."""
    breathing_odds: float = 2.0
    """A stronger source counts as breathing if it has these log odds."""
    followed_odds: float = 4.0
    """A waveform with these log odds is one person's plain breathing, and gets a follower."""
    followed_depth: float = 12.0
    """A follower can count single breaths if they are this many standard deviations of the noise
    deep."""
    following: FollowingRules = FollowingRules()
    waveform: WaveformRules = WaveformRules()
    candidates: CandidateRules = CandidateRules()
    heart: HeartRules = HeartRules()


class Seen(NamedTuple):
    sighting: Sighting
    source: Source
    waveform: Waveform

    @property
    def is_lasting(self) -> bool:
        """Whether it is a steady motion, and was still going on in the window's last fifth."""
        sighting = self.sighting
        return self.source.is_steady and sighting.time_s - sighting.moved_s <= sighting.window_s / 5


class Reading:
    """What one window shows. `has_echo` says whether the radar has a steady echo."""

    def __init__(self, search: Search, grid: Grid, has_echo: bool, rules: ReadingRules) -> None:
        self._has_echo = has_echo
        self._search, self._grid, self._rules = search, grid, rules
        self.window = search.window

    def seen(self) -> list[Seen]:
        seen: list[Seen] = []
        for source in self._search.sources:
            seen.append(self._judge(source, seen))
        return seen

    def heart_hz(self, seen: Seen) -> float | None:
        window, source, breath_hz = self.window, seen.source, seen.sighting.hertz
        if source.rank is not None:  # The heartbeats of people at one range cannot be told apart.
            return None
        chest = source.arc.phase if source.arc else along_axis(window.cells[:, source.cell])
        cut = window.cut[:, source.cell]
        return heart_hz(chest, cut, window.rate_hz, breath_hz, self._rules.heart)

    def trace(self, seen: Seen) -> Trace:
        """A source's motion over the whole band."""
        metres = self._metres(seen.source)
        motion = seen.waveform.samples * (1e3 * metres if metres else 1)
        end_s, is_mm = self.window.end_s, bool(metres) and self._grid.wavenumber > MM_WAVENUMBER
        return Trace(motion, RATE_HZ, end_s, is_mm, cut_s=end_s - seen.waveform.cut_s)

    def follower(self, seen: Seen, rows: Complex) -> Follower | None:
        """A follower for the history's `rows`, if they show this person's single breaths alone."""
        rules, source = self._rules, seen.source
        is_alone = source.rank is None and source.coherence < rules.most_coherence[1]
        odds, hertz = seen.sighting.log_odds, seen.sighting.hertz
        # A slow breather has too few breaths in a window to be followed, and long rests.
        is_plain = odds >= rules.followed_odds and hertz >= ORDINARY_HZ[0]
        if not (is_alone and is_plain) or seen.waveform.depth < rules.followed_depth:
            return None
        if self._repeating_hz(source, hertz):  # A follower would count as the phase slips.
            return None
        projection = self._projection(source)
        follower = Follower(projection, rows, self.window.rate_hz, hertz, rules.following)
        return follower if follower.breaths(rows) else None

    def _projection(self, source: Source) -> Projection:
        grid, arc = self._grid, source.arc
        reach = arc.reach if arc else ECHO_REACH
        near = slice(max(source.cell - reach, 0), min(source.cell + reach + 1, len(grid.ranges_m)))
        columns = slice(grid.columns.start + near.start, grid.columns.start + near.stop)
        if arc is None:
            return Projection(columns, source.signature[near].conj())
        mean = self.window.mean[near]
        mm_per_rad = 1.0 if math.isnan(grid.wavenumber) else 1e3 / grid.wavenumber
        weights = np.full(len(mean), 1 / len(mean), np.complex64)
        return Projection(columns, weights, arc.centre + complex(mean.mean()), mm_per_rad)

    def _metres(self, source: Source) -> float | None:
        """The metres of displacement in one unit of the source's waveform, if the phase gives
        that.
        """
        if source.arc is None or math.isnan(self._grid.wavenumber):
            return None
        per_sample = math.sqrt(source.noise * RATE_HZ / self.window.rate_hz)
        return per_sample / (source.arc.radius * self._grid.wavenumber)

    def _judge(self, source: Source, stronger: list[Seen]) -> Seen:
        rules, window = self._rules, self.window
        cut_s = window.seconds - np.flatnonzero(window.cut[:, source.cell]) / window.rate_hz
        waveform = Waveform.of_cosines(source.cosines, window.seconds, rules.waveform, cut_s)
        log_odds, hertz, unfit = self._odds_and_rate(source, waveform)
        hertz = self._repeating_hz(source, hertz) or hertz
        # When little of the window moves, what is usual in it is only noise.
        active = waveform.active(max(waveform.usual_power, float(waveform.power[0].max()) / 8))
        strength = source.excess / window.seconds
        snr_db = 10 * math.log10(max(strength * STRENGTH_S / (2 * self._search.map.quiet), 1))
        sighting = Sighting(
            time_s=window.end_s,
            window_s=window.seconds,
            range_m=source.range_m,
            hertz=hertz,
            snr_db=snr_db,
            moved_s=window.end_s - window.seconds + (active[1] if active else 0),
            log_odds=log_odds,
            objection=unfit or self._objection(source, hertz, waveform, stronger),
            power=waveform.usual_power * source.noise / window.rate_hz,
            needs_s=min(rules.shows_energy * source.noise / (strength + 1e-30), window.seconds - 1),
            moving_s=waveform.trimmed.seconds,
            outline=source.outline,
            cell=source.cell,
            is_in_a_crowd=source.rank is not None,
            signature=source.signature,
            echoes=source.echoes / (window.seconds * window.rate_hz),
        )
        return Seen(sighting, source, waveform)

    def _repeating_hz(self, source: Source, counted_hz: float) -> float | None:
        """The rate at which the echo itself repeats, if slips of its phase could hide breaths."""
        if source.arc is None or not source.arc.may_slip:
            return None
        rate_hz = self.window.rate_hz
        recent = self.window.cells[-round(RECENT_S * rate_hz) :, source.cell]
        hertz, likeness = repetition(recent, rate_hz)
        # Slips mostly lose breaths. An echo that repeats far slower may do so at every second one,
        # or with a sway. But neither makes it repeat closely.
        is_plausible = hertz > SLOWEST_REPEAT_SHARE * counted_hz or likeness > CLOSE_LIKENESS
        return hertz if is_plausible and likeness > self._rules.repeat_likeness else None

    def _odds_and_rate(
        self, source: Source, waveform: Waveform
    ) -> tuple[float, float, Objection | None]:
        """The objection says why none of the source's waveforms was fit for the model."""
        rules = self._rules.candidates
        if self._is_too_deep(source, waveform):
            return UNFIT_ODDS, waveform.breath_hz, Objection.TOO_DEEP
        odds, hertz = odds_and_rate(candidates(source, waveform, self._search, self._grid, rules))
        if hertz is None:
            return (
                odds,
                waveform.breath_hz,
                objection_to(waveform.trimmed, rules) or Objection.MOTOR,
            )
        return odds, hertz, None

    def _objection(
        self, source: Source, hertz: float, waveform: Waveform, stronger: list[Seen]
    ) -> Objection | None:
        """Why a source may be noise, an error of the box, or part of another source."""
        if source.evidence < self._search.certain:
            return Objection.FAINT
        if self.window.is_rocking:
            return Objection.ROCKING
        if self._may_be_drift(source, hertz):
            return Objection.DRIFT
        if (
            len(waveform.cut_s)
            and waveform.seconds < self._rules.broken_s
            and not waveform.counted_hz
        ):
            return Objection.BROKEN
        if one_sided_share(self.window) > self._rules.line_share:
            return Objection.LINE
        if self._one_way_share(source) > self._rules.one_way_share:
            return Objection.ONE_WAY
        return Objection.ECHO if self._is_an_echo(source, hertz, stronger) else None

    def _one_way_share(self, source: Source) -> float:
        """It is measured before the trend is taken out, since that makes a step rise and fall."""
        window = self.window
        arc = source.arc if source.arc and not source.arc.may_slip else None
        motion = arc.phase if arc else along_axis(window.uncut[:, source.cell])
        path = running_mean(motion, span := max(round(STROKE_S * window.rate_hz), 1))[::span]
        return float(np.ptp(path) / (np.abs(np.diff(path)).sum() + 1e-30))

    def _is_an_echo(self, source: Source, hertz: float, stronger: list[Seen]) -> bool:
        """Whether stronger sources explain more of this one than chance allows."""
        rules, own = self._rules, source.cosines
        rates_hz = [
            one.sighting.hertz for one in stronger if one.sighting.log_odds > rules.breathing_odds
        ]
        # Unmixing can bring out an echo that was too small a part of its cell to be cancelled.
        others = [one.source.cosines for one in stronger if one.source.place != source.place]
        shares = [
            float((own @ other) ** 2 / (own @ own * (other @ other) + 1e-30)) for other in others
        ]
        with_none, with_a_breather, at_their_rate = rules.most_coherence
        most = with_a_breather if rates_hz else with_none
        if any(is_same_rate(hertz, other) for other in rates_hz):
            most = at_their_rate
        return bool(max([source.coherence, *shares]) >= most)

    def _may_be_drift(self, source: Source, hertz: float) -> bool:
        """Whether a slow rhythm follows the fit's errors, or no steady echo can rule drift out."""
        errors, own = self.window.leak.errors, source.cosines
        if hertz >= ORDINARY_HZ[0]:
            return False
        if errors is None or not self._has_echo:
            return not self._has_echo
        terms = scipy.fft.dct(detrend(errors), axis=0, norm="ortho")[: len(own)]
        terms[np.abs(own) < 0.1 * np.abs(own).max()] = 0  # Jitter fills the rest of the band.
        largest = terms[:, (terms * terms).sum(axis=0).argmax()]
        explained = (largest @ own) ** 2 / (largest @ largest + 1e-30)
        return bool(explained > self._rules.drift_share * (own @ own))

    def _sweeps_over_cells(self, source: Source) -> bool:
        """Whether an echo travels to and fro across fine cells, further than a chest could.

        It then draws an arc in none of them, but its peak moves on from each cell to the next.
        """
        step_m, window = self._grid.step_m, self.window
        if not 0 < step_m < self._rules.deepest_m:
            return False
        reach = round(BODY_M / 2 / step_m)
        near = window.uncut[:, max(source.cell - reach, 0) : source.cell + reach + 1]
        peaks = sliding_window_view(power(near).argmax(axis=1), STRAY_PEAKS * 2 + 1)
        path = np.sort(peaks, axis=1)[:, STRAY_PEAKS].astype(float)
        steps = np.abs(np.diff(path))
        if steps[steps < ECHO_REACH].sum() <= self._rules.sweeping_share * steps.sum():
            return False
        least = max(self._rules.deepest_m / step_m, ECHO_REACH)
        return len(turns_among(path, extremes(path), least, window.rate_hz).level) > 2

    def _is_too_deep(self, source: Source, waveform: Waveform) -> bool:
        if self._sweeps_over_cells(source):
            return True
        if not (metres := self._metres(source)):
            return False
        swings = np.abs(np.diff(waveform.turns.level))
        swing = quantile(swings, 0.5) if len(swings) > 2 else np.ptp(waveform.samples)
        return bool(metres * swing > self._rules.deepest_m)
