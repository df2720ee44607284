"""The default method's second: take the frames in, read the windows that are due, and track."""

import math

from edge.detect.auto.bump import Bump, BumpWatch
from edge.detect.auto.clean import Cleaner
from edge.detect.auto.floor import range_doppler
from edge.detect.auto.history import History
from edge.detect.auto.reading import Reading
from edge.detect.auto.schedule import Timetable
from edge.detect.auto.sources import Grid
from edge.detect.auto.tuning import Tuning
from edge.detect.auto.window import prepare
from edge.detect.coverage import CoverageWatch
from edge.detect.engine import Finding, Pace, Setup
from edge.detect.gate import Gate
from edge.detect.tracker import Tracker
from edge.detect.view import View
from hw import Block

TOO_MANY_GAPS = "too many frames are lost: check the radar's cable and power"
ROCKING = "the box is moving: set it on something solid"


class AutoEngine:
    def __init__(self, setup: Setup, tuning: Tuning) -> None:
        profile, settings, scale, ids = setup
        self._profile, self._settings, self._tuning = profile, settings, tuning
        rules, frame_hz = tuning.history, profile.frame_rate_hz
        self._cleaner = Cleaner(profile, rules.long_s, tuning.cleaning, tuning.carriers)
        self._short = History(frame_hz, rules.short_s, rules.short_band_hz(profile), rules)
        self._long = History(frame_hz, rules.long_s, rules.long_hz, rules)
        cells = self._cleaner.downconvert
        has_phase = profile.iq or profile.kind == "rf"
        wavenumber = math.nan if profile.carrier_hz is None else profile.wavenumber
        ranges_m = cells.ranges_m[cells.inner]
        self._gate = Gate(profile, settings, ranges_m)
        self._grid = Grid(
            ranges_m,
            self._gate.inside,
            cells.step_m,
            cells.cell_widths,
            wavenumber if has_phase else 0.0,
        )
        self._tracker = Tracker(profile, self._gate, ids, tuning.tracking)
        self._coverage = CoverageWatch(cells.ranges_m, self._gate, settings, scale, tuning.coverage)
        self._bumps, self._timetable = BumpWatch(tuning.bump), Timetable(tuning.schedule)
        self._view: View | None = None
        self._trouble: str | None = None  # what the latest short window showed to be wrong
        self._listened_s = self._now_s = 0.0

    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        schedule, timetable, tracker = self._tuning.schedule, self._timetable, self._tracker
        heard_s = self._take(block) if len(block.time_s) else 0.0
        if heard_s:
            is_searching = tracker.is_searching(now_s)
            if timetable.is_short_due(now_s, self._short.seconds, is_searching, pace):
                self._read_short(schedule.following_s * max(pace.value, 1))
            if timetable.is_long_due(now_s, self._long.seconds, pace):
                self._read_long(schedule.long_every_s * max(pace.value, 1))
        is_watching = heard_s > 0.5 * (now_s - self._now_s) and not self._trouble
        tracker.advance(now_s, self._listened_s if is_watching else 0.0)
        self._now_s = now_s
        return Finding(
            people=tracker.people(),
            movers=() if self._trouble == ROCKING else tracker.movers(),
            doubt=self._coverage.doubt or self._trouble,
            stopped=tracker.stopped(),
            coverage=self._coverage.coverage(self._listened_s),
            noise_db=self._coverage.noise_db,
            dropped=self._cleaner.dropped,
            view=self._view,
        )

    def _take(self, block: Block) -> float:
        """Add a second's frames to the histories. Returns the time that they add."""
        cells = self._cleaner(block)
        verdict = self._coverage.judge(cells.frames)
        if verdict.is_spoilt:
            return 0.0
        bump = None if verdict.is_changed else self._bumps(cells.frames)
        if bump is Bump.MOVED:
            self._tracker.forget()
        if bump or verdict.is_changed:
            self._cleaner.forget()
            self._coverage.forget()
            cells = self._cleaner(block)
        if bump or verdict.is_changed or self._short.is_broken_by(cells.time_s[0]):
            self._start_afresh()
        for history in (self._short, self._long):
            history.extend(cells)
        heard_s = len(cells.time_s) / self._profile.frame_rate_hz
        self._listened_s += heard_s
        return heard_s

    def _start_afresh(self) -> None:
        self._short.clear()
        self._long.clear()
        self._listened_s, self._trouble = 0.0, None

    def _reading(self, history: History) -> Reading | None:
        rules, wavenumber = self._tuning, self._grid.wavenumber
        background, inner = (
            self._cleaner.background(history.seconds),
            self._cleaner.downconvert.inner,
        )
        window = prepare(history, background, inner, wavenumber, rules.window)
        if window is None:
            return None
        first = rules.window.first_cosine(window.seconds)
        scene = range_doppler(window, first, not wavenumber, rules.reading.floor)
        return Reading(window, scene, self._grid, rules.reading)

    def _read_short(self, next_s: float) -> None:
        reading = self._reading(self._short)
        if reading is None:
            self._trouble = TOO_MANY_GAPS
            return
        window = reading.window
        self._trouble = ROCKING if window.is_rocking else None
        seen = reading.seen(self._settings.false_alarms_per_day, next_s)
        tracks = self._tracker.see(
            [one.sighting for one in seen], reading.bursts(self._tuning.window.bursts)
        )
        for track, one in zip(tracks, seen, strict=True):
            if track and track.id:
                track.trace = reading.trace(one)
                track.hearts.append(reading.heart_hz(one.source, one.sighting.hertz))
        raw = self._short.cells[-len(window.cells) :, self._cleaner.downconvert.inner]
        self._view = View(
            self._gate.true_m,
            window.end_s,
            window.rate_hz,
            window.cells,
            window.bursts,
            raw,
            self._tracker.traces(),
        )

    def _read_long(self, next_s: float) -> None:
        """It adds what is too faint for the short window, and a longer look at the rest."""
        if not (reading := self._reading(self._long)):
            return
        seen = reading.seen(self._settings.false_alarms_per_day, next_s)
        seen = [one for one in seen if reading.is_lasting(one)]
        tracks = self._tracker.see_long([one.sighting for one in seen], self._short.seconds)
        for track, one in zip(tracks, seen, strict=True):
            if track and track.id and track.last is one.sighting:
                track.trace = reading.trace(one)
