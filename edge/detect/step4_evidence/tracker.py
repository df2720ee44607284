"""The last stage for every method: sightings become movers, and people for the ledger."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from edge.detect.gate import Gate
from edge.detect.sighting import Burst, Sighting
from edge.detect.step4_evidence.track import Interest, Standing, Track, TrackingRules
from edge.detect.step5_ledger import Observation, Walk
from edge.detect.view import Trace
from edge.report import Mover
from hw import RadarProfile


class Tracker:
    def __init__(self, profile: RadarProfile, gate: Gate, rules: TrackingRules) -> None:
        self._gate, self._rules = gate, rules
        width_m = profile.pulse_width_m if profile.samples > 1 else 0.0
        self._near_m = max(rules.gate_m, rules.gate_widths * width_m)
        self._tracks: list[Track] = []
        self._bursts: list[Burst] = []
        self._left: list[tuple[float, float]] = []  # the range and the time of each departure
        self._walks: list[tuple[float, Burst]] = []  # when a recent window showed each
        self._departed: list[int] = []  # since the last observation
        self._is_box_moved = False
        self._ids, self._now_s = itertools.count(1), 0.0

    def see(self, sightings: list[Sighting], bursts: list[Burst]) -> list[Track | None]:
        """Take what one window showed. Returns the track of each sighting."""
        self._bursts, now_s = bursts, self._now_s
        self._walks = [pair for pair in self._walks if now_s - pair[0] < self._rules.wake_s]
        self._walks += [(now_s, burst) for burst in bursts if self._is_walk(burst)]
        owners = self._assign(sightings)
        for index, sighting in enumerate(sightings):
            if owners[index] is None and sighting.moved_s >= self._left_s(sighting):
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
            if track.is_forgotten(now_s):
                self._tracks.remove(track)
            elif track.id:
                self._note_fidgets(track)
                if self._is_let_go(track):
                    track.standing = Standing.MOVER
                elif self._gate.holds(track.range_m):
                    track.gated_m = track.range_m
        self._left = [
            (range_m, left_s)
            for range_m, left_s in self._left
            if now_s - left_s < 2 * rules.longest_pause_s
        ]

    def see_off(self, echo_has_gone: Callable[[int, Burst], bool]) -> None:
        """End the tracks of those who left. The function tests one cell, before a walk and now."""
        for walk in self._bursts:
            silent = [track for track in self._people() if self._is_walk_from(track, walk)]
            # If two fell silent there, or another echo covered this one, it is not sure who went.
            if len(silent) != 1 or (track := silent[0]).is_merged:
                continue
            if echo_has_gone(track.last.cell, walk):
                self._left.append((track.range_m, walk.end_s + self._rules.pause_s))
                self._departed.append(track.id)
                self._tracks.remove(track)

    def forget(self) -> None:
        """The box looks at another scene."""
        self._tracks, self._bursts, self._walks, self._left = [], [], [], []
        self._is_box_moved = True

    def retract(self, seen: list[Track | None]) -> None:
        """The box turns out to rock. What is new, and gone now that this is cancelled, was that."""
        since_s = self._now_s - self._rules.recent_s
        self._tracks = [track for track in self._tracks if track in seen or track.first_s < since_s]

    def interest(self) -> Interest:
        movers = [track for track in self._tracks if track.is_moving(self._now_s)]
        if any(self._now_s - track.first_s < self._rules.searching_s for track in movers):
            return Interest.NEW
        return Interest.MOVER if movers else Interest.NONE

    def observe(self) -> Observation:
        """What the ledger is told. Each departure, and each move of the box, is told once."""
        gate, now_s = self._gate, self._now_s
        seen = Observation(
            followed=tuple(t.as_followed(gate.reported_m(m), now_s) for t, m in self._shown()),
            departed=tuple(self._departed),
            walks=tuple(
                self._as_walk(burst)
                for burst in self._bursts
                if self._is_walk(burst) and now_s - burst.end_s > self._rules.ended_s
            ),
            is_box_moved=self._is_box_moved,
        )
        self._departed, self._is_box_moved = [], False
        return seen

    def movers(self) -> tuple[Mover, ...]:
        """What else moves within the range gate, strongest first."""
        rules, now_s = self._rules, self._now_s
        places = [
            (track.snr_db, track.range_m, self._is_wake(track))
            for track in self._tracks
            if track.is_moving(now_s)
        ]
        for burst in self._bursts:
            if not self._is_walk(burst):
                if now_s - burst.end_s <= rules.twitch_s:
                    range_m = float(np.median(burst.path_m))
                    walking = self._is_step_of_a_walk(range_m, burst.end_s)
                    places.append((burst.snr_db, range_m, walking))
            elif now_s - burst.end_s <= rules.walker_s:
                inside = [range_m for range_m in burst.path_m.tolist() if self._gate.holds(range_m)]
                places += [(burst.snr_db, range_m, True) for range_m in inside[-1:]]
        shown, movers = [range_m for _, range_m in self._shown()], []
        for snr_db, range_m, walking in sorted(places, reverse=True):
            if self._gate.holds(range_m) and not any(
                self._is_near(range_m, other) for other in shown
            ):
                shown.append(range_m)
                reported_m = self._gate.reported_m(range_m)
                movers.append(Mover(range_m=reported_m, snr_db=round(snr_db, 1), walking=walking))
        return tuple(movers[: rules.most_movers])

    def traces(self) -> dict[int, Trace]:
        return {track.id: track.trace for track in self._tracks if track.trace}

    def _people(self) -> list[Track]:
        return [track for track in self._tracks if track.standing is Standing.PERSON]

    def _shown(self) -> list[tuple[Track, float]]:
        """The people in the gate, and where. One whose range strays just over its edge stays."""
        return [
            (track, track.gated_m)
            for track in self._people()
            if track.gated_m is not None and self._is_near(track.range_m, track.gated_m)
        ]

    def _is_near(self, range_m: float, other_m: float) -> bool:
        return abs(range_m - other_m) <= self._near_m

    def _is_walk(self, burst: Burst) -> bool:
        start_m, end_m = _ends_m(burst)
        return abs(end_m - start_m) >= self._rules.walk_m

    def _as_walk(self, burst: Burst) -> Walk:
        from_m, to_m = map(self._gate.reported_m, _ends_m(burst))
        return Walk(from_m, to_m, burst.end_s)

    def _left_s(self, sighting: Sighting) -> float:
        """When someone last walked off from this place. Before that, a window shows their past."""
        near = [
            left_s for range_m, left_s in self._left if self._is_near(sighting.range_m, range_m)
        ]
        return max(near, default=-math.inf)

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
        holds_a_leaver = not track.id and now_s - sighting.window_s < self._left_s(sighting)
        if track.is_paused(now_s) or holds_a_leaver:
            track.passes = 0
            return
        track.log_odds = max(track.log_odds, sighting.log_odds)
        if sighting.log_odds > 0:
            track.rhythm_s = now_s
        others = [other for other in self._people() if other is not track]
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
        track.id = track.id or next(self._ids)
        track.standing = Standing.PERSON

    def _note_fidgets(self, track: Track) -> None:
        """A burst in a person's place is a sign of life."""
        for burst in self._bursts:
            if not self._is_walk(burst) and self._is_near(_ends_m(burst)[0], track.range_m):
                track.moved(burst.end_s)

    def _is_walk_from(self, track: Track, burst: Burst) -> bool:
        """Whether a walk began at a person's range just as their breathing ended there."""
        rules = self._rules
        start_m, end_m = (abs(range_m - track.range_m) for range_m in _ends_m(burst))
        return (
            self._is_walk(burst)
            and start_m <= min(self._near_m + rules.start_m, end_m)
            and track.active_s > burst.start_s - rules.left_s
            and track.breath_s < burst.start_s + rules.pause_s < self._now_s - rules.left_s
        )

    def _is_beside(self, walk: Burst, range_m: float) -> bool:
        off_m = self._rules.path_m
        return bool(walk.path_m.min() - off_m <= range_m <= walk.path_m.max() + off_m)

    def _is_during(self, walk: Burst, time_s: float) -> bool:
        return walk.start_s - self._rules.ended_s <= time_s <= walk.end_s + self._rules.ended_s

    def _is_step_of_a_walk(self, range_m: float, time_s: float) -> bool:
        return any(
            self._is_beside(walk, range_m) and self._is_during(walk, time_s)
            for _, walk in self._walks
        )

    def _is_wake(self, track: Track) -> bool:
        """Whether a mover may be only what is left in the window when a walk is cut out of it."""
        rules = self._rules
        for _, walk in self._walks:
            if track.id or track.first_s < walk.start_s - rules.ended_s:
                continue
            most_db = walk.snr_db - rules.leak_below_db
            if self._is_beside(walk, track.range_m):
                most_db = max(rules.wake_db, walk.snr_db - rules.wake_below_db)
            if track.snr_db < most_db or self._is_step_of_a_walk(track.range_m, track.active_s):
                return True
        return False

    def _is_let_go(self, track: Track) -> bool:
        """Whether a person's breathing is no longer seen. Only `_consider` confirms them again."""
        rules, now_s = self._rules, self._now_s
        is_hidden = track.is_merged and now_s - track.sighted_s > rules.merged_s
        is_unsteady = track.active_s - track.rhythm_s > rules.unsteady_s
        return track.has_stopped(now_s) or is_hidden or is_unsteady


def _ends_m(burst: Burst) -> tuple[float, float]:
    return float(burst.path_m[:2].mean()), float(burst.path_m[-2:].mean())
