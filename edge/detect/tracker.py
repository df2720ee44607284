"""The last stage for every method: sightings become movers, and people with an identity."""

import math
from collections.abc import Iterator

import numpy as np

from edge.detect.gate import Gate
from edge.detect.sighting import Burst, Sighting
from edge.detect.track import Interest, Standing, Track, TrackingRules
from edge.detect.view import Trace
from edge.report import Mover, Person
from hw import RadarProfile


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
                track.follow(sighting)
                self._consider(track, sighting)
        for track in self._tracks:
            if track.id and track not in owners:
                track.look_among(sightings)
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
                track.follow(sighting)
            if track and not track.is_paused(sighting.time_s):
                self._consider(track, sighting, is_long=True)
        return owners

    def advance(self, now_s: float, listened_s: float) -> None:
        """Let time pass. `listened_s` is the data behind the latest reading, or else 0."""
        rules, passed_s, self._now_s = self._rules, now_s - self._now_s, now_s
        for track in list(self._tracks):
            if listened_s < max(track.needs_s, rules.recent_s + 2):  # it could not have shown yet
                track.wait(passed_s)
            if track.is_forgotten(now_s) or (track.id and self._walks_off(track)):
                self._tracks.remove(track)
            elif track.id:
                track.standing = self._standing(track)
        self._left = [
            (range_m, left_s)
            for range_m, left_s in self._left
            if now_s - left_s < 2 * rules.longest_pause_s
        ]

    def forget(self) -> None:
        """The box looks at another scene."""
        self._tracks, self._bursts, self._left = [], [], []

    def retract(self, seen: list[Track | None]) -> None:
        """The box turns out to rock. What is new, and gone now that this is cancelled, was that."""
        since_s = self._now_s - self._rules.recent_s
        self._tracks = [track for track in self._tracks if track in seen or track.first_s < since_s]

    def interest(self) -> Interest:
        movers = [track for track in self._tracks if track.is_moving(self._now_s)]
        if any(self._now_s - track.first_s < self._rules.searching_s for track in movers):
            return Interest.NEW
        return Interest.MOVER if movers else Interest.NONE

    def people(self) -> tuple[Person, ...]:
        """The confirmed people within the range gate, strongest first."""
        people = [
            track.as_person(self._gate.reported_m(track.range_m), self._now_s)
            for track in self._with(Standing.PERSON)
            if self._gate.holds(track.range_m)
        ]
        return tuple(sorted(people, key=lambda person: -person.snr_db))

    def movers(self) -> tuple[Mover, ...]:
        """What else moves within the range gate, strongest first."""
        rules, now_s = self._rules, self._now_s
        places = [
            (track.snr_db, track.range_m) for track in self._tracks if track.is_moving(self._now_s)
        ]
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

    def _is_walk(self, burst: Burst) -> bool:
        start_m, end_m = _ends_m(burst)
        return abs(end_m - start_m) >= self._rules.walk_m

    def _has_left(self, sighting: Sighting) -> bool:
        """Whether a window shows only the past of someone who has walked off."""
        return any(
            self._is_near(sighting.range_m, range_m) and sighting.moved_s < left_s
            for range_m, left_s in self._left
        )

    def _start(self, sighting: Sighting) -> Track:
        self._tracks.append(track := Track(sighting, self._rules))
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

    def _consider(self, track: Track, sighting: Sighting, is_long: bool = False) -> None:
        """Confirm a track that breathes, as a new person or as one already known."""
        rules, now_s = self._rules, sighting.time_s
        if track.is_paused(now_s):
            track.passes = 0
            return
        track.log_odds = max(track.log_odds, sighting.log_odds)
        if sighting.log_odds > 0:
            track.rhythm_s = now_s
        others = [other for other in self._with(Standing.PERSON) if other is not track]
        watched_s = sighting.window_s if is_long else now_s - track.first_s
        late_odds = rules.confirm_odds if others else rules.late_odds  # they need more passes
        least = float(np.interp(watched_s, rules.late_s, (rules.confirm_odds, late_odds)))
        does_pass = sighting.is_certain and sighting.log_odds >= least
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
                and other.active_s < track.first_s + rules.recent_s
            ):
                if not other.is_paused(now_s):
                    return
                track.id = other.id
                self._tracks.remove(other)
                break
        if not track.id or track.standing is Standing.STOPPED:  # it may be a newcomer
            track.id = next(self._ids)
        track.standing = Standing.PERSON

    def _walks_off(self, track: Track) -> bool:
        """A burst in their place is a sign of life, unless it takes them away."""
        rules = self._rules
        for burst in self._bursts:
            start_m, end_m = (abs(range_m - track.range_m) for range_m in _ends_m(burst))
            if not self._is_walk(burst):
                track.moved(burst.end_s if start_m <= self._near_m else -math.inf)
            elif (
                start_m <= min(self._near_m + rules.start_m, end_m)
                and track.active_s > burst.start_s - rules.left_s
                and track.breath_s < burst.start_s + rules.pause_s < self._now_s - rules.left_s
            ):
                self._left.append((track.range_m, burst.end_s + rules.pause_s))
                return True
        return False

    def _standing(self, track: Track) -> Standing:
        """What has become of someone who was once confirmed. Only `_consider` confirms again."""
        rules, now_s = self._rules, self._now_s
        if now_s - track.active_s > rules.pause_s + rules.longest_pause_s:
            is_shared = any(
                other is not track and self._is_near(other.range_m, track.range_m)
                for other in self._with(Standing.PERSON)
            )
            return Standing.MOVER if is_shared or track.is_merged else Standing.STOPPED
        is_lost = track.is_merged and now_s - track.sighted_s > rules.merged_s
        is_unsteady = track.active_s - track.rhythm_s > rules.unsteady_s
        is_doubted = track.standing is Standing.PERSON and (is_lost or is_unsteady)
        return Standing.MOVER if is_doubted else track.standing


def _ends_m(burst: Burst) -> tuple[float, float]:
    return float(burst.path_m[:2].mean()), float(burst.path_m[-2:].mean())
