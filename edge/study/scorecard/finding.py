"""Families in which the box must find people, count them, and give their rates."""

from dataclasses import replace

from edge.settings import DetectorSettings
from edge.study.depth import at_strength, settings_for, with_adult
from edge.study.scorecard.family import (
    MAGNITUDES,
    MILLIMETRE,
    MODULE,
    SAMPLER,
    Case,
    Draw,
    Family,
    judged,
    one_channel,
    truth_of,
)
from edge.study.scorecard.truth import Someone, Truth
from hw import PROFILES
from hw.mock import Clutter, Scene
from hw.mock.physical import Analyser, PhysicalScene
from hw.mock.scene import Pairs


def multipath(draw: Draw, count: int, furthest_m: float, strongest: float) -> Pairs:
    return tuple(
        (draw.between(0.3, furthest_m), draw.between(0.2, 1) * strongest) for _ in range(count)
    )


def one(draw: Draw) -> Case:
    """One adult at 30 to 48 dB, with a later echo."""
    return judged(draw.scene(draw.person(echoes=multipath(draw, 1, 1.5, 0.6))))


def faint(draw: Draw) -> Case:
    """One adult at 18 dB is marked, as a person or a mover, from the first minute on."""
    scene = draw.scene(draw.person(snr_db=18), seconds=100)
    return judged(scene, settle_s=60, confirmed=0, right_rate=0)


def waiting(draw: Draw) -> Case:
    """One adult at 12 dB is marked after five minutes."""
    scene = draw.scene(draw.person(snr_db=12), seconds=330)
    return judged(scene, settle_s=300, confirmed=0, right_rate=0)


def rubble(draw: Draw) -> Case:
    """An adult of any size lies 0.5 to 0.9 m under damp rubble, below a LibreVNA."""
    empty = PhysicalScene(analyser=Analyser(), rubble="damp", seconds=90, seed=draw.seed())
    scene = with_adult(empty, draw.between(0.5, 0.9))
    truth = Truth(people=(Someone(),), settle_s=60, confirmed=0.5)
    return Case(scene, truth, settings_for(scene, DetectorSettings()))


def injured(draw: Draw) -> Case:
    """Ataxic or Cheyne-Stokes breathing is confirmed for half of the time."""
    person = draw.person(pattern=draw.in_turn("ataxic", "cheyne-stokes"))
    return judged(
        draw.scene(person, seconds=150), has_rate=False, settle_s=60, confirmed=0.5, paused=1
    )


def gasps(draw: Draw) -> Case:
    """Three to six gasps a minute are marked."""
    person = draw.person(pattern="gasping", breaths_per_min=draw.between(3, 6))
    return judged(draw.scene(person, seconds=130), has_rate=False, confirmed=0, paused=1)


def slow(draw: Draw) -> Case:
    """An adult takes four to six breaths a minute, and is not called paused between them."""
    person = draw.person(breaths_per_min=draw.between(4, 6), variation=0.5)
    return judged(draw.scene(person, seconds=150), settle_s=90, paused=0.1)


def agonal(draw: Draw) -> Case:
    """Three or four even gasps a minute are confirmed, and the rests between them are no pauses."""
    rates = {"breaths_per_min": draw.between(3.2, 3.8), "variation": 0.3}
    person = draw.person(pattern="gasping", snr_db=draw.between(38, 48), **rates)
    return judged(draw.scene(person, seconds=130), has_rate=False, settle_s=70, paused=0.1)


def infant(draw: Draw) -> Case:
    """An infant takes 45 to 85 shallow breaths a minute."""
    rates = {"breaths_per_min": draw.between(45, 85), "heart_bpm": draw.between(150, 180)}
    person = draw.person(depth_m=0.001, heart_m=5e-5, variation=0.6, **rates)
    return judged(draw.scene(person, seconds=70))


def restless(draw: Draw) -> Case:
    """A person fidgets, turns over, or comes to breathe twice as fast."""
    at_s = draw.between(45, 70)
    change = draw.keys_in_turn(
        {"fidgets": ((at_s, draw.between(3, 14)),)},
        {"turns": ((at_s, draw.between(0.1, 0.25)),)},
        {"final_breaths_per_min": 36.0, "breaths_per_min": 16.0, "ramp_s": at_s},
    )
    return judged(draw.scene(draw.person(**change), seconds=130), right_rate=0.6)


