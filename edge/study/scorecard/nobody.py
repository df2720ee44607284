"""Families in which a site or a receiver does something that could pass for life, or hide it."""

import math
from dataclasses import replace

import numpy as np

from edge.study.scenes import receiver
from edge.study.scorecard.family import (
    MILLIMETRE,
    MODULE,
    SAMPLER,
    Case,
    Draw,
    Family,
    judged,
    one_channel,
)
from edge.study.scorecard.truth import Truth
from hw import PROFILES
from hw.arrays import Signal
from hw.mock import Breather, Clutter, Mover, Radio, Walker
from hw.mock.scene import Pairs

NOBODY, MOVES = Truth(), Truth(never_clear=True, settle_s=20)


def quiet(draw: Draw) -> Case:
    """Nobody is there, and the receiver has 2 to 20 ps of jitter. It is clear."""
    scene = draw.scene(seconds=120)
    jittery = receiver(scene.profile, draw.between(2, 20), lost_frames=0.02, interference=0.005)
    return Case(replace(scene, receiver=jittery), Truth(clear_from_s=35))


def vacant(draw: Draw) -> Case:
    """A passer-by, a step in gain, a knock or a spell of noise leaves an empty scene clear."""
    at_s = draw.between(20, 40)
    trouble = draw.keys_in_turn(
        {"walkers": (Walker(from_m=1, to_m=8.5, start_s=at_s, amplitude=draw.between(30, 150)),)},
        {"faults": {"gain_steps": ((at_s, draw.in_ratio(0.6, 1.6)),)}},
        {"faults": {"bumps": ((at_s, draw.in_ratio(0.003, 1)),)}},
        {"faults": {"noisy": ((at_s, draw.between(5, 25)),)}},
    )
    return Case(draw.scene(seconds=150, **trouble), Truth(clear_from_s=135))


def blind(draw: Draw) -> Case:
    """The antenna comes off, or the noise rises by 25 dB. It is not clear from then on."""
    faults = {draw.in_turn("antenna_off", "noisy"): ((40, 999),)}
    return Case(draw.scene(faults=faults), Truth(never_clear=True, settle_s=42))


def foliage(draw: Draw) -> Case:
    """A sheet or a bush sways at random. It is never clear, and is no person."""
    kind = draw.in_turn("foliage", "bush")
    hertz = draw.between(0.1, 0.5) if kind == "foliage" else draw.in_ratio(0.3, 1.2)
    sways = Mover(
        kind=kind,  # type: ignore[arg-type]
        range_m=draw.between(2, 6),
        hertz=hertz,
        snr_db=draw.between(28, 45),
        depth_m=0.002,
    )
    return Case(draw.scene(movers=(sways,)), MOVES)


def machines(draw: Draw) -> Case:
    """A fan's blades alias to a child's rate, or its head swivels by 4 cm each way."""
    range_m, snr_db = draw.between(2, 6), draw.between(32, 48)
    aliased_hz = MODULE.frame_rate_hz + draw.between(50, 88) / 60
    fan = draw.in_turn(
        Mover(kind="fan", range_m=range_m, hertz=aliased_hz, snr_db=snr_db, depth_m=0.0005),
        Mover(
            kind="swivel", range_m=range_m, hertz=draw.between(0.05, 0.1), snr_db=48, depth_m=0.04
        ),
    )
    return Case(draw.scene(radar=MODULE, movers=(fan,)), MOVES)


def swivel(draw: Draw) -> Case:
    """A fan's head swivels by 3 to 6 cm each way, across several of an NVA6100's fine cells."""
    fan = Mover(
        kind="swivel",
        range_m=draw.between(1, 2.2),
        hertz=draw.between(0.05, 0.1),
        snr_db=draw.between(36, 50),
        depth_m=draw.between(0.03, 0.06),
    )
    return Case(draw.scene(radar=PROFILES["nva6100"], movers=(fan,)), MOVES)


def settling(draw: Draw) -> Case:
    """A reflector slips once, or a few times, and stays there."""
    slips = Mover(
        kind="settling",
        range_m=draw.between(0.8, 1.3),
        hertz=draw.in_ratio(0.01, 0.05),
        snr_db=draw.between(20, 80),
        depth_m=draw.in_ratio(0.0002, 0.01),
    )
    radar = draw.in_turn(SAMPLER, MODULE, one_channel(24e9, 20), MILLIMETRE)
    faults = {"flicker": draw.between(0, 1), "gain_drift": draw.in_ratio(1e-4, 1e-2)}
    return Case(draw.scene(radar=radar, movers=(slips,), faults=faults), NOBODY)


def tank(draw: Draw) -> Case:
    """At 60 GHz, a strong reflector rises once, over some seconds, and stays there."""
    time_s, at_s, takes_s = np.arange(0, 40, 0.1), draw.between(4, 8), draw.between(3, 6)
    rise = np.sin(np.pi / 2 * np.clip((time_s - at_s) / takes_s, 0, 1)) ** 2
    level = Breather(
        range_m=1,
        snr_db=draw.between(60, 72),
        depth_m=draw.in_ratio(0.0005, 0.0011),
        heart_m=0,
        trace_samples=tuple(rise.tolist()),
    )
    return Case(draw.scene(level, radar=MILLIMETRE, seconds=25), NOBODY)


