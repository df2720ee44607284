"""One source, followed from search to search, and the rules for following it."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from statistics import median, median_low

from edge.detect.facts import HEART_HZ, SHALLOW_SHARE
from edge.detect.gate import OutlineM
from edge.detect.sighting import Look, Outline, Sighting
from edge.detect.step3_sources.follow import Follower
from edge.detect.step4_evidence.evidence import Evidence, EvidenceRules
from edge.detect.step4_evidence.walks import WalkRules
from edge.detect.step5_ledger import Followed
from edge.detect.view import NO_TIMES, Trace
from edge.report import Person
from native.arrays import Complex

RECENT_LOOKS = 3  # A track's range, strength and rate are medians over this many looks.
HEART_LOOKS = 5


@dataclass(frozen=True)
class TrackingRules:
    """Times are in seconds."""

    gate_widths: float = 2.5
    """A sighting may belong to a track within a body's width, or within this many pulse widths."""
    likeness: float = 0.7
    """Two signatures that are this alike belong to one source, wherever its range seems to be."""
    pause_s: float = 8.0
    """A person has paused if they take no breath for this long."""
    pause_breaths: float = 1.6
    """A pause must also be as long as this many of their breaths."""
    longest_pause_s: float = 60.0
    """After a longer pause, breathing has stopped, and only the ledger keeps the person. Apnoeas in
    sleep and in Cheyne-Stokes breathing are shorter."""
    merged_s: float = 20.0
    """How long a person is kept once their echo only repeats another source's waveform."""
    merged_share: float = 0.25
    """That echo must have this share of the person's power in their cell."""
    mover_s: float = 6.0
    """A mover is shown until searches have missed it for this long, so that it does not flicker."""
    forget_s: float = 40.0
    """After they have missed it for this long, its evidence is forgotten too."""
    heart_gate_hz: float = 4 / 60
    """A heart rate is stated if two readings agree to within this."""
    heart_s: float = 55.0
    """One reading is enough if its window is this long, because a person who is followed is seldom
    searched."""
    evidence: EvidenceRules = EvidenceRules()
    walks: WalkRules = WalkRules()

    def shortest_pause_s(self, hertz: float) -> float:
        return max(self.pause_s, self.pause_breaths / hertz)


class Hold(Enum):
    """Why a track is not confirmed, whatever its evidence."""

    STILL = "it has stopped moving"
    LEAVER = "the window still holds the breaths of someone who has left this place"
    SAME_RATE = "it has a known person's rate, and magnitudes cannot tell it from their echo"
    SHIFT = "it may be a known person who has shifted, since the two have not breathed at once"


class TrackState(Enum):
    MOVING = auto()  # It is shown as a mover. It was never confirmed, or has been let go.
    COASTING = auto()  # Searches have missed it, so it is not shown. Its evidence is kept.
    BREATHING = auto()
    PAUSED = auto()
    HIDDEN = auto()  # A person's place now only repeats another source's waveform.
    DELETED = auto()


PERSON_STATES = (TrackState.BREATHING, TrackState.PAUSED, TrackState.HIDDEN)


@dataclass
class Times:
    """When each thing last happened to a track."""

    looked_s: float  # A search could have shown it.
    sighted_s: float
    moved_s: float = -math.inf
    breathed_s: float = -math.inf
    blind_s: float = -math.inf
    ended_s: float = -math.inf  # This is `moved_s` without the shifts of `wait`, for the rescuer.

    @property
    def missed_s(self) -> float:
        return self.looked_s - self.sighted_s

    @property
    def still_s(self) -> float:
        return self.looked_s - self.moved_s

    def note_motion(self, time_s: float) -> None:
        if time_s > self.moved_s:
            self.moved_s = self.ended_s = time_s

    def wait(self, seconds: float) -> None:
        """Move the times forward, so that time in which the box is blind does not count."""
        self.sighted_s += seconds
        self.looked_s += seconds
        self.breathed_s += seconds
        self.moved_s += seconds
        self.blind_s = self.looked_s