def echoes(draw: Draw) -> Case:
    """A deep breather at 50 to 65 dB, with a belly, sway and three echoes, is one person."""
    body = {"belly": draw.between(0.3, 1.2), "sway_m": 0.002, "depth_m": draw.between(0.004, 0.008)}
    person = draw.person(snr_db=draw.between(50, 65), echoes=multipath(draw, 3, 3, 1), **body)
    return judged(draw.scene(person))


def belly(draw: Draw) -> Case:
    """At 400 MHz, a belly as strong as the chest moves later, so that their echo draws a loop."""
    round_loop = {"breaths_per_min": draw.between(17, 23), "belly": draw.between(0.9, 1.1)}
    person = draw.person(snr_db=draw.between(40, 52), pattern="steady", **round_loop)
    return judged(draw.scene(person, radar=SAMPLER, seconds=50), settle_s=25, confirmed=0.5)


def leaning(draw: Draw) -> Case:
    """For half a minute, a seated person's head leans slowly to and fro. It is no second person."""
    shallow = {"depth_m": draw.between(0.0005, 0.0015), "snr_db": draw.between(45, 55)}
    chest = draw.person(range_m=draw.between(1.5, 3), variation=0.6, **shallow)
    head = replace(
        chest,
        range_m=chest.range_m + draw.between(0.05, 0.2),
        snr_db=chest.snr_db + draw.between(-3, 3),
        breaths_per_min=draw.between(5, 6.3),
        pattern="steady",
        heart_m=0,
    )
    scene = draw.scene(chest, head, radar=MODULE, seconds=28)
    return Case(scene, Truth(people=(Someone(),), settle_s=20, confirmed=0))


def close(draw: Draw) -> Case:
    """An adult at 52 to 66 dB lies on the 400 MHz direct wave, and is not taken for rocking."""
    person = draw.person(range_m=draw.between(0.6, 1.1), snr_db=draw.between(52, 66))
    scene = draw.scene(person, radar=SAMPLER, seconds=40)
    return Case(scene, Truth(people=(Someone(),), settle_s=20, confirmed=0.5))


def hall(draw: Draw) -> Case:
    """An adult echoes at every range of a short frame, and is not taken for the noise's colour."""
    echoes = tuple((0.15 * k, draw.between(0.6, 1)) for k in range(1, 14))
    person = draw.person(range_m=0.4, snr_db=draw.between(20, 26), echoes=echoes)
    scene = draw.scene(person, radar=replace(MODULE, samples=50), seconds=50)
    return Case(scene, Truth(people=(Someone(),), settle_s=30, confirmed=0.5))


def jitter(draw: Draw) -> Case:
    """One adult at 28 dB is behind a sampler with 150 to 300 ps of jitter, and 40 ps on a pass."""
    faults = {"jitter_ps": draw.between(150, 300), "pass_jitter_ps": 40}
    person = draw.person(range_m=draw.between(5, 7), snr_db=28)
    return judged(
        draw.scene(person, radar=SAMPLER, faults=faults, seconds=50), has_rate=False, confirmed=0.5
    )


def spread(draw: Draw) -> Case:
    """Dry rubble spreads an echo of 18 dB over many cells. It is marked in a minute."""
    empty = PhysicalScene(analyser=Analyser(), rubble="dry", seconds=62, seed=draw.seed())
    scene = at_strength(empty, distance_m=2.2, snr_db=18)
    truth = Truth(people=(Someone(),), settle_s=60, confirmed=0, paused=1)
    return Case(scene, truth, settings_for(scene, DetectorSettings()))


def bystanders(draw: Draw) -> Case:
    """Nine people stand before the range gate, and a fainter adult lies in it."""
    team = (
        draw.person(range_m=0.8 + 0.7 * k, snr_db=draw.between(38, 42), pattern="steady")
        for k in range(9)
    )
    casualty = draw.person(range_m=draw.between(7.8, 8.3), snr_db=30)
    scene = draw.scene(casualty, *team, radar=MODULE, seconds=40)
    truth = truth_of(scene, count=1, has_rate=False, settle_s=30, confirmed=0)
    return Case(scene, truth, DetectorSettings(min_range_m=7.2))


def detour(draw: Draw) -> Case:
    """A later path is twice as strong as the direct one. The range may jump, but not the count."""
    later = (draw.between(0.8, 2), draw.between(2.1, 2.4))
    person = draw.person(snr_db=draw.between(24, 34), echoes=(later,))
    return Case(draw.scene(person, seconds=120), Truth(people=(Someone(),)))


