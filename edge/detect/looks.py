"""One look at a window: step 3 searches it, and step 4 reads what was found into the tracks."""

from copy import copy
from functools import cache, partial
from typing import NamedTuple

from edge.detect.listening import Listening
from edge.detect.sighting import Sighting
from edge.detect.step1_condition.alignment import DelayAligner
from edge.detect.step3_sources.history import Span
from edge.detect.step3_sources.search import Search, Searcher
from edge.detect.step3_sources.sources import Grid
from edge.detect.step4_evidence.departure import echo_has_gone
from edge.detect.step4_evidence.reading import Reading
from edge.detect.step4_evidence.tracker import Tracker
from edge.detect.step6_verdict.coverage import CoverageWatch
from edge.detect.step6_verdict.depth import DepthWatch
from edge.detect.tuning import Tuning
from edge.words import Words

TOO_MANY_GAPS = Words("doubt.gaps")
ROCKING = Words("doubt.moving")
SETTLING_S = 2.0  # A last breath may have ended this long after its estimated time.
MOST_SOURCES = 99


class Looks(NamedTuple):
    """The parts that a look works with."""

    grid: Grid
    delays: DelayAligner
    searcher: Searcher
    tracker: Tracker
    coverage: CoverageWatch
    depth: DepthWatch
    tuning: Tuning

    def short(self, listening: Listening) -> None:
        """Look at the short window, in which people are found and their followers are made."""
        span, tracker, did_rock = listening.history.short, self.tracker, self.searcher.rocks
        if not (search := self._search(listening, span)):
            listening.trouble = TOO_MANY_GAPS
            return
        window, reading = search.window, self._reading(search)
        listening.trouble = ROCKING if window.is_rocking else None
        self.coverage.note_loss(search.loss, search.map.drift, self.searcher.rocks)
        self.depth.short = search.sensitivity
        seen = reading.seen()
        tracks = tracker.see(
            [one.sighting for one in seen],
            search.bursts,
            window.look,
            cache(partial(self._seen_since, listening)),
        )
        if self.searcher.rocks and not did_rock:
            tracker.retract(tracks)
        tracker.see_off(partial(echo_has_gone, window, rules=self.tuning.departure))
        for track, one in zip(tracks, seen, strict=True):
            if track and (track.id or one.sighting.log_odds > 0):
                track.note_heart(reading.heart_hz(one), reading.window.seconds)
            if track and track.id:
                track.trace = reading.trace(one)
                track.follower = reading.follower(one, span.rows) if track.breathes else None

    def long(self, listening: Listening) -> None:
        """Look at the long window, which shows what is too faint for the short one.

        It also adds evidence on the sources that are already known.
        """
        if not (search := self._search(listening, listening.history.long)):
            return
        self.depth.long, reading = search.sensitivity, self._reading(search)
        seen = [one for one in reading.seen() if one.is_lasting]
        tracks = self.tracker.see_long([one.sighting for one in seen], search.window.look)
        for track, one in zip(tracks, seen, strict=True):
            if track and track.id and track.last is one.sighting:
                track.trace = reading.trace(one)

    def _seen_since(self, listening: Listening, time_s: float) -> list[Sighting]:
        span = listening.history.short
        seconds = max(span.end_s - time_s - SETTLING_S, self.tuning.schedule.first_s)
        # So short a search must not change what is known of the rocking.
        search = copy(self.searcher).search(
            span.recent(seconds), listening.background, self.delays.jitter_rad, MOST_SOURCES
        )
        return [one.sighting for one in self._reading(search).seen()] if search else []

    def _search(self, listening: Listening, span: Span) -> Search | None:
        return self.searcher.search(
            span.recent(), listening.background, self.delays.jitter_rad, self.tracker.people_count
        )

    def _reading(self, search: Search) -> Reading:
        return Reading(search, self.grid, self.coverage.has_echo, self.tuning.reading)
