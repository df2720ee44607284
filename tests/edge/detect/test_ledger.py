"""The ledger alone, with no signal."""

import itertools

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from edge import Mover, Person, State, Stopped
from edge.detect.pipeline import fault_report
from edge.detect.step5_ledger import Fate, Followed, Ledger, Observation, Walk
from edge.detect.step6_verdict.state import state_of

RANGES_M = st.sampled_from([2.0, 2.3, 2.9, 6.0])


def tracked(track, range_m, *, per_min=15.0, snr_db=30.0, paused=False, breathed_s=0.0):
    found = Person(
        id=track,
        range_m=range_m,
        breaths_per_min=per_min,
        heart_bpm=None,
        confidence=0.9,
        snr_db=snr_db,
        paused=paused,
    )
    return Followed(found, breathed_s)


class Watched(Ledger):
    """A ledger with a clock."""

    now_s = 0

    def see(self, *followed, seconds=1, **rest):
        for _ in range(seconds):
            self.now_s += 1
            self.take(Observation(followed, **rest), self.now_s, 1)
        return [one.id for one in self.people], [one.id for one in self.stopped]

    def walk_to(self, range_m, *followed):
        return self.see(*followed, walks=(Walk(9, range_m, self.now_s + 1),))


class AnyOrder(RuleBasedStateMachine):
    """Whatever the signal processing and the rescuer do, nobody goes without a reason."""

    def __init__(self):
        super().__init__()
        self.ledger, self.now_s = Ledger(), 0
        self.tracks, self.numbers = {}, itertools.count(1)
        self.confirmed, self.may_go = set(), {}

    def present(self):
        return [one.id for one in (*self.ledger.people, *self.ledger.stopped)]

    def allow(self, ids, fate):
        self.may_go |= dict.fromkeys(ids, fate)

    def tell(self, seconds=1, watched_s=None, **news):
        self.now_s += seconds
        seen = Observation(tuple(self.tracks.values()), **news)
        self.ledger.take(seen, self.now_s, seconds if watched_s is None else watched_s)
        self.confirmed |= {one.id for one in self.ledger.people}
        shown = len(self.ledger.people) + len(self.ledger.movers)
        assert shown >= len(self.tracks), "whoever is followed is a person or a mover"

    def restart(self):
        self.tracks, self.numbers = {}, itertools.count(1)
        self.ledger.restart()

    @rule(range_m=RANGES_M, per_min=st.sampled_from([8.0, 15.0, 60.0]))
    def sighting(self, range_m, per_min):
        track = next(self.numbers)
        self.tracks[track] = tracked(track, range_m, per_min=per_min)
        self.tell()

    @precondition(lambda self: self.tracks)
    @rule(data=st.data(), range_m=RANGES_M, snr_db=st.sampled_from([30, 55]), paused=st.booleans())
    def pause_or_shift(self, data, range_m, snr_db, paused):
        track = data.draw(st.sampled_from(sorted(self.tracks)))
        self.tracks[track] = tracked(track, range_m, snr_db=snr_db, paused=paused)
        self.tell()

    @precondition(lambda self: self.tracks)
    @rule(data=st.data(), has_departed=st.booleans())
    def track_ends(self, data, has_departed):
        track = data.draw(st.sampled_from(sorted(self.tracks)))
        del self.tracks[track]
        if has_departed:
            self.allow([self.ledger.ids_by_track.get(track)], Fate.SEEN_TO_GO)
        self.tell(departed=(track,) * has_departed)

    @rule(range_m=RANGES_M)
    def walk(self, range_m):
        self.tell(walks=(Walk(9, range_m, self.now_s + 1),))

    @rule(seconds=st.sampled_from([1, 30, 100, 86_400]), is_blind=st.booleans())
    def time_or_gap(self, seconds, is_blind):
        self.tell(seconds, 0 if is_blind else None)

    @rule()
    def exception(self):
        self.restart()

    @rule()
    def box_moved(self):
        self.allow(self.present(), Fate.BOX_MOVED)
        self.tracks = {}
        self.tell(is_box_moved=True)

    @rule()
    def new_scan(self):
        self.allow(self.present(), Fate.NEW_SCAN)
        self.ledger.start_scan()
        self.restart()

    @rule(identity=st.integers(1, 5))
    def dismiss(self, identity):
        self.allow({identity} & {*self.present()}, Fate.DISMISSED)
        self.ledger.dismiss([identity])

    @rule(identity=st.integers(1, 5))
    def undo(self, identity):
        self.ledger.restore([identity])

    @invariant()
    def everyone_is_present_stopped_or_gone_for_a_reason(self):
        assert sorted([*self.present(), *self.ledger.gone]) == sorted(self.confirmed)
        assert all(self.may_go.get(identity) is fate for identity, fate in self.ledger.gone.items())

    @invariant()
    def a_fault_still_names_them_and_clear_needs_nobody(self):
        ledger = self.ledger
        named = [one.id for one in fault_report(0, "unplugged", 0, ledger).stopped]
        assert sorted(named) == sorted(self.present())
        is_clear = state_of(ledger.people, ledger.stopped, ledger.movers, True) is State.CLEAR
        assert is_clear == (not self.present() and not ledger.movers)


