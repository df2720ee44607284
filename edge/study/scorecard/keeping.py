"""Families in which the box must keep whom it has found, and let go only of those who leave."""

from dataclasses import replace

from edge.settings import DetectorSettings
from edge.study.scorecard.family import SAMPLER, Case, Draw, Family, judged, truth_of
from edge.study.scorecard.finding import multipath
from edge.study.scorecard.truth import Someone, Truth
from hw.mock import Breather, Walker

FAR_M = 8.5  # A walk ends here, just within both radars' range.


def arrives(draw: Draw) -> Case:
    """Someone comes into a scene that was clear."""
    person = draw.person(arrives_s=draw.between(35, 50))
    return judged(draw.scene(person, seconds=110), settle_s=30)


def pauses(draw: Draw) -> Case:
    """Breathing pauses for 15 to 50 s. The person stays, and their heartbeat is no second one."""
    person = draw.person(snr_db=draw.between(28, 58), holds=((45, draw.between(15, 50)),))
    return judged(draw.scene(person, seconds=130), has_rate=False, confirmed=0.95, paused=1)


def resumes(draw: Draw) -> Case:
    """Breathing comes back after a pause of 45 to 55 s, and is shown at its rate 17 s later."""
    pause_s = draw.between(45, 55)
    person = draw.person(holds=((90 - pause_s, pause_s),), snr_db=draw.between(45, 58))
    return judged(draw.scene(person, seconds=120), settle_s=107, paused=0, still=True)


def stops(draw: Draw) -> Case:
    """Breathing stops for good. In half of the scenes, a strongly heard heart beats on."""
    at_s = draw.between(45, 60)
    end = draw.keys_in_turn({"stops_s": at_s}, {"holds": ((at_s, 999),), "snr_db": 58})
    scene = draw.scene(draw.person(**end), seconds=170)
    truth = truth_of(scene, has_rate=False)
    return Case(scene, replace(truth, people=(replace(truth.people[0], stops_s=at_s),)))


def stops_beside(draw: Draw) -> Case:
    """Two people's echoes run on through rubble, and overlap. The stronger stops breathing."""
    range_m = draw.between(2.5, 4)
    first = draw.person(
        range_m=range_m,
        snr_db=draw.between(38, 46),
        breaths_per_min=draw.between(11, 15),
        stops_s=draw.between(45, 60),
        echoes=multipath(draw, 8, 3, 0.5),
    )
    second = draw.person(
        range_m=range_m + draw.between(0.8, 1.6),
        snr_db=first.snr_db - draw.between(3, 9),
        breaths_per_min=draw.between(21, 27),
        echoes=multipath(draw, 8, 2.5, 0.5),
    )
    scene = draw.scene(first, second, radar=SAMPLER, seconds=170)
    truth = truth_of(scene, count=1, strangers=1, confirmed=0.5, right_rate=0)
    return Case(scene, truth)


def troubled(draw: Draw) -> Case:
    """A person breathes on through a passer-by, a step in gain, an outage or a spell of noise."""
    at_s, person = draw.between(45, 60), draw.person()
    passer = Walker(from_m=1, to_m=FAR_M, start_s=at_s, amplitude=draw.between(30, 150))
    trouble = draw.keys_in_turn(
        {"walkers": (passer,)},
        {"faults": {"gain_steps": ((at_s, draw.in_ratio(0.6, 1.6)),)}},
        {"faults": {"outages": ((at_s, draw.between(3, 20)),)}},
        {"faults": {"noisy": ((at_s, draw.between(5, 25)),)}},
    )
    return judged(draw.scene(person, seconds=130, **trouble), confirmed=0.75, marked=0.75)


def hidden(draw: Draw) -> Case:
    """An operator kneels before the gate, and their echo falls on a person. It is never clear."""
    person = draw.person(range_m=draw.between(3.5, 5), snr_db=draw.between(28, 34))
    echo = (person.range_m - 1.2, draw.between(0.15, 0.3))
    operator = draw.person(range_m=1.2, snr_db=58, arrives_s=draw.between(45, 60), echoes=(echo,))
    scene = draw.scene(person, operator, seconds=170)
    truth = truth_of(scene, count=1, has_rate=False, strangers=1, confirmed=0, marked=0, paused=1)
    return Case(scene, truth, DetectorSettings(min_range_m=2.8))


def walks_off(draw: Draw) -> Case:
    """A person gets up and walks off. They are let go, and the scene becomes clear."""
    person = draw.person(range_m=draw.between(2, 5), leaves_s=50, walks_to_m=FAR_M)
    return judged(draw.scene(person, seconds=150), clear_from_s=140)


def _as_someone_passes(draw: Draw, person: Breather) -> Case:
    """A walk starts from this person's range, at 42 s. They must not be taken to have left."""
    from_m = person.range_m + draw.between(-0.2, 0.2)
    passer = Walker(from_m=from_m, to_m=FAR_M, start_s=42, seconds=5)
    scene = draw.scene(person, walkers=(passer,), seconds=80)
    there = Someone(range_m=person.range_m)
    return Case(scene, Truth(people=(there,), settle_s=30, confirmed=0.3, marked=0.3, paused=1))


def passed_by(draw: Draw) -> Case:
    """A chest and a belly come to rest just as someone walks away from that range."""
    body = {"belly": draw.between(0.4, 1.2), "stops_s": draw.between(38, 44)}
    return _as_someone_passes(draw, draw.person(range_m=draw.between(2.5, 5), **body))


def loops(draw: Draw) -> Case:
    """The same, but the two are a quarter of a quick breath apart, and so their echo loops."""
    person = draw.person(
        range_m=draw.between(2.5, 5),
        snr_db=50,
        breaths_per_min=draw.between(26, 36),
        depth_m=0.002,
        pattern="steady",
        harmonics=0.2,
        belly=draw.between(0.8, 1.2),
        stops_s=draw.between(41, 44),
    )
    return _as_someone_passes(draw, person)


def sinks(draw: Draw) -> Case:
    """The same, but the chest sinks by 1 to 4 cm with the last breath."""
    at_s = draw.between(41, 43)
    end = {"stops_s": at_s, "turns": ((at_s, draw.between(0.01, 0.04)),)}
    return _as_someone_passes(draw, draw.person(range_m=draw.between(2.5, 5), snr_db=45, **end))


FAMILIES = (
    Family(arrives, 0.85),
    Family(pauses, 0.85),
    Family(resumes, 0.77, times=2),
    Family(stops, 0.85),
    Family(stops_beside, 0.7),
    Family(troubled, 0.85),
    Family(hidden, 1.0),
    Family(walks_off, 0.75),
    Family(passed_by, 1.0),
    Family(loops, 1.0, times=2),
    Family(sinks, 1.0, times=2),
)