def _at_one_rate(draw: Draw, variation: float, seconds: float) -> Scene:
    steady = {"breaths_per_min": draw.between(12, 20), "pattern": "steady", "variation": variation}
    ranges_m = draw.between(2, 3), draw.between(5, 6)
    return draw.scene(*(draw.person(range_m=at_m, **steady) for at_m in ranges_m), seconds=seconds)


def one_rate(draw: Draw) -> Case:
    """Two people, apart, share a rate, and drift in and out of step. They may count as one."""
    return judged(_at_one_rate(draw, 0.7, 150), confirmed=0, marked=0, paused=0.05)


def in_step(draw: Draw) -> Case:
    """The same, but they stay in step for long spells. Neither is called paused."""
    return judged(_at_one_rate(draw, 0.3, 200), has_rate=False, confirmed=0, marked=0, paused=0.05)


def heart(draw: Draw) -> Case:
    """A heartbeat is heard at 45 to 60 dB, beside a belly. No stated heart rate is off by 10."""
    body = {"heart_m": draw.between(0.0001, 0.0004), "belly": draw.in_turn(0, draw.between(0, 1))}
    scene = draw.scene(person := draw.person(snr_db=draw.between(45, 60), **body))
    return Case(scene, Truth(people=(Someone(heart_bpm=person.heart_bpm),)))


def apart(draw: Draw) -> Case:
    """Two or three adults lie 1.5 m or more apart, and may share a rate."""
    count = draw.in_turn(2, 3)
    people = (
        draw.person(range_m=1.5 + 2.5 * k + draw.between(0, 1), snr_db=draw.between(32, 42))
        for k in range(count)
    )
    return judged(draw.scene(*people, seconds=100), settle_s=60, confirmed=0.5)


def together(draw: Draw) -> Case:
    """Two steady breathers lie at one range, and one breathes 1.4 to 2.4 times as fast."""
    range_m, per_min = draw.between(2, 6), draw.between(10, 15)
    people = (
        draw.person(
            range_m=range_m + draw.between(0, 0.1),
            breaths_per_min=per_min * ratio,
            snr_db=draw.between(36, 40),
            depth_m=0.0025,
            pattern="steady",
        )
        for ratio in (1, draw.between(1.4, 2.4))
    )
    return judged(draw.scene(*people, seconds=100), settle_s=60, confirmed=0.5)


def together_uneven(draw: Draw) -> Case:
    """The same on the 400 MHz radar, with natural breathing."""
    range_m, per_min = draw.between(2, 6), draw.between(10, 15)
    people = (
        draw.person(
            range_m=range_m + draw.between(0, 0.1),
            breaths_per_min=per_min * ratio,
            snr_db=draw.between(37, 41),
        )
        for ratio in (1, draw.between(1.6, 2.4))
    )
    return judged(draw.scene(*people, radar=SAMPLER, seconds=120), settle_s=80, confirmed=0.5)


def fine_cells(draw: Draw) -> Case:
    """Two people lie a few of an NVA6100's cells apart. They may count as one, but are no fan."""
    range_m, per_min = draw.between(1, 2.2), draw.between(10, 15)
    people = (
        draw.person(
            range_m=range_m + draw.between(0, 0.06),
            breaths_per_min=per_min * ratio,
            snr_db=draw.between(32, 40),
            pattern="steady",
        )
        for ratio in (1, draw.between(1.4, 2.4))
    )
    scene = draw.scene(*people, radar=PROFILES["nva6100"], seconds=60)
    return judged(scene, count=1, has_rate=False, strangers=1, settle_s=25)


def busy(draw: Draw) -> Case:
    """A restless rescuer with many echoes kneels before the range gate, and an adult lies in it."""
    fidgets = tuple((start_s, draw.between(2, 8)) for start_s in range(5, 100, 12))
    rescuer = draw.person(
        range_m=1.2, snr_db=65, fidgets=fidgets, sway_m=0.01, echoes=multipath(draw, 5, 2, 0.5)
    )
    casualty = draw.person(range_m=draw.between(6, 8), snr_db=draw.between(28, 34))
    scene = draw.scene(casualty, rescuer, seconds=100)
    truth = truth_of(scene, count=1, settle_s=60, confirmed=0.5)
    return Case(scene, truth, DetectorSettings(min_range_m=4.5))


def magnitudes(draw: Draw) -> Case:
    """An X4 keeps only magnitudes. One adult with six strong echoes is counted once."""
    person = draw.person(
        range_m=draw.between(1, 3),
        snr_db=draw.between(45, 65),
        belly=draw.between(0, 1),
        echoes=multipath(draw, 6, 2.5, 0.8),
    )
    scene = draw.scene(person, radar=MAGNITUDES, seconds=70)
    return Case(scene, Truth(people=(Someone(),), confirmed=0.5))