TestAnyOrder = AnyOrder.TestCase
TestAnyOrder.settings = settings(settings.default, max_examples=200, stateful_step_count=40)


def test_clear_needs_all_three_facts():
    someone = tracked(1, 3).person
    silent = Stopped(id=1, range_m=3, since_s=9, breaths_per_min=15)
    choices = [(), (someone,)], [(), (silent,)], [(), (Mover(range_m=3, snr_db=20),)], [True, False]
    clear = [facts for facts in itertools.product(*choices) if state_of(*facts) is State.CLEAR]
    assert clear == [((), (), (), True)]


def test_someone_who_stops_keeps_their_last_breath_and_their_id():
    ledger = Watched()
    ledger.see(tracked(7, 3.0, breathed_s=40))
    ledger.see(tracked(7, 3.3, per_min=50, paused=True, breathed_s=40))
    assert ledger.see(seconds=5000) == ([], [1])
    assert ledger.stopped == (Stopped(id=1, range_m=3.0, since_s=40, breaths_per_min=15),)
    assert ledger.see(tracked(8, 3.1)) == ([1], [])


def test_after_a_restart_people_are_held_and_known_again_by_place_and_rate():
    ledger = Watched()
    ledger.see(tracked(1, 3, per_min=12), tracked(2, 3, per_min=30), tracked(3, 6))
    ledger.restart()
    assert ledger.see(seconds=10) == ([1, 2, 3], []) and not any(p.paused for p in ledger.people)
    back = tracked(1, 3.1, per_min=28), tracked(2, 2.9, per_min=13)
    ledger.see(*back, seconds=20)
    assert [(p.id, p.breaths_per_min, p.paused) for p in ledger.people] == [
        (1, 13, False),
        (2, 28, False),
        (3, 15, True),
    ]
    assert ledger.see(*back, seconds=60) == ([1, 2], [3])


def test_only_a_sure_departure_takes_someone_out():
    for doubt in (None, "walk", "shift", "louder", "silence"):
        ledger = Watched()
        ledger.see(tracked(1, 3))
        if doubt == "walk":
            ledger.walk_to(3.2, tracked(1, 3))
        if doubt == "silence":
            ledger.see()
        ledger.see(
            tracked(1, 3.8 if doubt == "shift" else 3, snr_db=50 if doubt == "louder" else 30)
        )
        assert ledger.see(departed=(1,)) == ([], [1] if doubt else [])
        assert [one.range_m for one in ledger.stopped] == [3] * bool(doubt)


def test_a_short_walk_away_is_no_visit():
    ledger = Watched()
    ledger.see(tracked(1, 3))
    ledger.see(tracked(1, 3), walks=(Walk(3, 3.5, 2),))
    assert ledger.see(departed=(1,)) == ([], [])


def test_a_rescuer_who_kneels_by_a_silent_casualty_is_someone_else_however_often():
    ledger = Watched()
    ledger.see(tracked(1, 3))
    ledger.see()
    for track in range(2, 9):
        ledger.walk_to(3.1)
        assert ledger.see(tracked(track, 3.1)) == ([2], [1])
        assert ledger.see() == ([], [1, 2])


def test_a_dismissed_person_is_a_mover_and_then_a_new_find_if_they_stay():
    ledger, there = Watched(), tracked(1, 3)
    ledger.see(there)
    ledger.dismiss([1])
    assert ledger.see(there) == ([], []) and ledger.movers == (Mover(range_m=3, snr_db=30),)
    ledger.restore([1])
    assert ledger.see(there) == ([1], []) and not ledger.movers
    ledger.dismiss([1])
    assert ledger.see(there, seconds=61) == ([2], [])
    ledger.restore([1])
    assert ledger.see(there) == ([2], [1])
