"""The last part of step 4, for every method: sightings become movers, and people for the ledger."""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from edge.detect.facts import BODY_M
from edge.detect.gate import Gate
from edge.detect.sighting import Burst, Look, Objection, Sighting, is_harmonic
from edge.detect.step3_sources.schedule import Attention
from edge.detect.step4_evidence.accounts import Account, Seeing, account_of, account_of_burst
from edge.detect.step4_evidence.track import Hold, Track, TrackingRules, TrackState
from edge.detect.step4_evidence.walks import Place, Walks
from edge.detect.step5_ledger import Observation, Walk
from edge.detect.view import Trace
from edge.dsp.fasttime import has_phase
from edge.report import Mover
from hw import RadarProfile
from native.arrays import Complex

MOST_MOVERS = 8


class Tracker:
    def __init__(self, profile: RadarProfile, gate: Gate, rules: TrackingRules) -> None:
        self._gate, self._rules, self._has_phase = gate, rules, has_phase(profile)
        width_m = profile.pulse_width_m if profile.samples > 1 else 0.0
        self._near_m = max(BODY_M, rules.gate_widths * width_m)
        self._tracks: list[Track] = []
        self._walks = Walks(rules.walks)
        self._left: list[tuple[float, float]] = []  # Each departure has a range and a time.
        self._departed: list[int] = []  # These tracks have departed since the last observation.
        self._is_box_moved, self._numbers = False, itertools.count(1)
        self._ids, self._now_s, self._short_s = itertools.count(1), 0.0, 0.0

    @property
    def people_count(self) -> int:
        return len(self._people())

    def see(
        self,
        sightings: list[Sighting],
        bursts: list[Burst],
        look: Look,
        seen_since: Callable[[float], list[Sighting]] | None = None,
    ) -> list[Track | None]:
        """Take what one search showed. Returns the track of each sighting.

        `seen_since` searches only the part of the window after a time.
        """
        self._walks.see(bursts, look.end_s)
        sightings = list(map(self._at_its_own_range, sightings))
        self._short_s, owners = look.seconds, self._assign(sightings)
        for index, sighting in enumerate(sightings):
            if owners[index] is None and sighting.moved_s >= self._left_s(sighting):
                owners[index] = self._start(sighting)
            if track := owners[index]:
                if seen_since:
                    sighting = self._without_borrowed_motion(track, sighting, seen_since)
                stronger = sightings[:index]
                track.take(sighting, [] if sighting.is_in_a_crowd else stronger)
        for track in self._tracks:
            track.look(look)
            if track.id:
                self._note_fidgets(track)
            if track not in owners:
                track.look_among(sightings)
        for track, sighting in zip(owners, sightings, strict=True):
            if track and track in self._tracks:
                self._weigh(track, sighting, is_long=False)
        return owners

    def see_long(self, sightings: list[Sighting], look: Look) -> list[Track | None]:
        """Take what a search of the long window showed. Its strong sources may be long gone."""
        owners = self._assign(sightings)
        for index, (track, sighting) in enumerate(zip(owners, sightings, strict=True)):
            if sighting.needs_s > self._short_s / 2:
                owners[index] = track = track or self._start(sighting)
                track.take(sighting)
            if track and track in self._tracks and not track.is_still:
                self._weigh(track, sighting, is_long=True)
        for track in self._tracks:
            if track.needs_s > self._short_s:
                track.look(look)
        return owners

    def follow(self, rows: Complex, rate_hz: float, end_s: float) -> None:
        for track in self._tracks:
            track.follow(rows, rate_hz, end_s)

    def advance(self, now_s: float, is_watching: bool) -> None:
        """Let time pass, and have each track draw its conclusions."""
        blind_s, self._now_s = 0.0 if is_watching else now_s - self._now_s, now_s
        for track in self._tracks:
            track.advance(blind_s)
            if track.is_person and self._gate.holds(track.range_m):
                track.gated_m = track.range_m
        self._tracks = [track for track in self._tracks if track.state is not TrackState.DELETED]
        kept_s = 2 * self._rules.longest_pause_s
        self._left = [left for left in self._left if now_s - left[1] < kept_s]

    def see_off(self, echo_has_gone: Callable[[int, Burst], bool]) -> None:
        """End the tracks of those who left.

        `echo_has_gone` compares a cell before a walk and now.
        """
        for walk in self._walks.current:
            silent = [track for track in self._people() if self._is_walk_from(track, walk)]
            # If two fell silent there, or another echo covered this one, it is not sure who went.
            if len(silent) != 1 or (track := silent[0]).state is TrackState.HIDDEN:
                continue
            if echo_has_gone(track.last.cell, walk):
                self._left.append((track.range_m, walk.end_s + self._rules.pause_s))
                self._departed.append(track.id)
                self._tracks.remove(track)

    def lose_sight(self) -> None:
        """Drop the followers, because the history starts afresh and their signatures no longer
        hold.
        """
        for track in self._tracks:
            track.follower = None

    def forget(self) -> None:
        """Drop every track, because the box now looks at another scene."""
        self._tracks, self._walks, self._left = [], Walks(self._rules.walks), []
        self._is_box_moved = True

    def retract(self, seen: list[Track | None]) -> None:
        """Drop the new tracks that vanished when rocking was cancelled, since they were that
        rocking.
        """
        since_s = self._now_s - self._rules.pause_s
        self._tracks = [track for track in self._tracks if track in seen or track.first_s < since_s]

    def attention(self) -> Attention:
        # What is too faint for the short window gains nothing from its searches.
        tracks = [track for track in self._tracks if track.needs_s <= self._short_s]
        shown = [track for track in tracks if track.state is not TrackState.COASTING]
        ages_s = [self._now_s + 1 - track.first_s for track in shown if not track.is_person]
        return Attention(
            youngest_s=min(ages_s, default=math.inf),
            is_changing=self._walks.is_stirring
            or any(track.has_changed or track.times.missed_s or track.is_still for track in shown),
            is_unfollowed=any(track.needs_searches for track in self._tracks),
            has_people=bool(self._shown()),
        )

    def observe(self) -> Observation:
        """What the ledger is told. Each departure, and each move of the box, is told once."""
        reported_m, outline_m = self._gate.reported_m, self._gate.reported_outline
        seen = Observation(
            followed=tuple(
                track.as_followed(reported_m(at_m), outline_m(track.outline))
                for track, at_m in self._shown()
            ),
            departed=tuple(self._departed),
            walks=tuple(
                Walk(reported_m(walk.from_m), reported_m(walk.to_m), walk.end_s)
                for walk in self._walks.ended
            ),
            is_box_moved=self._is_box_moved,
        )
        self._departed, self._is_box_moved = [], False
        return seen

    def movers(self) -> tuple[Mover, ...]:
        """What else moves within the range gate, strongest first."""
        places = [
            Place(track.snr_db, track.range_m, self._is_wake(track), track.outline)
            for track in self._tracks
            if track.state is TrackState.MOVING
        ]
        places += self._walks.places(self._now_s, self._gate.holds)
        if not places:
            return ()
        shown, movers = [range_m for _, range_m in self._shown()], []
        for place in sorted(places, key=lambda place: place[:3], reverse=True):
            is_shown = any(self._is_near(place.range_m, other) for other in shown)
            if self._gate.holds(place.range_m) and not is_shown:
                shown.append(place.range_m)
                movers.append(self._as_mover(place))
        return tuple(movers[:MOST_MOVERS])

    def accounts(self) -> list[Account]:
        """What each track and each burst is shown as, and why."""
        shown = [track for track, _ in self._shown()]
        movers_m = [mover.range_m for mover in self.movers()]
        reported_m, accounts = self._gate.reported_m, []
        for track in self._tracks:
            is_shown = track in shown or (
                track.state is TrackState.MOVING and reported_m(track.range_m) in movers_m
            )
            view = Seeing(self._gate, is_shown, self._is_wake(track), self._needed(track))
            accounts.append(account_of(track, view))
        places = self._walks.places(self._now_s, self._gate.holds)
        return accounts + [account_of_burst(place, self._gate) for place in places]

    def traces(self) -> dict[int, Trace]:
        return {track.id: track.trace for track in self._tracks if track.trace}

    def _as_mover(self, place: Place) -> Mover:
        edge_m, tail_m = self._gate.reported_outline(place.outline)
        return Mover(
            range_m=self._gate.reported_m(place.range_m),
            snr_db=round(place.snr_db, 1),
            walking=place.is_walking,
            edge_m=edge_m,
            tail_m=tail_m,
        )

    def _people(self) -> list[Track]:
        return [track for track in self._tracks if track.is_person]

    def _shown(self) -> list[tuple[Track, float]]:
        """The people in the gate, and where. One whose range strays just over its edge stays."""
        return [
            (track, track.gated_m)
            for track in self._people()
            if track.gated_m is not None and self._is_near(track.range_m, track.gated_m)
        ]

    def _is_near(self, range_m: float, other_m: float) -> bool:
        return abs(range_m - other_m) <= self._near_m

    def _left_s(self, sighting: Sighting) -> float:
        """When someone last walked away from this place. Motion before that time was theirs."""
        near = [
            left_s for range_m, left_s in self._left if self._is_near(sighting.range_m, range_m)
        ]
        return max(near, default=-math.inf)

    def _start(self, sighting: Sighting) -> Track:
        self._tracks.append(track := Track(next(self._numbers), sighting, self._rules))
        return track

    def _at_its_own_range(self, sighting: Sighting) -> Sighting:
        """Two people in step make one source, and the nearer passes for its first arrival.

        It then stands for the one in whose cell it is strongest.
        """
        known = [one for one in self._tracks if one.id]
        there = [one for one in known if self._is_near(one.range_m, sighting.range_m)]
        for one in self._people() if there else []:
            if one not in there and abs(one.last.cell - sighting.cell) <= 1:
                return replace(sighting, range_m=one.range_m, outline=one.outline)
        return sighting

    def _assign(self, sightings: list[Sighting]) -> list[Track | None]:
        """The track of each sighting. People choose first, then former people, and then movers."""
        pairs = [
            ((not track.is_person, not track.id, cost), index, track)
            for track in self._tracks
            for index, sighting in enumerate(sightings)
            if (cost := self._unlikeness(track, sighting)) is not None
        ]
        owners: list[Track | None] = [None] * len(sightings)
        for _, index, track in sorted(pairs, key=lambda pair: pair[0]):
            if owners[index] is None and track not in owners:
                owners[index] = track
        return owners

    def _unlikeness(self, track: Track, new: Sighting) -> float | None:
        """The cost of giving a sighting to this track, or None if it cannot belong there.

        The rate only tells apart sources that are in one place.
        """
        likeness, old = 0.0, track.last.signature
        if new.signature is not None and old is not None:
            likeness = float(abs(np.vdot(new.signature, old).real))
        is_near = self._is_near(new.range_m, track.range_m)
        is_its_echo = self._may_be_an_echo_of(track, new.hertz) and not new.objection
        if not (is_near or is_its_echo or likeness > self._rules.likeness):
            return None
        by_range = min(abs(new.range_m - track.range_m) / self._near_m, 1)
        by_rate = 2 * min(abs(math.log(new.hertz / track.hertz)), 0.7)
        by_age = 1.0 if new.time_s - new.moved_s > self._rules.pause_s else 0.0
        return by_range + by_rate + by_age - likeness

    def _may_be_an_echo_of(self, track: Track, hertz: float) -> bool:
        """A magnitude is not linear in the motion, so each echo has a waveform of its own.

        Only the rate then gives it away.
        """
        is_breathing = track.is_person and not track.is_still
        return is_breathing and not self._has_phase and is_harmonic(track.hertz, hertz)

    def _without_borrowed_motion(
        self, track: Track, sighting: Sighting, seen_since: Callable[[float], list[Sighting]]
    ) -> Sighting:
        """The sighting, without any motion that only seems to come from a paused person's place.

        While their last breaths are in the window, a heartbeat or someone else's echo is read as
        part of them. So the time since those breaths is searched by itself, if it is long enough
        to show them.
        """
        there = [one for one in self._tracks if self._is_near(one.range_m, sighting.range_m)]
        for paused in [track] if track.id else there:
            paused_s = paused.times.moved_s
            seems_to_resume = paused.id and paused.is_still and sighting.moved_s > paused_s
            if not seems_to_resume or sighting.time_s - paused_s < paused.needs_s:
                continue
            if not any(
                self._is_near(one.range_m, sighting.range_m)
                and not (one.objection is Objection.ECHO or paused.is_only_a_remnant(one))
                for one in seen_since(paused_s)
            ):
                return replace(sighting, moved_s=paused_s)
        return sighting

    def _weigh(self, track: Track, sighting: Sighting, is_long: bool) -> None:
        """Add a sighting to its track's evidence, and confirm the track if that is now enough."""
        holds_a_leaver = sighting.time_s - sighting.window_s < self._left_s(sighting)
        if track.is_still or (holds_a_leaver and not track.id):
            track.hold = Hold.STILL if track.is_still else Hold.LEAVER
            if not track.is_person:
                track.evidence.forget()
            return
        track.evidence.add(sighting, is_long, track.is_person)
        track.hold = None
        if not track.is_person and track.evidence.total >= self._needed(track):
            self._confirm(track)

    def _needed(self, track: Track) -> float:
        """The evidence that confirms it. Unmixing has already shown that a waveform is no echo."""
        has_others = any(other is not track for other in self._people())
        return track.evidence.needed(may_be_an_echo=has_others and not track.last.is_in_a_crowd)

    def _confirm(self, track: Track) -> None:
        """Confirm a track, as a new person or as a known one who has shifted."""
        for other in [] if track.id else self._people():
            is_near = self._is_near(other.range_m, track.range_m)
            may_have_shifted = is_near and not self._breathe_at_once(track, other)
            if may_have_shifted and other.is_still:
                self._tracks.remove(other)
                track.confirm(other.id)
                return
            if may_have_shifted or self._may_be_an_echo_of(other, track.hertz):
                track.hold = Hold.SHIFT if may_have_shifted else Hold.SAME_RATE
                return
        track.confirm(track.id or next(self._ids))

    def _breathe_at_once(self, new: Track, known: Track) -> bool:
        """Two tracks are two people only if both have been seen to move at the same time."""
        if new.last.is_in_a_crowd and known.last.is_in_a_crowd:
            return min(new.last.log_odds, known.last.log_odds) > 0
        return known.times.moved_s >= new.first_s + self._rules.pause_s

    def _note_fidgets(self, track: Track) -> None:
        """A burst in a person's place is a sign of life."""
        for twitch in self._walks.twitches:
            if self._is_near(twitch.from_m, track.range_m):
                track.times.note_motion(twitch.end_s)

    def _is_walk_from(self, track: Track, walk: Burst) -> bool:
        """Whether a walk began at a person's range just as their breathing ended there."""
        rules, pause_s = self._rules.walks, self._rules.pause_s
        start_m, end_m = abs(walk.from_m - track.range_m), abs(walk.to_m - track.range_m)
        return (
            start_m <= min(self._near_m + rules.start_m, end_m)
            and track.times.moved_s > walk.start_s - rules.left_s
            and track.times.breathed_s < walk.start_s + pause_s < self._now_s - rules.left_s
        )

    def _is_wake(self, track: Track) -> bool:
        return not track.id and self._walks.is_wake(
            track.range_m, track.snr_db, track.first_s, track.times.moved_s
        )
