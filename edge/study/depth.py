"""Measures the depth that each analyser states, and whether people at that depth really show."""

from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple, get_args

import numpy as np

from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.report import State
from edge.settings import DetectorSettings
from edge.study.trials import run_trials
from edge.summary import Summary, summarize
from hw.mock.hidden import any_adult
from hw.mock.physical import Analyser, InView, PhysicalScene
from hw.mock.s21 import SweepSimulator
from hw.propagation import Rubble
from hw.vna.presets import WALL_M, AnalyserName, PresetName

EMPTY_SCANS = 5


class Column(NamedTuple):
    preset: PresetName
    rubble: Rubble | None  # None stands for a wall, with air behind it.


COLUMNS = {
    "rubble, dry": Column("rubble", "dry"),
    "rubble, damp": Column("rubble", "damp"),
    "rubble, wet": Column("rubble", "wet"),
    "rubble, wall": Column("rubble", None),
    "wall, wall": Column("wall", None),
    "wall, damp": Column("wall", "damp"),
}
# Each row is an analyser, and the seconds for which it listens.
ROWS: list[tuple[AnalyserName, int]] = [
    ("librevna", 300),
    *((model, 60) for model in get_args(AnalyserName)),
]


def empty_scene(model: AnalyserName, seconds: float, column: Column, seed: int) -> PhysicalScene:
    return PhysicalScene(
        analyser=Analyser(model=model, preset=column.preset),
        rubble=column.rubble,
        wall_thickness_m=0.0 if column.rubble else WALL_M,
        seconds=seconds,
        seed=seed,
    )


def with_adult(scene: PhysicalScene, distance_m: float, behind: bool = False) -> PhysicalScene:
    body = any_adult(np.random.default_rng([scene.seed, 2]), behind)
    return replace(scene, people=(InView(body, distance_m),))


def at_strength(scene: PhysicalScene, distance_m: float, snr_db: float) -> PhysicalScene:
    """An adult whose size gives this true strength. No depth may be quoted from such a scene."""
    scene = with_adult(scene, distance_m)
    ((body, _),), (truth,) = scene.people, SweepSimulator(scene).truth()["people"]
    area_m2 = float(np.clip(body.area_m2 * 10 ** ((snr_db - truth["snr_db"]) / 10), 1e-4, 10))
    return replace(scene, people=(InView(replace(body, area_m2=area_m2), distance_m),))


def settings_for(scene: PhysicalScene, settings: DetectorSettings) -> DetectorSettings:
    """What a team would tell the box of this site."""
    if scene.rubble:
        return replace(settings, rubble=scene.rubble)
    return replace(settings, setting="rooms", wall_thickness_m=scene.wall_thickness_m)


def scan(scene: PhysicalScene, settings: DetectorSettings = DetectorSettings()) -> Summary:
    simulator = SweepSimulator(scene)
    detector = Pipeline(simulator.profile, settings_for(scene, settings))
    return summarize(reports(detector, simulator.blocks()))


def is_marked(summary: Summary) -> bool:
    return summary.state in (State.LIFE, State.MOTION)


def depth(trials: int, seed: int, settings: DetectorSettings) -> list[dict[str, Any]]:
    """What empty scans state, and how many adults are marked right at those distances.

    A fifth as many adults stand behind the antennas as lie at the depth.
    """
    cells = [(*row, name) for row in ROWS for name in COLUMNS]
    empty = [
        [
            empty_scene(model, seconds, COLUMNS[name], 1_000_000 * seed + 10_000 * cell + trial)
            for trial in range(EMPTY_SCANS + trials)
        ]
        for cell, (model, seconds, name) in enumerate(cells)
    ]

    def scans(label: str, groups: list[list[PhysicalScene]]) -> list[list[Summary]]:
        done = iter(run_trials(label, scan, [(one, settings) for group in groups for one in group]))
        return [[next(done) for _ in group] for group in groups]

    stated = scans("empty scans", [group[:EMPTY_SCANS] for group in empty])
    depths_m, backs_m = (
        [median(getattr(one.coverage, name) for one in group) for group in stated]
        for name in ("depth_m", "stand_back_m")
    )
    buried = [
        [with_adult(one, depth_m) for one in group[EMPTY_SCANS:]]
        for group, depth_m in zip(empty, depths_m, strict=True)
    ]
    behind = [
        [with_adult(one, back_m, behind=True) for one in group[EMPTY_SCANS::5]]
        for group, back_m in zip(empty, backs_m, strict=True)
    ]
    marked, shown = scans("at the depth", buried), scans("behind the box", behind)
    return [
        {
            "analyser": model,
            "seconds": seconds,
            "column": name,
            "depth_m": depths_m[k],
            "people": len(marked[k]),
            "marked": sum(map(is_marked, marked[k])),
            "stand_back_m": backs_m[k],
            "rescuers": len(shown[k]),
            "shown": sum(map(is_marked, shown[k])),
        }
        for k, (model, seconds, name) in enumerate(cells)
    ]
