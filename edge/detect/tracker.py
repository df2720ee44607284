"""The last stage for every method: sightings become movers, and people with an identity."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import median_low

import numpy as np

from edge.detect.gate import Gate
from edge.detect.sighting import Burst, Sighting
from edge.detect.track import Interest, Standing, Track
from edge.detect.view import Trace
from edge.report import Mover, Person
from hw import RadarProfile


@dataclass(frozen=True)
class TrackingRules:
    """Times are in seconds."""

    gate_m: float = 0.4
    gate_widths: float = 2.5
    """A sighting within a body's width or an echo's of a track may be that track."""
    recent_s: float = 8.0
    """A track's range and strength are medians over this."""
    confirm_odds: float = 2.6
    """Log odds of breathing that confirm a person. Random sway passes in one minute of thirty."""
    sure_odds: float = 5.0
    """A sighting with these counts twice."""
    passes: int = 2
    further_passes: int = 4
    """Sightings in a row that confirm the first person, and anyone further."""
    further_window_s: float = 20.0
    """In a shorter window, anyone further could not be told from an echo of the first."""
    likeness: float = 0.7
    """Of two signatures, from which they are one source's wherever its first arrival seems."""
    pause_s: float = 8.0
    pause_breaths: float = 1.6
    """No breath for both of these is a pause."""
    longest_pause_s: float = 60.0
    """After it, breathing has stopped. Apnoeas in sleep and in Cheyne-Stokes are shorter."""
    remembered_s: float = 600.0
    """How long that is reported, and how long an identity is kept."""
    shallow_share: float = 0.07
    pulse_hz: float = 45 / 60
    """Under this share of a person's power and above this rate, what goes on is their heartbeat."""
    unsteady_s: float = 90.0
    """Motion that does not look like breathing holds a person for no longer."""
    merged_s: float = 20.0
    """Nor does an echo that follows someone else's waveform."""
    moved_m: float = 1.0
    """A person who pauses, as breathing starts within this, has shifted."""
    mover_s: float = 6.0
    """A mover outlasts its last sighting by this, so that a faint one does not flicker."""
    most_movers: int = 8
    walk_m: float = 0.45
    """A burst that travels this far is someone walking."""
    walker_s: float = 15.0
    twitch_s: float = 50.0
    """For how long a walker's last place is shown, and a burst in one place."""
    left_s: float = 12.0
    """Someone has left once their place has been still for this long after a walk from it."""
    searching_s: float = 40.0
    """A new mover is read every second for this long."""
    heart_gate_hz: float = 4 / 60
    heart_readings: int = 2
    """That must agree within the gate."""
    doubt_odds: float = 1.5
    """Confidence is the logistic of the best log odds less this, as the best of many flatters."""


