"""Measures the detector's false alarms, how faint a person it finds, and what each stage adds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, get_args

import numpy as np
from scipy import special

from edge.box.devices import simulator_of
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.tuning import Tuning
from edge.report import Person, Report, State
from edge.settings import DetectorSettings, MethodName
from edge.study.scenes import receiver
from edge.study.scorecard.rules import RULES
from edge.study.trials import run_trials
from edge.summary import summarize
from hw import PROFILES
from hw.mock import Breather, Mover, Receiver, Scene, Simulator
from hw.mock.physical import Analyser, PhysicalScene
from native.arrays import Mask

METHODS: tuple[MethodName, ...] = get_args(MethodName)
RADARS = ("rescue", "high-power", "nva6100", "x4")
ANALYSERS = (  # There are as many as there are RADARS. The last is limited by its phase noise.
    Analyser(),
    Analyser(preset="wall"),
    Analyser(model="litevna"),
    Analyser(model="nanovna-v2", floor_db=-86),
)
EMPTY_KINDS = ("noise", "jitter", "drift", "interference", "lost frames", "fan")
STRENGTHS_DB = (8, 11, 14, 17, 20, 25, 30)
FAINT_DB, WAITS_S = (8, 11, 14, 17, 20), (30, 60, 120, 300)
CONFIDENCE_EDGES = (0.0, 0.7, 0.9, 0.98, 1.0)
# The methods are compared where this share of empty minutes gives a false alarm.
FALSE_SHARE = 0.05
RIGHT_M, RIGHT_RATE_SHARE = 0.3, 0.15
# All six methods can use this radar: Shi's, cut to its first 14 m.
CURVE_RADAR = replace(PROFILES["high-power"], samples=1536)


def empty_scene(radar: str, kind: str, seconds: float, seed: int) -> Scene:
    profile, rng = PROFILES[radar], np.random.default_rng(seed)
    usual = receiver(profile, jitter_ps=3)
    receivers = {
        "jitter": receiver(profile, jitter_ps=20),
        "drift": replace(usual, drift_ps=15 * usual.drift_ps, gain_drift=0.01, flicker=0.5),
        "interference": replace(usual, interference=0.01),
        "lost frames": replace(
            usual,
            lost_frames=0.03,
            outages=tuple((t, 1.5) for t in range(50, int(seconds), 100)[:1000]),
        ),
    }
    range_m = float(np.quantile(profile.ranges_m, rng.uniform(0.2, 0.6)))
    fan = Mover(kind="fan", range_m=range_m, hertz=rng.uniform(3.2, 6.5), snr_db=45, depth_m=0.0005)
    movers = (fan,) if kind == "fan" else ()
    return Scene(
        radar=radar, seconds=seconds, seed=seed, receiver=receivers.get(kind, usual), movers=movers
    )


def _watch(
    scene: Scene | PhysicalScene, settings: DetectorSettings, tuning: Tuning = Tuning()
) -> Iterator[Report]:
    simulator = simulator_of(scene)
    return reports(Pipeline(simulator.profile, settings, tuning), simulator.blocks())


def empty_trial(scene: Scene | PhysicalScene, settings: DetectorSettings) -> tuple[int, float, int]:
    """The count of false `life`, the share of the time that was `clear`, and false `motion`."""
    states = [report.state for report in _watch(scene, settings)]
    changes = [now for before, now in pairwise(states) if now is not before]
    clear_share = states.count(State.CLEAR) / len(states)
    return changes.count(State.LIFE), clear_share, changes.count(State.MOTION)


def false_alarms(hours: float, seed: int, settings: DetectorSettings) -> dict[str, Any]:
    """Every radar in every kind of empty scene, and the analysers, each for an equal time."""
    pairs = [(radar, kind) for kind in EMPTY_KINDS for radar in RADARS]
    seconds = max(3600 * hours / (len(pairs) + len(ANALYSERS)), 60)
    scenes: list[Scene | PhysicalScene] = [
        *(empty_scene(*pair, seconds, 1000 * seed + k) for k, pair in enumerate(pairs)),
        *(
            PhysicalScene(analyser=analyser, seconds=seconds, seed=1000 * seed + k)
            for k, analyser in enumerate(ANALYSERS, len(pairs))
        ),
    ]
    kinds, cases = (*EMPTY_KINDS, "analysers"), [(scene, settings) for scene in scenes]
    trials = np.reshape(run_trials("empty scenes", empty_trial, cases), (len(kinds), -1, 3))
    count, hours = int(trials[..., 0].sum()), seconds * len(scenes) / 3600
    return {
        "hours": hours,
        "alarms": count,
        # The upper limit of a Poisson mean, at 95% confidence.
        "per_day_below": float(special.gammaincinv(count + 1, 0.95)) * 24 / hours,
        "scenes": {
            kind: {
                "alarms": int(row[:, 0].sum()),
                "clear_share": float(row[:, 1].mean()),
                "movers": int(row[:, 2].sum()),
            }
            for kind, row in zip(kinds, trials, strict=True)
        },
    }


def _with_person(scene: Scene, snr_db: float | None) -> Scene:
    rng = np.random.default_rng([scene.seed, 1])
    person = Breather(
        range_m=rng.uniform(3, 12),
        snr_db=snr_db or 0,
        breaths_per_min=rng.uniform(11, 26),
        depth_m=rng.uniform(0.002, 0.005),
        pattern="natural",
    )
    return replace(scene, people=() if snr_db is None else (person,))


def _is_right(person: Person, scene: Scene) -> bool:
    return any(
        abs((person.range_m or 0) - truth["apparent_range_m"]) <= RIGHT_M
        and abs(person.breaths_per_min / truth["breaths_per_min"] - 1) <= RIGHT_RATE_SHARE
        for truth in Simulator(scene).truth()["people"]
    )


def verdict(scene: Scene, settings: DetectorSettings, tuning: Tuning = Tuning()) -> bool:
    """Whether the scene's person was found in the right place; with none, whether anyone was."""
    people = summarize(_watch(scene, settings, tuning)).people
    return any(_is_right(person, scene) for person in people) if scene.people else bool(people)