def paced(draw: Draw) -> Case:
    """One channel at 28 GHz has glitches, and a swaying body's echo fades. The rate is within 2."""
    person = draw.person(
        range_m=1,
        snr_db=draw.between(30, 42),
        depth_m=draw.between(0.0008, 0.002),
        breaths_per_min=draw.between(14, 28),
        variation=0.2,
        belly=draw.between(0.7, 1.1),
        sway_m=draw.between(0.0005, 0.0015),
    )
    faults = {"glitches": draw.between(0.02, 0.08), "drift_ps": 0, "jitter_ps": 0}
    clutter = Clutter(direct_wave=50, debris=0)
    radar = one_channel(28e9, 10)
    scene = draw.scene(person, radar=radar, clutter=clutter, faults=faults, seconds=120)
    return judged(scene, settle_s=60, confirmed=0.5, right_rate=0.9, rate_slack=0)


def millimetres(draw: Draw) -> Case:
    """At 60 GHz, natural breaths turn the phase round several times."""
    radar = draw.in_turn(one_channel(60e9, 50), replace(MILLIMETRE, frame_rate_hz=50))
    person = draw.person(range_m=1, snr_db=draw.between(38, 60), depth_m=draw.between(0.001, 0.003))
    clutter = Clutter(direct_wave=200, debris=3, debris_amplitude=20)
    return judged(draw.scene(person, radar=radar, clutter=clutter, seconds=70), confirmed=0.5)


def wide_doppler(draw: Draw) -> Case:
    """On one channel at 200 GHz, a breath's Doppler is as flat as noise. It is no stray tone."""
    person = draw.person(range_m=1, snr_db=draw.between(38, 46), depth_m=draw.between(0.002, 0.004))
    clutter = Clutter(direct_wave=30, debris=0)
    scene = draw.scene(person, radar=one_channel(200e9, 400), clutter=clutter, seconds=60)
    return judged(scene, has_rate=False, settle_s=25, confirmed=0.5)


def aliased(draw: Draw) -> Case:
    """At 60 GHz and 10 frames/s, a deep breath's Doppler is aliased. The state is never clear."""
    radar = replace(MODULE, frame_rate_hz=10, samples=draw.in_turn(1, 12), carrier_hz=60e9)
    person = draw.person(range_m=0.5, snr_db=50, depth_m=draw.between(0.004, 0.008))
    clutter = Clutter(direct_wave=50, debris=3, debris_amplitude=20)
    scene = draw.scene(person, radar=radar, clutter=clutter, seconds=70)
    return Case(scene, Truth(people=(Someone(),), settle_s=0, confirmed=0, marked=0))


def gap(draw: Draw) -> Case:
    """The frames cease for about 2 s, amid the first window. No rate is wrong by a third."""
    outage = (draw.between(3.8, 5), draw.between(1.7, 2.3))
    person = draw.person(pattern="steady", breaths_per_min=draw.between(18, 26))
    scene = draw.scene(person, faults={"outages": (outage,)}, seconds=30)
    return judged(scene, settle_s=0, confirmed=0.3, marked=0.5, right_rate=1, rate_slack=1 / 3)


FAMILIES = (
    Family(one, 0.9),
    Family(faint, 0.8),
    Family(waiting, 0.55),
    Family(rubble, 0.8),
    Family(injured, 0.85),
    Family(gasps, 0.85),
    Family(slow, 0.85),
    Family(agonal, 0.68, times=2),
    Family(infant, 0.9),
    Family(restless, 0.7),
    Family(echoes, 0.7),
    Family(belly, 0.9),
    Family(leaning, 0.9),
    Family(close, 0.87, times=3),
    Family(hall, 0.75),
    Family(jitter, 0.75),
    Family(spread, 0.65, times=2),
    Family(bystanders, 0.75),
    Family(detour, 0.9),
    Family(one_rate, 0.95),
    Family(in_step, 0.87, times=2),
    Family(heart, 0.8),
    Family(apart, 0.8),
    Family(together, 0.75),
    Family(together_uneven, 0.3),
    Family(fine_cells, 0.9),
    Family(busy, 0.4),
    Family(magnitudes, 0.65),
    Family(paced, 0.7),
    Family(millimetres, 0.8),
    Family(wide_doppler, 0.8),
    Family(aliased, 1.0),
    Family(gap, 0.95, times=3),
)
