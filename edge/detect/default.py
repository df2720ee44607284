"""The default method. It takes each second through steps 1 to 4, and gives step 6 its facts."""

import math
from dataclasses import replace

from edge.detect.engine import Finding, Pace, Setup
from edge.detect.gate import Gate
from edge.detect.listening import Listening
from edge.detect.looks import ROCKING, Looks
from edge.detect.step1_condition.cells import Conditioner
from edge.detect.step2_background.moves import Move, MoveWatch
from edge.detect.step3_sources.history import History
from edge.detect.step3_sources.search import Searcher
from edge.detect.step3_sources.sources import Grid
from edge.detect.step4_evidence.tracker import Tracker
from edge.detect.step6_verdict.coverage import CoverageWatch
from edge.detect.step6_verdict.depth import DepthGauge, DepthWatch
from edge.detect.tuning import Tuning
from edge.detect.view import View
from edge.report import FASTEST_PER_MIN
from hw import Block

FOLLOW_EVERY_S = 4


class AutoEngine:
    def __init__(self, setup: Setup, tuning: Tuning) -> None:
        profile, settings, scale = setup
        self._tuning, band_hz = tuning, tuning.history.short_band_hz(profile)
        self._conditioner = Conditioner(profile, band_hz, tuning.conditioning)
        averaged = self._conditioner.average.count
        self._frame_hz = profile.frame_rate_hz
        # The later steps treat the averaged frames as those of a slower radar.
        self._setup = setup._replace(
            profile=replace(profile, frame_rate_hz=self._frame_hz / averaged)
        )
        self._fastest_per_min = round(min(60 * self._frame_hz / averaged / 2, FASTEST_PER_MIN), 1)
        self._cells = cells = self._conditioner.downconvert
        self._gate = Gate(profile, settings, cells.ranges_m[cells.inner])
        self._grid = Grid.of(profile, cells, self._gate.inside)
        self._moves = MoveWatch(len(cells.ranges_m), tuning.moves)
        self._searcher = Searcher(self._grid, settings.false_alarms_per_day, tuning.search)
        self._tracker = Tracker(profile, self._gate, tuning.tracking)
        self._coverage = CoverageWatch(
            cells.ranges_m, self._gate, self._setup, averaged, tuning.coverage
        )
        gauge = DepthGauge.of(profile, settings, self._grid, scale * cells.echo_gain, tuning.depth)
        self._depth = DepthWatch(gauge)
        self._looks = Looks(
            self._grid,
            self._conditioner.delays,
            self._searcher,
            self._tracker,
            self._coverage,
            self._depth,
            tuning,
        )
        self._listening: Listening | None = None
        self._now_s, self._moved_s = 0.0, -math.inf

    def update(self, block: Block, now_s: float, pace: Pace) -> Finding:
        heard_s = self._take(block) if len(block.time_s) else 0.0
        listening, tracker, coverage = self._listening, self._tracker, self._coverage
        if listening and heard_s:
            self._look(listening, pace)
        trouble = listening.trouble if listening else None
        tracker.advance(now_s, is_watching=heard_s > (now_s - self._now_s) / 2 and not trouble)
        self._now_s, doubt = now_s, coverage.doubt or trouble
        covered = coverage.coverage(
            listening.listened_s if listening else 0.0, self._fastest_per_min
        )
        covered = self._depth.added_to(covered, coverage.faded_db, is_in_doubt=bool(doubt))
        return Finding(
            seen=tracker.observe(),
            movers=() if trouble == ROCKING else tracker.movers(),
            doubt=doubt,
            masking=coverage.masking,
            coverage=coverage.with_blind_spots(covered),
            noise_db=coverage.noise_db,
            dropped=self._conditioner.glitches.dropped,
            view=self._view(listening.history) if listening else None,
            best_noise_db=coverage.best_noise_db,
            moved_s=self._moved_s,
            ranges_m=self._grid.ranges_m,
            depth=self._depth,
            still_echoes=coverage.still_echoes,
            accounts=tracker.accounts,
        )

    def _take(self, block: Block) -> float:
        """Steps 1 and 2: add a second's frames to the history. Returns the time that they add."""
        if self._listening and self._listening.history.is_broken_by(block.time_s[0]):
            self._start_afresh()
        cells = self._conditioner(block)
        # A single frame does not show its noise.
        if len(cells.time_s) < (1 if self._listening else 2):
            return 0.0
        if self._listening is None:
            self._listening = Listening(cells, self._setup, self._cells, self._gate, self._tuning)
        listening = self._listening
        fit = listening.background.fit(cells.frames, self._conditioner.slopes)
        verdict = self._coverage.judge(fit)
        if verdict.is_spoilt:
            if not listening.seconds:  # The background must not be learnt from noise.
                self._start_afresh()
            return 0.0
        move = None if verdict.is_changed else self._moves(fit)
        if move is Move.MOVED:
            self._tracker.forget()
            self._coverage.leave_spot()
            self._moved_s = float(block.time_s[-1])
        if move or verdict.is_changed:
            self._moves.forget()
            self._start_afresh()
            return 0.0
        listening.background.learn(fit)
        if len(rows := listening.history.extend(Block(cells.time_s, fit.rows))):
            listening.watch.take(rows)
        heard_s = len(block.time_s) / self._frame_hz
        listening.listened_s += heard_s
        listening.seconds += 1
        return heard_s

    def _start_afresh(self) -> None:
        self._listening = None
        self._conditioner.forget()
        self._coverage.forget()
        self._depth.forget()
        self._tracker.lose_sight()

    def _look(self, listening: Listening, pace: Pace) -> None:
        """Steps 3 and 4: follow those who are known, and search if anything calls for it."""
        history, timetable, tracker = listening.history, listening.timetable, self._tracker
        if listening.seconds % FOLLOW_EVERY_S == 0:
            tracker.follow(history.short.rows, history.short.rate_hz, history.end_s)
        attention = tracker.attention()
        # The watch notices nothing while the box rocks, so the searches must stay frequent.
        if listening.watch.has_news or listening.trouble or self._searcher.rocks:
            attention = attention._replace(is_changing=True)
        if timetable.is_short_due(listening.listened_s, attention, pace):
            self._looks.short(listening)
        if timetable.is_long_due(listening.listened_s, attention, pace):
            self._looks.long(listening)

    def _view(self, history: History) -> View | None:
        short = history.short
        if short.seconds < self._tuning.schedule.first_s:
            return None
        cells, traces = short.rows[:, self._grid.columns], self._tracker.traces()
        return View(
            self._gate.true_m,
            history.end_s,
            short.rate_hz,
            cells,
            traces,
            short.missing,
            short.delay_s,
        )