class Tracker:
    def __init__(
        self, profile: RadarProfile, gate: Gate, ids: Iterator[int], rules: TrackingRules
    ) -> None:
        self._gate, self._rules = gate, rules
        width_m = profile.pulse_width_m if profile.samples > 1 else 0.0
        self._near_m = max(rules.gate_m, rules.gate_widths * width_m)
        self._tracks: list[Track] = []
        self._bursts: list[Burst] = []
        self._left: list[tuple[float, float]] = []  # the range and the time of each departure
        self._ids, self._now_s = ids, 0.0

    def see(self, sightings: list[Sighting], bursts: list[Burst]) -> list[Track | None]:
        """Take what one window showed. Returns the track of each sighting."""
        self._bursts = bursts
        owners = self._assign(sightings)
        for index, sighting in enumerate(sightings):
            if owners[index] is None and not self._has_left(sighting):
                owners[index] = self._start(sighting)
        for track, sighting in zip(owners, sightings, strict=True):
            if track:
                self._follow(track, sighting)
                self._consider(track, sighting)
        for track in self._tracks:
            if track.id and track not in owners:
                self._look_for(track, sightings)
            track.passes *= track in owners or track.last.next_s > self._rules.mover_s
        return owners

    def see_long(self, sightings: list[Sighting], short_s: float) -> list[Track | None]:
        """The same for a window longer than `short_s`, whose strong sources may be long gone."""
        owners = self._assign(sightings)
        for index, (track, sighting) in enumerate(zip(owners, sightings, strict=True)):
            is_faint = sighting.needs_s > short_s / 2
            if track is None and is_faint:
                owners[index] = track = self._start(sighting)
            if track and is_faint:
                self._follow(track, sighting)
            if track and not self._is_paused(track, sighting.time_s):
                self._consider(track, sighting, is_long=True)
        return owners

    def advance(self, now_s: float, listened_s: float) -> None:
        """Let time pass. `listened_s` is the data behind the latest reading, or else 0."""
        rules, passed_s, self._now_s = self._rules, now_s - self._now_s, now_s
        for track in list(self._tracks):
            if listened_s < min(max(track.needs_s, rules.recent_s + 2), 300):
                track.wait(passed_s)
            if track.id:
                self._follow_bursts(track)
            if track.standing is Standing.PERSON:
                track.standing = self._standing(track)
            kept_s = rules.remembered_s + rules.longest_pause_s if track.id else rules.searching_s
            if (
                now_s - max(track.sighted_s * (not track.id), track.active_s) > kept_s
                and track in self._tracks
            ):
                self._tracks.remove(track)
        self._left = [
            (range_m, left_s)
            for range_m, left_s in self._left
            if now_s - left_s < 2 * rules.longest_pause_s
        ]

    def forget(self) -> None:
        """The box looks at another scene."""
        self._tracks, self._bursts, self._left = [], [], []

    def interest(self) -> Interest:
        movers = [track for track in self._tracks if self._is_moving(track)]
        if any(self._now_s - track.first_s < self._rules.searching_s for track in movers):
            return Interest.NEW
        return Interest.MOVER if movers else Interest.NONE

    def people(self) -> tuple[Person, ...]:
        """The confirmed people within the range gate, strongest first."""
        rules = self._rules
        people = [
            Person(
                id=track.id,
                range_m=self._gate.reported_m(track.range_m),
                breaths_per_min=round(60 * track.hertz, 1),
                heart_bpm=hertz and round(60 * hertz, 1),
                confidence=round(
                    min(1 / (1 + math.exp(rules.doubt_odds - track.log_odds)), 0.99), 2
                ),
                snr_db=round(track.snr_db, 1),
                paused=self._is_paused(track, self._now_s),
            )
            for track in self._with(Standing.PERSON)
            if self._gate.holds(track.range_m)
            for hertz in [track.heart_hz(rules.heart_gate_hz, rules.heart_readings)]
        ]
        return tuple(sorted(people, key=lambda person: -person.snr_db))

    def movers(self) -> tuple[Mover, ...]:
        """What else moves within the range gate, strongest first."""
        rules, now_s = self._rules, self._now_s
        places = [(track.snr_db, track.range_m) for track in self._tracks if self._is_moving(track)]
        for burst in self._bursts:
            if not self._is_walk(burst):
                if now_s - burst.end_s <= rules.twitch_s:
                    places.append((burst.snr_db, float(np.median(burst.path_m))))
            elif now_s - burst.end_s <= rules.walker_s:
                inside = [range_m for range_m in burst.path_m.tolist() if self._gate.holds(range_m)]
                places += [(burst.snr_db, range_m) for range_m in inside[-1:]]
        shown = [t.range_m for t in self._with(Standing.PERSON) if self._gate.holds(t.range_m)]
        movers = []
        for snr_db, range_m in sorted(places, reverse=True):
            if self._gate.holds(range_m) and not any(
                self._is_near(range_m, other) for other in shown
            ):
                shown.append(range_m)
                movers.append(
                    Mover(range_m=self._gate.reported_m(range_m), snr_db=round(snr_db, 1))
                )
        return tuple(movers[: rules.most_movers])

    def stopped(self) -> str | None:
        """Whose breathing ended where they lie, in words."""
        places = []
        for track in self._with(Standing.STOPPED):
            if self._gate.holds(track.range_m):
                range_m = self._gate.reported_m(track.range_m)
                where = "" if range_m is None else f"at {range_m:.1f} m, "
                places.append(f"{where}{track.ended_s:.0f} s after the start")
        return (
            f"breathing stopped {'; and '.join(places)}: someone may still lie there"
            if places
            else None
        )

    def traces(self) -> dict[int, Trace]:
        return {track.id: track.trace for track in self._tracks if track.trace}

    def _with(self, standing: Standing) -> list[Track]:
        return [track for track in self._tracks if track.standing is standing]

    def _is_near(self, range_m: float, other_m: float) -> bool:
        return abs(range_m - other_m) <= self._near_m

    def _is_moving(self, track: Track) -> bool:
        is_recent = self._now_s - track.sighted_s <= self._rules.mover_s + track.last.next_s
        return is_recent and track.standing is not Standing.PERSON

    def _is_paused(self, track: Track, now_s: float) -> bool:
        limit_s = max(self._rules.pause_s, self._rules.pause_breaths / track.hertz)
        return now_s - track.active_s > limit_s + max(track.last.next_s - self._rules.mover_s, 0)

    def _is_walk(self, burst: Burst) -> bool:
        ends = np.median(burst.path_m[:2]), np.median(burst.path_m[-2:])
        return bool(abs(ends[1] - ends[0]) >= self._rules.walk_m)

    def _has_left(self, sighting: Sighting) -> bool:
        """Whether a window shows only the past of someone who has walked off."""
        return any(
            self._is_near(sighting.range_m, range_m) and sighting.moved_s < left_s
            for range_m, left_s in self._left
        )

    def _start(self, sighting: Sighting) -> Track:
        self._tracks.append(track := Track(sighting))
        return track

    def _assign(self, sightings: list[Sighting]) -> list[Track | None]:
        """By place and signature. Rate only helps to tell apart those who share a place."""
        pairs = []
        for track in self._tracks:
            for index, new in enumerate(sightings):
                likeness, old = 0.0, track.last.signature
                if new.signature is not None and old is not None:
                    likeness = float(abs(np.vdot(new.signature, old).real))
                if self._is_near(new.range_m, track.range_m) or likeness > self._rules.likeness:
                    cost = min(abs(new.range_m - track.range_m) / self._near_m, 1) - likeness
                    cost += 2 * min(abs(math.log(new.hertz / track.hertz)), 0.7)
                    cost += 3 * (not track.id) + (track.standing is not Standing.PERSON)
                    pairs.append(
                        (cost + (new.time_s - new.moved_s > self._rules.pause_s), index, track)
                    )
        owners: list[Track | None] = [None] * len(sightings)
        for _, index, track in sorted(pairs, key=lambda pair: pair[0]):
            if owners[index] is None and track not in owners:
                owners[index] = track
        return owners

    def _follow(self, track: Track, sighting: Sighting) -> None:
        rules = self._rules
        track.add(sighting, rules.recent_s)
        if track.id and sighting.power < rules.shallow_share * track.power:
            is_pulse = sighting.hertz > max(rules.pulse_hz, 1.4 * track.hertz)
            if is_pulse or sighting.log_odds < rules.confirm_odds:
                return
        track.breathed(sighting.moved_s)
        if sighting.time_s - sighting.moved_s <= 2 and (sighting.log_odds > 0 or not track.id):
            track.rates.append(sighting.hertz)
            track.hertz, track.needs_s = median_low(track.rates), sighting.needs_s
            track.power = sighting.power if not track.id else track.power**0.9 * sighting.power**0.1

    def _consider(self, track: Track, sighting: Sighting, is_long: bool = False) -> None:
        """Confirm a track that breathes, as a new person or as one already known."""
        rules, now_s = self._rules, sighting.time_s
        if self._is_paused(track, now_s):
            track.passes = 0
            return
        track.log_odds = max(track.log_odds, sighting.log_odds)
        if sighting.log_odds > 0:
            track.rhythm_s = now_s
        others = [other for other in self._with(Standing.PERSON) if other is not track]
        does_pass = sighting.is_certain and sighting.log_odds >= rules.confirm_odds
        does_pass &= all(s.log_odds > -math.inf for s in track.recent)  # no chest does that
        does_pass &= sighting.is_distinct
        does_pass &= not others or sighting.window_s >= rules.further_window_s
        if does_pass:
            track.passes += 1 + (is_long or (sighting.log_odds >= rules.sure_odds and not others))
        elif not is_long:
            track.passes = 0
        needed = rules.further_passes if others else rules.passes
        if track.standing is Standing.PERSON or not does_pass or track.passes < needed:
            return
        for other in others:
            apart_m = abs(other.range_m - track.range_m)
            # Two tracks are two people only if they have been seen to move at once.
            if (
                not track.id
                and apart_m <= rules.moved_m
                and other.breath_s < track.first_s + rules.recent_s
            ):
                if not self._is_paused(other, now_s):
                    return
                track.id = other.id
                self._tracks.remove(other)
                break
        if not track.id or track.standing is Standing.STOPPED:  # it may be a newcomer
            track.id = next(self._ids)
        track.standing = Standing.PERSON

    def _look_for(self, track: Track, sightings: list[Sighting]) -> None:
        """A person who was not sighted may have been taken for the echo of another source."""
        for other in sightings:
            echo = 0.0 if other.echoes is None else other.echoes[track.last.cell]
            if echo > 0.25 * track.power and other.moved_s > track.breath_s:
                track.is_merged = True
                track.breathed(other.moved_s)

    def _follow_bursts(self, track: Track) -> None:
        """A burst in their place is a sign of life, unless it takes them away."""
        rules = self._rules
        for burst in self._bursts:
            if not self._is_near(float(np.median(burst.path_m[:2])), track.range_m):
                continue
            if not self._is_walk(burst):
                track.active_s = max(track.active_s, burst.end_s)
            elif (
                burst.start_s - rules.left_s < track.breath_s < burst.start_s + rules.pause_s
                and self._now_s > burst.start_s + rules.pause_s + rules.left_s
            ):
                self._left.append((track.range_m, burst.end_s + rules.pause_s))
                self._tracks.remove(track)
                return

    def _standing(self, track: Track) -> Standing:
        rules, now_s = self._rules, self._now_s
        if now_s - track.active_s > rules.pause_s + rules.longest_pause_s:
            is_shared = any(
                other is not track and self._is_near(other.range_m, track.range_m)
                for other in self._with(Standing.PERSON)
            )
            return Standing.MOVER if is_shared else Standing.STOPPED
        is_lost = track.is_merged and now_s - track.sighted_s > rules.merged_s
        is_unsteady = track.active_s - track.rhythm_s > rules.unsteady_s
        return Standing.MOVER if is_lost or is_unsteady else Standing.PERSON