class Track:
    """One source over time. Only `_update` changes its `state`.

    A search counts against it only if that search could have shown it. A gap in the frames does not
    count as a pause.
    """

    def __init__(self, number: int, first: Sighting, rules: TrackingRules) -> None:
        self._rules, self.number, self.state = rules, number, TrackState.MOVING
        # It is 0 until the track is confirmed. The ledger gives its own id to the person.
        self.id = 0
        self.evidence = Evidence(rules.evidence)
        self.last, self._recent = first, deque[Sighting](maxlen=RECENT_LOOKS)
        self.range_m, self.snr_db = first.range_m, first.snr_db
        self.outline = first.outline
        self.first_s, self.times = first.time_s, Times(first.time_s, first.time_s)
        self.hertz, self.power, self.needs_s = first.hertz, first.power, first.needs_s
        self._rates = deque[float](maxlen=RECENT_LOOKS)
        self._is_merged = False  # This is true if another source has taken over its cell.
        # Each reading is a heart rate, and the length of its window.
        self._hearts = deque[tuple[float | None, float]](maxlen=HEART_LOOKS)
        self._heart_bpm: float | None = None
        self.trace: Trace | None = None
        self.follower: Follower | None = None
        # This is true from when its follower gives up until the next search.
        self.has_changed = False
        self.gated_m: float | None = None  # This is the person's last range within the range gate.
        self.hold: Hold | None = None  # This kept the last look from confirming it.

    @property
    def is_person(self) -> bool:
        return self.state in PERSON_STATES

    @property
    def is_still(self) -> bool:
        """Whether it has not moved for the length of a pause."""
        return self.times.still_s > self._pause_s

    @property
    def breathes(self) -> bool:
        """Whether the last search saw a person's breaths, and not only their heart or a fidget."""
        return self.is_person and self.times.looked_s - self.times.breathed_s <= self._pause_s

    @property
    def needs_searches(self) -> bool:
        """Whether it moves and has no follower, or is hidden in another source's waveform."""
        return self._is_merged or (self.state is not TrackState.COASTING and not self.follower)

    def confirm(self, identity: int) -> None:
        self.id = identity
        self.evidence.confirm()
        self._update(is_confirmed=True)

    def look(self, look: Look) -> None:
        """A search has ended. It says nothing of a source that is too faint for its window."""
        if look.seconds >= self.needs_s:
            self.times.looked_s = look.end_s
        self.follower, self.has_changed = None, False

    def take(self, sighting: Sighting, others: Sequence[Sighting] = ()) -> None:
        """Take this track's sighting. `others` are the same search's sightings in other places."""
        rules, times, ago_s = self._rules, self.times, sighting.time_s - sighting.moved_s
        is_old_news = bool(self.id) and self.is_still and ago_s > rules.pause_s
        self._recent.append(sighting)
        self.range_m = median(one.range_m for one in self._recent)
        self.snr_db = median(one.snr_db for one in self._recent)
        if outlines := [one.outline for one in self._recent if one.outline]:
            self.outline = Outline(*map(median, zip(*outlines, strict=True)))
        self.last, self._is_merged = sighting, False
        times.sighted_s = times.looked_s = sighting.time_s
        # What is left of a cancelled waveform has a wrong rate, and is still while two are in step.
        if sighting.power < self.power / 2 and self.look_among(others):
            return
        # As the last breaths leave the window, the estimate of their time gets worse.
        if is_old_news or self.is_only_a_remnant(sighting):
            return
        # The end of a faint motion shows only once enough stillness follows it. A gap does not
        # count as stillness.
        if ago_s > rules.pause_s and sighting.moved_s > times.blind_s:
            times.moved_s = times.ended_s = min(times.moved_s, sighting.moved_s)
        times.note_motion(sighting.moved_s)
        if sighting.log_odds > 0:
            times.breathed_s = max(times.breathed_s, sighting.moved_s)
        if ago_s <= 2 and (sighting.log_odds > 0 or not self.id):
            # A sure look does not need a median.
            if sighting.log_odds > rules.evidence.confirm_further:
                self._rates.clear()
            self._note_rate(sighting.hertz)
            self.needs_s = sighting.needs_s
            self.power = sighting.power if not self.id else self.power**0.8 * sighting.power**0.2

    def follow(self, rows: Complex, rate_hz: float, end_s: float) -> None:
        """Go on from the last search with the history's latest rows, if a follower can."""
        if self.follower is None:
            return
        if (breaths := self.follower.breaths(rows)) is None:
            self.follower, self.has_changed = None, True
            return
        times = self.times
        times.sighted_s = times.looked_s = end_s
        times.breathed_s = max(times.breathed_s, end_s - breaths.ago_s)
        times.note_motion(times.breathed_s)
        self._note_rate(breaths.hertz)
        is_mm, cut_s = (self.trace.is_mm, self.trace.cut_s) if self.trace else (False, NO_TIMES)
        self.trace = Trace(breaths.motion, rate_hz, end_s, is_mm, cut_s)

    def look_among(self, sightings: Sequence[Sighting]) -> bool:
        """Whether a person's motion was taken for the echo of one of these sources."""
        for other in sightings if self.id else ():
            echo = 0.0 if other.echoes is None else other.echoes[self.last.cell]
            has_paused = other.moved_s - self.times.moved_s > self._pause_s
            if echo > self._rules.merged_share * self.power and not has_paused:
                self._is_merged = True
                self.times.note_motion(other.moved_s)
        return self._is_merged

    def advance(self, blind_s: float) -> None:
        """Draw the conclusions of this second. The box was blind for `blind_s` of it."""
        if blind_s:
            self.times.wait(blind_s)
        self._update()

    def _update(self, is_confirmed: bool = False) -> None:
        rules, missed_s = self._rules, self.times.missed_s
        has_stopped = self.times.still_s > rules.pause_s + rules.longest_pause_s
        is_lost = self._is_merged and missed_s > rules.merged_s
        if is_confirmed or (
            self.is_person and not (has_stopped or is_lost or self.evidence.lets_go)
        ):
            moving = TrackState.PAUSED if self.is_still else TrackState.BREATHING
            self.state = TrackState.HIDDEN if self._is_merged else moving
            return
        if self.is_person:
            self.follower = None
            self.evidence.forget()
        # A former person's track stays while their heartbeat is sighted. That would otherwise start
        # a new track, and look like an infant.
        if missed_s > rules.forget_s and (not self.id or has_stopped):
            self.state = TrackState.DELETED
        elif missed_s <= rules.mover_s or (self.id and not (self._is_merged or has_stopped)):
            self.state = TrackState.MOVING
        else:
            self.state = TrackState.COASTING

    def note_heart(self, hertz: float | None, window_s: float) -> None:
        self._hearts.append((hertz, window_s))
        self._heart_bpm = self._trusted_heart_bpm()

    def as_followed(self, range_m: float | None, outline_m: OutlineM) -> Followed:
        person = Person(
            id=self.id,
            range_m=range_m,
            breaths_per_min=round(60 * self.hertz, 1),
            heart_bpm=self._heart_bpm,
            confidence=round(min(self.evidence.confidence, 0.99), 2),
            snr_db=round(self.snr_db, 1),
            paused=self.is_still,
            edge_m=outline_m[0],
            tail_m=outline_m[1],
        )
        return Followed(person, self.times.ended_s, self.needs_s)

    @property
    def _pause_s(self) -> float:
        return self._rules.shortest_pause_s(self.hertz)

    def is_only_a_remnant(self, sighting: Sighting) -> bool:
        """Whether a sighting is only what remains when breathing stops, such as a heartbeat."""
        if not self.id or sighting.power >= SHALLOW_SHARE * self.power:
            return False
        is_pulse = sighting.hertz > max(HEART_HZ[0], 1.4 * self.hertz)
        return is_pulse or sighting.log_odds < self._rules.evidence.confirm

    def _note_rate(self, hertz: float) -> None:
        self._rates.append(hertz)
        self.hertz = median_low(self._rates)

    def _trusted_heart_bpm(self) -> float | None:
        """The recent readings' median, if it can be trusted."""
        readings = [(hertz, window_s) for hertz, window_s in self._hearts if hertz]
        if not readings:
            return None
        middle, rules = median(hertz for hertz, _ in readings), self._rules
        agreeing = sum(abs(hertz - middle) <= rules.heart_gate_hz for hertz, _ in readings)
        stands_alone = len(readings) == 1 and readings[0][1] >= rules.heart_s
        return round(60 * middle, 1) if agreeing >= 2 or stands_alone else None
