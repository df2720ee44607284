"""The last stage for every method: sightings become people with an identity."""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from edge.report import Person
from edge.settings import DetectorSettings
from hw import InputError, RadarProfile
from native.arrays import Mask, Real

# A sighting counts if its person breathed this recently. A longer silence is a pause.
FRESH_S = 8.0
# Longer than a breath hold of 20 s and the time to notice its end; shorter than 30 s.
DROP_S = 26.0
# Movement alone holds a person for no longer than this.
UNSEEN_S = 90.0
TENTATIVE_S = 7.0
# Evidence, summed over sightings, that confirms the first person and anyone further.
CONFIRM, CONFIRM_FURTHER = 1.95, 2.9
MEMORY_S = 90.0  # evidence fades over this
# Fitted to the share of finds that are real where foliage is as common as people.
FIRST_DOUBT, DOUBT_EVIDENCE, MOST_CONFIDENCE = 0.7, 2.2, 0.99
RANGE_GATE_M, RANGE_GATE_WIDTHS = 0.3, 2.5
RATE_GATE_HZ, RATE_GATE_SHARE = 2.5 / 60, 0.16
# A track unseen for this long may be taken over by a new rate at its range.
STALE_S = 6.0
RECENT_S = 8.0
REMEMBERED = 16
HEART_READINGS, HEART_AGREEING, HEART_GATE_HZ = 5, 2, 4 / 60
# A heartbeat, seen alone during a breath hold, is faster than this and fainter than this share.
PULSE_HZ, PULSE_SHARE = 45 / 60, 0.3


class Sighting(NamedTuple):
    time_s: float
    range_m: float  # apparent; 0 for a radar without range
    hertz: float
    breath_s: float
    snr_db: float
    evidence: float
    window_s: float
    cell: int = 0  # these two let the default method follow a person between sightings
    depth: float = 1.0


@dataclass(eq=False)
class Track:
    recent: deque[Sighting]
    id: int = 0  # 0 until confirmed
    evidence: float = 0.0
    breath_s: float = -math.inf
    active_s: float = -math.inf
    hearts: deque[float | None] = field(default_factory=lambda: deque(maxlen=HEART_READINGS))
    seen_with: list["Track"] = field(default_factory=list)
    range_m: float = 0.0
    hertz: float = 0.0

    @property
    def last(self) -> Sighting:
        return self.recent[-1]

    @property
    def heart_hz(self) -> float | None:
        """The recent readings' median, if enough of them agree with it."""
        readings = [hertz for hertz in self.hearts if hertz]
        middle = median(readings) if readings else 0.0
        agreeing = sum(abs(hertz - middle) <= HEART_GATE_HZ for hertz in readings)
        return middle if agreeing >= HEART_AGREEING else None

    @property
    def confidence(self) -> float:
        doubt = FIRST_DOUBT * math.exp(min(CONFIRM - self.evidence, 0) / DOUBT_EVIDENCE)
        return min(1 - doubt, MOST_CONFIDENCE)

    def add(self, sighting: Sighting) -> None:
        if self.recent:
            self.evidence *= math.exp((self.last.time_s - sighting.time_s) / MEMORY_S)
        self.recent.append(sighting)
        while self.recent[0].time_s < sighting.time_s - RECENT_S:
            self.recent.popleft()
        self.evidence += sighting.evidence
        self.touch(sighting.breath_s, sighting.breath_s)
        self.range_m = median(s.range_m for s in self.recent)
        # A long window's rate is that of half a minute ago, so each counts by its freshness.
        weights = [s.window_s**-2 for s in self.recent]
        self.hertz = fmean([s.hertz for s in self.recent], weights)

    def touch(self, breath_s: float, active_s: float) -> None:
        self.breath_s, self.active_s = max(self.breath_s, breath_s), max(self.active_s, active_s)


