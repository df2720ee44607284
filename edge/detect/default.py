"""The default method's second: take the frames in, read the windows that are due, and track."""

import math
from functools import partial

from edge.detect.engine import Finding, Pace, Setup
from edge.detect.gate import Gate
from edge.detect.step1_condition.cells import Cleaner
from edge.detect.step2_background.moves import Bump, BumpWatch
from edge.detect.step2_background.rocking import Rocking, find_rocking
from edge.detect.step3_sources.floor import range_doppler
from edge.detect.step3_sources.history import History
from edge.detect.step3_sources.schedule import Timetable
from edge.detect.step3_sources.sources import Grid
from edge.detect.step3_sources.window import prepare, recent_cells
from edge.detect.step4_evidence.departure import echo_has_gone
from edge.detect.step4_evidence.reading import Reading, Seen
from edge.detect.step4_evidence.tracker import Tracker
from edge.detect.step6_verdict.coverage import CoverageWatch
from edge.detect.tuning import Tuning
from edge.detect.view import View
from hw import Block

TOO_MANY_GAPS = "too many frames are lost: check the radar's cable and power"
ROCKING = "the box is moving: set it on something solid"


class AutoEngine:
    def __init__(self, setup: Setup, tuning: Tuning) -> None:
        profile, settings, scale = setup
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
        self._tracker = Tracker(profile, self._gate, tuning.tracking)
        self._coverage = CoverageWatch(cells.ranges_m, self._gate, settings, scale, tuning.coverage)
        self._bumps, self._timetable = BumpWatch(tuning.bump), Timetable(tuning.schedule)
        self._view: View | None = None
        self._trouble: str | None = None  # what the latest short window showed to be wrong
        self._listened_s = self._now_s = 0.0
        self._rocks, self._moved_s = False, -math.inf

    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        timetable, tracker = self._timetable, self._tracker
        heard_s = self._take(block) if len(block.time_s) else 0.0
        if heard_s:
            have_s, interest = self._long.seconds, tracker.interest()
            if next_s := timetable.short_due(now_s, have_s, interest, pace):
                self._read_short(next_s)
            if next_s := timetable.long_due(now_s, have_s, interest, pace):
                self._read_long(next_s)
        is_watching = heard_s > 0.5 * (now_s - self._now_s) and not self._trouble
        tracker.advance(now_s, self._listened_s if is_watching else 0.0)
        self._now_s = now_s
        return Finding(
            seen=tracker.observe(),
            movers=() if self._trouble == ROCKING else tracker.movers(),
            doubt=self._coverage.doubt or self._trouble,
            coverage=self._coverage.coverage(self._listened_s),
            noise_db=self._coverage.noise_db,
            dropped=self._cleaner.dropped,
            view=self._view,
            best_noise_db=self._coverage.best_noise_db,
            moved_s=self._moved_s,
            ranges_m=self._grid.ranges_m,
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
            self._moved_s = float(block.time_s[-1])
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

    def _read(self, history: History, next_s: float) -> tuple[Reading, list[Seen]] | None:
        """Rocking is costly to look for, so that waits until something moves."""
        read = None if self._rocks else self._detect(history, None, next_s)
        if self._rocks or (read and (read[1] or read[0].window.effort.any())):
            rules = self._tuning.window.rocking
            rocking = find_rocking(recent_cells(history), self._grid.wavenumber, rules)
            if rocking or not read:
                read = self._detect(history, rocking, next_s)
            self._rocks = rocking is not None
        return read

    def _detect(
        self, history: History, rocking: Rocking | None, next_s: float
    ) -> tuple[Reading, list[Seen]] | None:
        rules, background = self._tuning, self._cleaner.background(history.seconds)
        window = prepare(
            history, background, rocking, self._cleaner.downconvert.inner, rules.window
        )
        if window is None:
            return None
        first = rules.window.first_cosine(window.seconds)
        scene = range_doppler(window, first, not self._grid.wavenumber, rules.reading.floor)
        reading = Reading(window, scene, self._grid, rules.reading)
        return reading, reading.seen(self._settings.false_alarms_per_day, next_s)

    def _read_short(self, next_s: float) -> None:
        did_rock = self._rocks
        if not (read := self._read(self._short, next_s)):
            self._trouble = TOO_MANY_GAPS
            return
        reading, seen = read
        window, bursts = reading.window, reading.bursts(self._tuning.window.bursts)
        self._trouble = ROCKING if window.is_rocking else None
        tracks = self._tracker.see([one.sighting for one in seen], bursts)
        if self._rocks and not did_rock:
            self._tracker.retract(tracks)
        self._tracker.see_off(partial(echo_has_gone, window, rules=self._tuning.departure))
        is_heart_due = self._timetable.heart_due(window.end_s, self._long.seconds)
        for track, one in zip(tracks, seen, strict=True):
            if track and track.id:
                track.trace = reading.trace(one)
                if is_heart_due or len(track.hearts) < (track.hearts.maxlen or 0):
                    track.hearts.append(reading.heart_hz(one.source, one.sighting.hertz))
        raw = recent_cells(self._short)[:, self._cleaner.downconvert.inner]
        ranges_m, traces = self._gate.true_m, self._tracker.traces()
        self._view = View(
            ranges_m, window.end_s, window.rate_hz, window.cells, window.bursts, raw, traces
        )

    def _read_long(self, next_s: float) -> None:
        """It adds what is too faint for the short window, and a longer look at the rest."""
        if not (read := self._read(self._long, next_s)):
            return
        reading, seen = read[0], list(filter(read[0].is_lasting, read[1]))
        tracks = self._tracker.see_long([one.sighting for one in seen], self._short.seconds)
        for track, one in zip(tracks, seen, strict=True):
            if track and track.id and track.last is one.sighting:
                track.trace = reading.trace(one)
