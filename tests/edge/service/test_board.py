"""The follower's plan keeps whom the boxes have found, under numbers that last."""

import math

import pytest

from edge import Coverage, InputError, Person, Report, State, Stopped
from edge.formats.message import encode, topic_of
from edge.formats.sitefile import Site, StationEntry
from edge.service.board import Board
from edge.service.fleet import Fleet
from hw import FakeClock

SPOTS = {"a": (-3, -2, 0), "b": (3, -2, 0.2), "c": (3, 3, 0), "d": (-3, 3, 0.3), "e": (0, 0, 0)}
WEST, EAST = ((-1.5, 0.5, -2), 12.0), ((1.5, -0.5, -1.5), 25.0)
COVERAGE = Coverage(from_m=0.5, to_m=12.0, reach_m=9.0, listened_s=60.0)


class Follower:
    def __init__(self):
        stations = tuple(StationEntry(name=name, position_m=at) for name, at in SPOTS.items())
        site, self.clock = Site(station=stations, permittivity=1), FakeClock()
        self.fleet = Fleet(site, "lifesign", self.clock)
        self.board = Board(self.fleet, site, self.clock)

    def hear(self, breathing=(), stopped=(), boxes=SPOTS, snr_db=(40, 30), **head):
        """A second in which these boxes report on these people. Returns who is in the plan."""
        self.clock.sleep(1)
        for box in boxes:
            people = {
                one: Person(
                    id=k + 1,
                    range_m=math.dist(one[0], SPOTS[box]),
                    breaths_per_min=one[1],
                    heart_bpm=None,
                    confidence=1,
                    snr_db=snr_db[k],
                )
                for k, one in enumerate((WEST, EAST))
            }
            report = Report(
                time_s=500,
                state=State.LIFE if breathing else State.UNSURE,
                people=tuple(people[one] for one in breathing),
                stopped=tuple(map(silent, (people[one] for one in stopped))),
                coverage=COVERAGE,
            )
            usual = {"box": box, "run": "one", "sent_s": self.clock.now()}
            self.fleet.receive(topic_of("lifesign", box), encode(usual | head, report, {}), False)
        self.status = self.board.status()
        return [
            (one["number"], "west" if one["position_m"][0] < 0 else "east", one["state"])
            for one in self.status["plan"]["people"]
        ]


def silent(one):
    return Stopped(id=one.id, range_m=one.range_m, since_s=490, breaths_per_min=one.breaths_per_min)


def test_numbers_last_whoever_is_strongest_and_when_boxes_start_again():
    follower, both = Follower(), [(1, "east", "breathing"), (2, "west", "breathing")]
    assert follower.hear([EAST]) == both[:1]
    for snr_db, run in (((40, 30), "one"), ((30, 50), "one"), ((50, 30), "two")):
        assert follower.hear([WEST, EAST], snr_db=snr_db, run=run) == both
    assert [len(box["finds"]) for box in follower.status["boxes"]] == [2] * 5


def test_the_place_to_dig_stays_when_breathing_stops_and_when_the_boxes_drop_out():
    follower = Follower()
    follower.hear([WEST, EAST])
    place_m = follower.status["plan"]["people"][0]["position_m"]
    after = [(1, "west", "stopped"), (2, "east", "breathing")]
    assert follower.hear([EAST], [WEST]) == after
    assert "breathing has stopped" in follower.status["lines"][0]
    follower.clock.sleep(600)
    assert follower.hear(boxes="e", run="two") == after
    assert math.dist(follower.status["plan"]["people"][0]["position_m"], place_m) < 0.1


def test_a_follower_that_starts_late_learns_who_has_stopped():
    assert Follower().hear(stopped=[WEST]) == [(1, "west", "stopped")]


def test_a_find_ends_by_the_rescuers_word_on_either_page():
    follower = Follower()
    follower.hear([WEST, EAST])
    assert follower.hear([EAST], dismissed=[1]) == [(2, "east", "breathing")]
    assert follower.status["lines"][-1] == "left out: 5 finds that the rescuer dismissed"
    assert len(follower.hear([WEST, EAST])) == 2
    assert follower.hear([WEST], left=[2])[1] == (2, "east", "left")
    for number in follower.status["plan"]["people"][1]["finds"]:
        follower.fleet.dismiss(number, True)
    assert follower.hear([WEST], left=[2]) == [(1, "west", "breathing")]
    with pytest.raises(InputError, match="no find 99"):
        follower.fleet.dismiss(99, True)


def test_a_simulated_box_is_marked_and_never_joins_real_ones():
    follower = Follower()
    follower.hear([WEST], source="mock")
    assert follower.status["plan"]["source"] == "mock"
    assert follower.hear([EAST], boxes="abcd", run="two") == [(1, "east", "breathing")]
    assert follower.hear([WEST], boxes="e", source="mock") == [(1, "east", "breathing")]
    assert follower.status["plan"]["source"] == "radar" and not follower.status["plan"]["unplaced"]