class Tracker:
    def __init__(self, profile: RadarProfile, settings: DetectorSettings) -> None:
        self._settings, self._ranged = settings, profile.samples > 1
        self._gate_m = (
            max(RANGE_GATE_M, RANGE_GATE_WIDTHS * profile.pulse_width_m) if self._ranged else 1.0
        )
        self.confirmed: list[Track] = []
        self.tentative: list[Track] = []
        self._gone: deque[Track] = deque(maxlen=REMEMBERED)
        self._ids = 0

    def see(self, sightings: list[Sighting]) -> list[Track | None]:
        """Take the sightings of one window. Returns the track that each belongs to."""
        owners = self._assign(sightings)
        seen = []
        for index, (sighting, track) in enumerate(zip(sightings, owners, strict=True)):
            if sighting.time_s - sighting.breath_s > FRESH_S:
                if track:
                    track.touch(sighting.breath_s, sighting.breath_s)
                continue
            if track is None:
                if self._is_pulse(sighting):
                    continue
                owners[index] = track = Track(deque())
                self.tentative.append(track)
            track.add(sighting)
            seen.append(track)
        for track in seen:
            if not track.id:
                track.seen_with += [other for other in seen if other is not track]
                self._promote(track)
        return owners

    def expire(self, now_s: float) -> None:
        self.tentative = [t for t in self.tentative if now_s - t.last.time_s <= TENTATIVE_S]
        for track in list(self.confirmed):
            # Another track at its range and rate would keep it looking alive.
            has_twin = any(
                other.last.time_s > track.last.time_s + FRESH_S
                and max(self._apart(track, other.range_m, other.hertz)) <= 1
                for other in self.confirmed
            )
            if has_twin or now_s - track.active_s > DROP_S or now_s - track.last.time_s > UNSEEN_S:
                self.confirmed.remove(track)
                self._gone.appendleft(track)

    def in_gate(self, range_m: float) -> bool:
        return self._settings.in_gate(range_m if self._ranged else None)

    def gate(self, ranges_m: Real) -> Mask:
        """Which of these apparent ranges count. With none, the box could only say `clear`."""
        inside = np.array([self.in_gate(range_m) for range_m in ranges_m])
        if not inside.any():
            raise InputError(
                f"the range gate leaves nothing of this radar's {ranges_m[0]:.1f} to "
                f"{ranges_m[-1]:.1f} m: change min_range_m or max_range_m"
            )
        return inside

    def people(self, now_s: float) -> tuple[Person, ...]:
        """The confirmed people within the range gate, strongest first."""
        people = [
            Person(
                id=track.id,
                range_m=round(self._settings.true_range_m(track.range_m), 3)
                if self._ranged
                else None,
                breaths_per_min=round(60 * track.hertz, 1),
                heart_bpm=round(60 * heart_hz, 1) if (heart_hz := track.heart_hz) else None,
                confidence=round(track.confidence, 2),
                snr_db=round(median(s.snr_db for s in track.recent), 1),
                paused=now_s - track.breath_s > FRESH_S,
            )
            for track in self.confirmed
            if self.in_gate(track.range_m)
        ]
        return tuple(sorted(people, key=lambda person: -person.snr_db))

    def is_alone(self, track: Track) -> bool:
        """Whether no other person's echo overlaps this one's."""
        others = (other for other in self.confirmed + self.tentative if other is not track)
        return all(abs(other.range_m - track.range_m) > self._gate_m for other in others)

    def _apart(self, track: Track, range_m: float, hertz: float) -> tuple[float, float]:
        """The distance in range and in rate, each in gates."""
        gate_hz = max(RATE_GATE_HZ, RATE_GATE_SHARE * track.hertz)
        return abs(range_m - track.range_m) / self._gate_m, abs(hertz - track.hertz) / gate_hz

    def _assign(self, sightings: list[Sighting]) -> list[Track | None]:
        pairs = [
            (math.hypot(*apart) + (not track.id), index, track)
            for track in self.confirmed + self.tentative
            for index, sighting in enumerate(sightings)
            if max(apart := self._apart(track, sighting.range_m, sighting.hertz)) <= 1
        ]
        owners: list[Track | None] = [None] * len(sightings)
        for _, index, track in sorted(pairs, key=lambda pair: pair[0]):
            if owners[index] is None and track not in owners:
                owners[index] = track
        return owners

    def _is_pulse(self, sighting: Sighting) -> bool:
        return sighting.hertz > PULSE_HZ and any(
            abs(track.range_m - sighting.range_m) <= self._gate_m
            and sighting.depth < PULSE_SHARE * track.last.depth
            for track in self.confirmed
        )

    def _alike(self, track: Track, new: Track) -> bool:
        """Whether `new` could be `track` again: at their range, or at a multiple of their rate."""
        rates_hz = (new.hertz * k for k in (1, 2, 3, 1 / 2, 1 / 3))
        return any(min(self._apart(track, new.range_m, hertz)) <= 1 for hertz in rates_hz)

    def _promote(self, new: Track) -> None:
        """Confirm a tentative track, as a new person or as one already known."""
        if new.evidence < (CONFIRM_FURTHER if self.confirmed else CONFIRM):
            return
        # Two tracks are two people only if one window has shown both breathing at once.
        rivals = [t for t in self.confirmed if new.seen_with.count(t) < 2 and self._alike(t, new)]
        stale = [t for t in rivals if new.last.time_s - t.last.time_s > STALE_S]
        if rivals and not stale:
            return
        known = stale or [t for t in self._gone if self._apart(t, new.range_m, new.hertz)[0] <= 1]
        if known:
            old = min(known, key=lambda t: math.hypot(*self._apart(t, new.range_m, new.hertz)))
            (self.confirmed if stale else self._gone).remove(old)
            new.id = old.id
        else:
            new.id = self._ids = self._ids + 1
        new.seen_with.clear()
        self.tentative.remove(new)
        self.confirmed.append(new)
