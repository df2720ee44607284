"""Runs the detector on the families' scenes, and counts those in which it is right."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from edge.box.devices import simulator_of
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.tuning import Tuning
from edge.report import Report
from edge.study.scorecard import finding, keeping, nobody
from edge.study.scorecard.family import Case
from edge.study.scorecard.rules import Rule
from edge.study.scorecard.truth import Truth, fault_in, timeline
from edge.study.trials import run_trials
from hw import Block

FAMILIES = {one.name: one for part in (finding, keeping, nobody) for one in part.FAMILIES}
ENOUGH_SCENES = 30


class Miss(NamedTuple):
    """`case` is a scene's number or a recording's name."""

    case: str
    fault: str
    timeline: str


class Score(NamedTuple):
    name: str
    cases: int
    needed: int
    misses: list[Miss]

    @classmethod
    def of(cls, name: str, results: Sequence[Miss | None], least: float) -> "Score":
        needed = math.ceil(least * len(results) - 1e-9)
        return cls(name, len(results), needed, list(filter(None, results)))

    @property
    def right(self) -> int:
        return self.cases - len(self.misses)

    @property
    def holds(self) -> bool:
        return self.right >= self.needed


class RuleScore(NamedTuple):
    """A rule's family, scored with the rule and without it."""

    rule: str
    with_it: Score
    without: Score


class Card(NamedTuple):
    families: list[Score]
    rules: list[RuleScore]


def miss_in(name: str, seen: Sequence[Report], truth: Truth) -> Miss | None:
    fault = fault_in(seen, truth)
    return Miss(name, fault, timeline(seen)) if fault else None


def frames_of(case: Case) -> Block:
    time_s, frames = Block.joined(list(simulator_of(case.scene).blocks()))
    return Block(time_s, case.recorder(frames))


def trial(family: str, seed: int, number: int, tunings: Sequence[Tuning]) -> list[Miss | None]:
    """What is wrong in one scene, with each tuning."""
    case = FAMILIES[family].case(seed, number)
    profile, block = simulator_of(case.scene).profile, frames_of(case)
    runs = (reports(Pipeline(profile, case.settings, tuning), [block]) for tuning in tunings)
    return [miss_in(str(number), list(run), case.truth) for run in runs]


def scores(tunings: dict[str, list[Tuning]], seed: int, scenes: int) -> dict[str, list[Score]]:
    """Each family's score with each of its tunings. A scene is simulated once for them all."""
    numbers = {name: range(scenes * FAMILIES[name].times) for name in tunings}
    jobs = [(name, seed, number, tunings[name]) for name in tunings for number in numbers[name]]
    results = iter(run_trials("scorecard", trial, jobs))
    return {
        name: [
            _with_chance_allowed(Score.of(name, misses, FAMILIES[name].least))
            for misses in zip(*[next(results) for _ in numbers[name]], strict=True)
        ]
        for name in tunings
    }


def scorecard(names: Sequence[str], rules: Mapping[str, Rule], seed: int, scenes: int) -> Card:
    """These families' scores, and the scores of those of `rules` that belong to them."""
    own = {name: [rule for rule in rules if rules[rule].family == name] for name in names}
    tunings = {name: [Tuning(), *(rules[rule].off() for rule in own[name])] for name in names}
    card = Card([], [])
    for name, (usual, *withouts) in scores(tunings, seed, scenes).items():
        card.families.append(usual)
        for rule, without in zip(own[name], withouts, strict=True):
            card.rules.append(RuleScore(rule, usual, without))
    return card


def _with_chance_allowed(score: Score) -> Score:
    """Few scenes leave much to chance, so their least is lowered by one standard deviation."""
    if score.cases >= ENOUGH_SCENES:
        return score
    least = FAMILIES[score.name].least
    chance = math.sqrt(score.cases * least * (1 - least))
    return score._replace(needed=max(math.floor(least * score.cases - chance), 1))
