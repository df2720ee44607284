"""Runs the stages of the default method, and decides when each window is read."""

import math

import numpy as np

from edge.detect.auto.bump import BumpWatch
from edge.detect.auto.clean import Cleaner
from edge.detect.auto.heart import heart_hz
from edge.detect.auto.history import History
from edge.detect.auto.jitter import cancel_jitter
from edge.detect.auto.motion import burst_cells, restless_cells
from edge.detect.auto.presence import presence
from edge.detect.auto.separate import Breath, Separated, separate
from edge.detect.auto.survey import Survey
from edge.detect.auto.window import Window, prepare
from edge.detect.engine import Finding, Pace
from edge.detect.tracker import FRESH_S, Sighting, Track, Tracker
from edge.detect.view import View
from edge.settings import DetectorSettings
from hw import Block, RadarProfile
from native.arrays import Array

# Each window's length, and the seconds between its readings. A strong person shows in the
# shortest and a faint one in the longest.
WINDOWS_S = {60.0: 3, 30.0: 2, 15.0: 1}
# While nothing is in doubt, one window is read this often, in this order.
SETTLED_EVERY_S, SETTLED_ROTA_S = 3, (60.0, 15.0, 60.0, 30.0)
SHORTEST_S = 8.0
READINGS_A_DAY = sum(86_400 / every_s for every_s in WINDOWS_S.values())
FULL_BREATHS = 4.0  # a few slow sways can look like fewer breaths than this
GOOD_SHARE = 0.6  # of a window, below which it is not read


def _evidence(margin: float, breaths: float) -> float:
    """What a sighting is worth: a bare pass takes five to confirm someone, and a clear one two."""
    return min(0.4 + 0.6 * math.log(margin), 1.2) * min(breaths / FULL_BREATHS, 1) ** 2