def margins(scene: Scene, settings: DetectorSettings) -> list[float]:
    """By each method, the strength of the person if found; in an empty scene, of any find."""
    block, found = Simulator(scene).record(), []
    for method in METHODS:
        detector = Pipeline(scene.profile, replace(settings, method=method))
        people = summarize(reports(detector, [block])).people
        right = [p.snr_db for p in people if not scene.people or _is_right(p, scene)]
        found.append(max(right, default=-math.inf))
    return found


def detection(trials: int, seed: int, settings: DetectorSettings) -> dict[str, Any]:
    """Each method on the same one-minute scenes: as it stands, and with its threshold raised
    until no more than FALSE_SHARE of the empty ones pass."""
    usual = receiver(CURVE_RADAR, jitter_ps=3)
    groups = [(snr_db, trials) for snr_db in STRENGTHS_DB] + [(None, 2 * trials)]
    cases = [
        (
            _with_person(Scene(radar=CURVE_RADAR, seed=10_000 * seed + k, receiver=usual), snr_db),
            settings,
        )
        for snr_db, count in groups
        for k in range(count)
    ]
    people, empty = np.split(
        np.transpose(run_trials("detection", margins, cases)), [-2 * trials], 1
    )
    people = people.reshape(len(METHODS), -1, trials)
    raised = np.sort(empty)[:, -1 - int(FALSE_SHARE * 2 * trials)]

    def by_method(passed: Mask) -> dict[str, Any]:
        return dict(zip(METHODS, passed.mean(axis=-1).tolist(), strict=True))

    return {
        "trials": trials,
        "strengths_db": list(STRENGTHS_DB),
        "found": by_method(people > -math.inf),
        "false_minutes": by_method(empty > -math.inf),
        "false_share": FALSE_SHARE,
        "found_at_false_share": by_method(people > raised[:, None, None]),
    }


def waiting_trial(scene: Scene, settings: DetectorSettings) -> list[tuple[bool, bool]]:
    """After each wait: whether the person's range is marked, and whether as a person."""
    range_m, shown = scene.people[0].range_m, []
    for report in _watch(scene, settings):
        if round(report.time_s) in WAITS_S:
            found, moves = (
                any(abs((thing.range_m or 0) - range_m) <= RIGHT_M for thing in things)
                for things in (report.people, report.movers)
            )
            shown.append((found or moves, found))
    return shown