def rocking(draw: Draw) -> Case:
    """The box rocks by under a millimetre at a breathing rate. Half of the scenes hold a person."""
    people = draw.in_turn((), (draw.person(snr_db=draw.between(34, 44)),))
    faults = {"rocking_m": draw.in_ratio(5e-5, 6e-4), "rocking_hz": draw.between(0.25, 0.6)}
    return judged(draw.scene(*people, faults=faults, seconds=70))


def radios(draw: Draw) -> Case:
    """A radio in the band is on, or is keyed. Half of the scenes hold a person."""
    people = draw.in_turn((), (draw.person(),))
    keyed = draw.in_turn((), tuple((at_s, draw.between(2, 12)) for at_s in range(10, 70, 15)))
    radio = Radio(hertz=draw.between(380e6, 470e6), amplitude=draw.between(20, 250), keyed=keyed)
    radar = replace(SAMPLER, sampler_phases=16)
    return judged(draw.scene(*people, radar=radar, radios=(radio,), seconds=70))


def _without_mean(frames: Signal) -> Signal:
    return np.asarray(frames - frames.mean(axis=0))


def drift(draw: Draw) -> Case:
    """The time base drifts by 40 to 150 ps. In half of the scenes, the mean was removed."""
    without_mean = draw.in_turn(False, True)
    scene = draw.scene(clutter=Clutter(debris_amplitude=draw.in_ratio(300, 5000)), seconds=120)
    drift_ps = draw.between(40, 150) * 400e6 / (scene.profile.carrier_hz or math.inf)
    drifting = replace(scene.receiver, jitter_ps=0, drift_ps=drift_ps, gain_drift=0.003)
    return Case(
        replace(scene, receiver=drifting),
        NOBODY,
        recorder=_without_mean if without_mean else np.asarray,
    )


def thermostat(draw: Draw) -> Case:
    """The time base cycles 5 to 8 times a minute, and a copy of the scene in a cable does not."""
    share, delay = draw.between(0.1, 0.4), int(draw.between(60, 90))
    faults = {"drift_cycle_s": draw.between(7.5, 12), "drift_ps": draw.between(0.3, 2)}
    scene = draw.scene(radar=MODULE, faults=faults, seconds=60)
    return Case(scene, NOBODY, recorder=lambda x: x + share * np.roll(x.mean(axis=0), delay))


def flicker(draw: Draw) -> Case:
    """Each sample's offset wanders, by up to three times the noise. It is never life or motion."""
    scene = draw.scene(faults={"flicker": draw.between(1, 3)}, seconds=40)
    return Case(scene, Truth(still=True, settle_s=0))


def shaken(draw: Draw) -> Case:
    """The box rocks by 5 to 20 mm, which cannot be cancelled, and says so."""
    faults = {"rocking_m": draw.in_ratio(0.005, 0.02), "rocking_hz": draw.between(0.2, 0.6)}
    room = Clutter(reach_m=10)
    return Case(
        draw.scene(radar=SAMPLER, clutter=room, faults=faults, seconds=45),
        replace(MOVES, says="the box is moving"),
    )


def warm_up(draw: Draw) -> Case:
    """One channel warms up and drifts, and its gain steps once."""
    faults = {
        "warm_up": draw.in_ratio(0.003, 0.1),
        "warm_up_s": draw.in_ratio(2, 60),
        "gain_steps": ((draw.between(20, 90), 1 + draw.in_ratio(0.0005, 0.02)),),
        "gain_drift": draw.in_ratio(1e-4, 1e-3),
    }
    return Case(draw.scene(radar=one_channel(24e9, 50), faults=faults, seconds=120), NOBODY)


def _lost_samples(draw: Draw) -> dict[str, Pairs | float]:
    steps, at_s = [], 0.0
    while (at_s := at_s + draw.between(2, 30)) < 90:
        steps.append((at_s, draw.between(0.3, 6)))
    return {"phase_steps": tuple(steps), "offset_hz": draw.in_ratio(1e-4, 1e-2)}


def phase_steps(draw: Draw) -> Case:
    """One channel's phase steps every 2 to 30 s, and creeps. Half of the scenes hold a person."""
    people = draw.in_turn((), (draw.person(range_m=1, snr_db=draw.between(45, 60)),))
    scene = draw.scene(*people, radar=one_channel(2.4e9, 50), faults=_lost_samples(draw))
    return judged(scene, confirmed=0.5)


def line(draw: Draw) -> Case:
    """One channel holds only a faint, steady line, which turns at a breathing rate."""
    clutter = Clutter(direct_wave=draw.in_ratio(0.3, 2), debris=0)
    faults = {"offset_hz": draw.in_turn(1, -1) * draw.in_ratio(0.15, 0.6)}
    scene = draw.scene(radar=one_channel(24e9, 50), clutter=clutter, faults=faults, seconds=60)
    return Case(scene, NOBODY)


FAMILIES = (
    Family(quiet, 0.8, times=2),
    Family(vacant, 0.8),
    Family(blind, 1.0),
    Family(foliage, 0.75),
    Family(machines, 0.85),
    Family(swivel, 0.85),
    Family(settling, 0.8),
    Family(tank, 0.97, times=4),
    Family(rocking, 0.8),
    Family(radios, 0.8),
    Family(drift, 0.9),
    Family(thermostat, 0.8),
    Family(flicker, 0.9),
    Family(shaken, 0.75),
    Family(warm_up, 0.8),
    Family(phase_steps, 0.78, times=2),
    Family(line, 0.8),
)