class AutoEngine:
    def __init__(self, profile: RadarProfile, settings: DetectorSettings) -> None:
        self._profile, self._settings = profile, settings
        self._cleaner, self._history = Cleaner(profile), History(profile)
        self._cells = self._cleaner.downconvert
        self._ranges_m = self._cells.ranges_m[self._cells.inner]
        self._tracker = Tracker(profile, settings)
        self._gate = self._tracker.gate(self._ranges_m)
        self._bumps = BumpWatch()
        self._view: View | None = None
        self._true_m = np.array([settings.true_range_m(range_m) for range_m in self._ranges_m])
        self._motion = self._burst = self._blind = False

    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        history, tracker = self._history, self._tracker
        if len(block.time_s):
            cells = self._cleaner(block)
            if bumped := self._bumps.bumped(cells.frames):
                self._cleaner.forget()
                cells = self._cleaner(block)
            history.extend(cells, afresh=bumped)
            for length_s in self._due(round(now_s), pace):
                self._read(length_s, longest=length_s >= history.seconds - 1)
        tracker.expire(now_s)
        good_s = (len(history.missing) - np.count_nonzero(history.missing) + 2) / history.rate_hz
        return Finding(
            people=tracker.people(now_s),
            motion=self._motion or self._burst,
            seen_s=0.0 if self._blind else good_s,
            pending=any(tracker.in_gate(track.range_m) for track in tracker.tentative),
            dropped=self._cleaner.dropped,
            view=self._view,
        )

    def _due(self, second: int, pace: Pace) -> list[float]:
        """The lengths to read now. A young history stands in for the windows that it lacks."""
        have_s = self._history.seconds
        if pace is not Pace.FINAL and self._is_settled(second):
            turn, rest = divmod(second, SETTLED_EVERY_S)
            return [] if rest else [SETTLED_ROTA_S[turn % len(SETTLED_ROTA_S)]]
        due = {min(s, have_s) for s, every in WINDOWS_S.items() if pace.is_due(second, every)}
        return sorted((s for s in due if s >= SHORTEST_S - 0.3), reverse=True)

    def _is_settled(self, now_s: float) -> bool:
        """Whether the history is full, everyone in it is breathing, and nothing else stirs."""
        tracker = self._tracker
        return (
            self._history.seconds >= max(WINDOWS_S)
            and not (tracker.tentative or self._burst or self._blind)
            and bool(tracker.confirmed or not self._motion)
            and all(now_s - track.breath_s <= FRESH_S for track in tracker.confirmed)
        )

    def _read(self, length_s: float, longest: bool) -> None:
        history, profile = self._history, self._profile
        count = round(length_s * history.rate_hz)
        missing = history.missing[-count:]
        shortest = length_s <= min(WINDOWS_S)
        self._blind = bool(1 - np.count_nonzero(missing) / len(missing) < GOOD_SHARE)
        if self._blind:
            self._motion, self._burst = self._motion and not shortest, False
            return
        wavenumber = math.nan if profile.carrier_hz is None else profile.wavenumber
        steadied = cancel_jitter(history.cells[-count:], self._cleaner.slopes(length_s))
        window = prepare(
            steadied.only(self._cells.inner),
            missing,
            history.rate_hz,
            history.end_s,
            wavenumber if profile.iq or profile.kind == "rf" else 0.0,
        )
        # Each gap costs more than its own length, so many short ones leave nothing to read.
        self._blind = 1 - window.blind_share < GOOD_SHARE
        raw = history.cells[-count:, self._cells.inner]
        if self._view is None or self._view.end_s < window.end_s:  # the second's longest
            self._view = View(
                self._true_m, window.end_s, window.rate_hz, window.cells, window.moving, raw
            )
        survey = Survey(window, READINGS_A_DAY / self._settings.false_alarms_per_day)
        found = separate(window, survey, self._cells.cell_widths)
        sightings = [self._sighting(window, survey, breath) for breath in found.breaths]
        owners = self._tracker.see(sightings)
        self._burst = window.is_torn and self._in_gate(burst_cells(window), found)
        if shortest:
            self._motion = self._in_gate(restless_cells(window, survey), found)
        if longest:
            self._follow(window, survey, found.rest, dict(zip(owners, found.breaths, strict=True)))

    def _in_gate(self, moving: Array, found: Separated) -> bool:
        """Whether any of these cells moves with something that lies within the range gate."""
        return bool((moving & self._gate[found.origins(len(moving))]).any())

    def _sighting(self, window: Window, survey: Survey, breath: Breath) -> Sighting:
        peak = breath.peak
        seen = presence(window, breath.trace, peak.cell, breath.hertz, peak.noise)
        ratio = peak.height / peak.noise
        margin = min(ratio / survey.threshold, peak.rhythm)
        return Sighting(
            time_s=window.end_s,
            range_m=float(self._ranges_m[0]) + breath.place * self._cells.step_m,
            hertz=breath.hertz,
            window_s=window.seconds,
            cell=peak.cell,
            depth=seen.depth,
            breath_s=min(seen.breath_s, breath.until_s),
            snr_db=10 * math.log10(peak.height / survey.quiet * 30 / window.seconds),
            evidence=_evidence(margin, breaths=breath.hertz * window.seconds),
        )

    def _follow(
        self,
        window: Window,
        survey: Survey,
        rest: dict[int, Array],
        seen: dict[Track | None, Breath],
    ) -> None:
        """Look for each known person's breath or movement, whether or not they were sighted."""
        for track in self._tracker.confirmed:
            last = track.last
            trace, cell = rest.get(last.cell, window.cells[:, last.cell]), last.cell
            if track in seen:
                trace, cell = seen[track].trace, seen[track].peak.cell
            # Heartbeats at one range cannot be told apart.
            alone = self._tracker.is_alone(track)
            track.hearts.append(heart_hz(window, cell, track.hertz) if alone else None)
            noise = float(survey.floor_at(track.hertz)[cell])
            found = presence(window, trace, cell, track.hertz, noise, last.depth)
            track.touch(found.breath_s, found.active_s)