def waiting(trials: int, seed: int, settings: DetectorSettings) -> dict[str, Any]:
    """What the default method gains by being left in one place."""
    empty = Scene(radar=CURVE_RADAR, seconds=WAITS_S[-1], receiver=receiver(CURVE_RADAR, 3))
    cases = [
        (_with_person(replace(empty, seed=10_000 * seed + trial), snr_db), settings)
        for snr_db in FAINT_DB
        for trial in range(trials)
    ]
    shown = np.reshape(run_trials("waiting", waiting_trial, cases), (len(FAINT_DB), trials, -1, 2))
    marked, found = shown.mean(axis=1).T.tolist()
    return {
        "trials": trials,
        "strengths_db": list(FAINT_DB),
        "waits_s": list(WAITS_S),
        "marked": marked,
        "found": found,
    }


STAGES = ("alignment", "pass levelling", "glitch filter", "background fit", "RNMF", "rocking")
WITHOUT = {"nothing": Tuning()} | {stage: RULES[stage].off() for stage in STAGES}
_FOLIAGE = Mover(kind="foliage", range_m=6, hertz=0.25, snr_db=32, depth_m=0.003)
# Each scene, and the strength of its person if it has one.
ABLATION_SCENES: dict[str, tuple[Scene, float | None]] = {
    "found, 20 ps jitter": (
        Scene(receiver=Receiver(jitter_ps=20, pass_jitter_ps=20, drift_ps=40)),
        20,
    ),
    "found, 250 ps jitter": (Scene(receiver=Receiver(jitter_ps=250, pass_jitter_ps=5)), 20),
    "false, foliage": (Scene(movers=(_FOLIAGE,)), None),
    "false, flicker": (Scene(receiver=Receiver(flicker=3)), None),
    "false, rocking": (Scene(receiver=Receiver(rocking_m=0.0005)), None),
}


def ablation(trials: int, seed: int, settings: DetectorSettings) -> dict[str, Any]:
    scenes = [
        _with_person(replace(scene, radar=CURVE_RADAR, seed=10_000 * seed + trial), snr_db)
        for scene, snr_db in ABLATION_SCENES.values()
        for trial in range(trials)
    ]
    cases = [(scene, settings, tuning) for tuning in WITHOUT.values() for scene in scenes]
    verdicts = np.reshape(run_trials("ablation", verdict, cases), (len(WITHOUT), -1, trials))
    return {
        stage: dict(zip(ABLATION_SCENES, row.mean(axis=1).tolist(), strict=True))
        for stage, row in zip(WITHOUT, verdicts, strict=True)
    }


def confidence_trial(seed: int, settings: DetectorSettings) -> list[tuple[float, bool]]:
    """Each find's confidence and whether it is real, with a person or with foliage in view."""
    rng = np.random.default_rng(seed)
    scene = Scene(radar=CURVE_RADAR, seed=seed, receiver=receiver(CURVE_RADAR, jitter_ps=3))
    if seed % 2:
        foliage = Mover(
            kind="foliage",
            range_m=rng.uniform(3, 12),
            hertz=rng.uniform(0.1, 0.5),
            snr_db=rng.uniform(20, 45),
            depth_m=0.003,
        )
        scene = replace(scene, movers=(foliage,))
    else:
        scene = _with_person(scene, rng.uniform(10, 35))
    return [(p.confidence, bool(scene.people)) for p in summarize(_watch(scene, settings)).people]


def confidence(trials: int, seed: int, settings: DetectorSettings) -> list[dict[str, float]]:
    """The finds, grouped by their confidence."""
    cases = [(100_000 * seed + trial, settings) for trial in range(20 * trials)]
    finds = [find for found in run_trials("confidence", confidence_trial, cases) for find in found]
    groups = [[f for f in finds if low <= f[0] < high] for low, high in pairwise(CONFIDENCE_EDGES)]
    return [
        {
            "finds": len(group),
            "stated": math.fsum(stated for stated, _ in group) / len(group),
            "real": sum(real for _, real in group) / len(group),
        }
        for group in groups
        if group
    ]
