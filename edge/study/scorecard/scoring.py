"""Runs the detector on the families' scenes, and counts those in which it is right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from edge.box.devices import simulator_of
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.tuning import Tuning
from edge.report import Report
from edge.study.scorecard import finding, keeping, nobody
from edge.study.scorecard.family import Case
from edge.study.scorecard.truth import Truth, fault_in, timeline
from edge.study.trials import run_trials
from hw import Block

FAMILIES = {one.name: one for part in (finding, keeping, nobody) for one in part.FAMILIES}
ENOUGH_SCENES = 20


class Miss(NamedTuple):
    """`case` is a scene's number or a recording's name."""

    case: str
    fault: str
    timeline: str


class Score(NamedTuple):
    name: str
    cases: int
    least: float
    misses: list[Miss]

    @property
    def right(self) -> int:
        return self.cases - len(self.misses)

    @property
    def needed(self) -> int:
        """Few scenes leave much to chance, so one more may miss, unless none may."""
        is_rough = self.cases < ENOUGH_SCENES and self.least < 1
        return max(math.floor(self.least * self.cases + 1e-9) - (1 if is_rough else 0), 1)

    @property
    def holds(self) -> bool:
        return self.right >= self.needed


def miss_in(name: str, seen: Sequence[Report], truth: Truth) -> Miss | None:
    fault = fault_in(seen, truth)
    return Miss(name, fault, timeline(seen)) if fault else None


def frames_of(case: Case) -> Block:
    time_s, frames = Block.joined(list(simulator_of(case.scene).blocks()))
    return Block(time_s, frames - frames.mean(axis=0) if case.without_mean else frames)


def trial(family: str, seed: int, number: int, tunings: Sequence[Tuning]) -> list[Miss | None]:
    """What is wrong in one scene, with each tuning."""
    case = FAMILIES[family].case(seed, number)
    profile, block = simulator_of(case.scene).profile, frames_of(case)
    runs = (reports(Pipeline(profile, case.settings, tuning), [block]) for tuning in tunings)
    return [miss_in(str(number), list(run), case.truth) for run in runs]


def scores(tunings: dict[str, list[Tuning]], seed: int, scenes: int) -> dict[str, list[Score]]:
    """Each family's score with each of its tunings. A scene is simulated once for them all."""
    jobs = [(name, seed, number, tunings[name]) for name in tunings for number in range(scenes)]
    results = iter(run_trials("scorecard", trial, jobs))
    return {
        name: [
            Score(name, scenes, FAMILIES[name].least, list(filter(None, misses)))
            for misses in zip(*[next(results) for _ in range(scenes)], strict=True)
        ]
        for name in tunings
    }
