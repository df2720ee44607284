"""Decides which finds are the same person.

The spheres of two finds meet in a circle. Each point on it gathers the finds that agree with it
into a group, with at most one find from each station. A reading of the site is a choice of groups
that share no find.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.locate.paths import Paths
from native.arrays import Mask, Real


@dataclass(frozen=True)
class GroupingRules:
    """Scores are log odds against the finds being unrelated."""

    join_odds: float = 1.5
    """Each further find in a group scores this, because stations that overlap mostly see the same
    people."""
    shadowed_odds: float = 1.0
    """A find scores this much less if it may be only part of a stronger find's long echo."""
    chance_m: float = 3.0
    """Once a group has more ranges than a position needs, each further range that fits scores the
    logarithm of this over its error."""
    partners: int = 8
    """The search pairs each find with this many of its likeliest partners."""
    points: int = 48
    """It tries this many points on the circle of each pair."""
    index_step: float = 0.1
    """It tries refractive indices whose logarithms are this far apart."""
    coarse_m: float = 0.2
    """Those steps add this standard deviation to a range."""
    sure_finds: int = 8
    """The search does not start again from a find that is already in a group of this size."""
    sharing_rounds: int = 3
    """The finds are shared out, and the groups fitted again, this many times. That lets a group
    reach far stations."""
    starts: int = 8
    """Each of this many best groups starts a reading."""
    rivals: int = 3
    """At most this many readings are kept beside the best."""
    rival_odds: float = 2.2
    """A rival must be within these log odds of the best, which is nine to one."""


class Group(NamedTuple):
    score: float
    finds: frozenset[int]
    guess: Real


class Grouper:
    def __init__(self, paths: Paths, likeness: Real, can_meet: Mask, rules: GroupingRules) -> None:
        self._paths, self._likeness, self._can_meet, self._rules = paths, likeness, can_meet, rules
        self._fitted: dict[tuple[frozenset[int], bytes], Group] = {}
        self._join_odds = rules.join_odds - rules.shadowed_odds * paths.shadow
        self._fit_odds = np.log(rules.chance_m / np.minimum(paths.error_m, rules.chance_m))
        index, step = paths.medium, rules.index_step
        logs = index.mean + step * np.arange(-12, 13)
        self._logs = logs[(np.abs(logs - index.mean) < 2.1 * index.spread) & (logs > -step)]

    def readings(self) -> list[tuple[float, list[Group]]]:
        """The best reading and its rivals, each with its log odds against the best."""
        rules, groups, found = self._rules, self._groups(), {}
        for first in groups[: rules.starts]:
            chosen, left = [first], groups
            while left := self._without(left, chosen[-1].finds):
                chosen.append(left[0])
            found[frozenset(g.finds for g in chosen)] = sum(g.score for g in chosen), chosen
        ranked = sorted(found.values(), key=lambda reading: -reading[0])[: 1 + rules.rivals]
        relative = [(score - ranked[0][0], chosen) for score, chosen in ranked]
        return [reading for reading in relative if reading[0] > -rules.rival_odds]

    def shared_out(self, rows: list[int], groups: list[Group]) -> list[Group]:
        """Rebuild these groups, each from those of the finds `rows` that agree best with it."""
        paths = self._paths.only(rows)
        for _ in range(self._rules.sharing_rounds):
            misfit = (paths.excess_m(np.array([g.guess for g in groups])) / paths.error_m) ** 2 / 2
            alike = [self._likeness[np.ix_([*g.finds], rows)].mean(axis=0) for g in groups]
            gains = alike + (self._join_odds + self._fit_odds)[rows] - misfit
            # Each group's finds are keyed by their station.
            chosen, taken = [dict[int, int]() for _ in groups], set[int]()
            for place in np.argsort(-gains, axis=None)[: np.count_nonzero(gains > 0)].tolist():
                own, column = chosen[place // len(rows)], place % len(rows)
                if column not in taken and (station := int(paths.station[column])) not in own:
                    own[station] = rows[column]
                    taken.add(column)
            groups = [
                self._fit(frozenset(own.values()), group.guess)
                for own, group in zip(chosen, groups, strict=True)
                if len(own) > 1
            ] or groups
        return groups

    def _groups(self) -> list[Group]:
        rules, paths, groups = self._rules, self._paths, list[Group]()
        tried = set[frozenset[int]]()
        for seed in np.argsort(paths.range_m).tolist():
            if any(seed in g.finds and len(g.finds) >= rules.sure_finds for g in groups):
                continue
            others = np.flatnonzero(self._can_meet[seed])
            order = np.lexsort((paths.range_m[others], -self._likeness[seed, others].round()))
            for partner in others[order][: rules.partners].tolist():
                if (pair := frozenset([seed, partner])) in tried:
                    continue
                tried.add(pair)
                finds, guess = self._gathered(seed, partner)
                if all(finds != group.finds for group in groups):
                    groups.append(self._pruned(finds, guess))
        return _ranked(groups)

    def _without(self, groups: list[Group], taken: frozenset[int]) -> list[Group]:
        return _ranked(
            [self._pruned(g.finds - taken, g.guess) if g.finds & taken else g for g in groups]
        )

    def _gathered(self, seed: int, partner: int) -> tuple[frozenset[int], Real]:
        paths, rules = self._paths, self._rules
        guesses = _circles(paths.only([seed, partner]), self._logs, rules.points)
        odds = self._likeness[[seed, partner]].mean(axis=0) + self._join_odds + self._fit_odds
        gains = odds - paths.excess_m(guesses) ** 2 / (2 * (paths.error_m**2 + rules.coarse_m**2))
        gains[:, np.isin(paths.station, paths.station[[seed, partner]])] = 0
        starts = np.flatnonzero(np.diff(paths.station, prepend=-1))
        totals = np.maximum(np.maximum.reduceat(gains, starts, axis=1), 0).sum(axis=1)
        totals -= ((guesses[:, 3] - paths.medium.mean) / paths.medium.spread) ** 2 / 2
        best = int(totals.argmax())
        each = zip(starts.tolist(), np.split(gains[best], starts[1:]), strict=True)
        agreeing = [start + int(own.argmax()) for start, own in each if own.max() > 0]
        return frozenset([seed, partner, *agreeing]), guesses[best]

    def _pruned(self, finds: frozenset[int], guess: Real) -> Group:
        """Fit a group, and drop the finds that lower its score."""
        group = self._fit(finds, guess)
        while len(rows := sorted(group.finds)) > 2:
            own = self._paths.only(rows)
            misfit = (own.excess_m(group.guess[None])[0] / own.error_m) ** 2 / 2
            alike = self._likeness[np.ix_(rows, rows)]
            worth = (alike.sum(axis=1) - alike.diagonal()) / (len(rows) - 1) - misfit
            worth += self._join_odds[rows]
            if worth.min() > 0:
                break
            fewer = self._fit(group.finds - {rows[int(worth.argmin())]}, group.guess)
            if fewer.score <= group.score:
                break
            group = fewer
        return group

    def _fit(self, finds: frozenset[int], guess: Real) -> Group:
        key, rules = (finds, guess.round().tobytes()), self._rules
        if len(finds) < 2:
            return Group(-math.inf, finds, guess)
        if key not in self._fitted:
            rows, count = sorted(finds), len(finds)
            guess, misfit = _least_squares(self._paths.only(rows), guess)
            alike = self._likeness[np.ix_(rows, rows)]
            spare = max(count - (3 if self._paths.medium.is_stated else 4), 0)
            score = self._join_odds[rows].sum() - rules.join_odds - misfit / 2
            score += spare * self._fit_odds[rows].mean()
            self._fitted[key] = Group(score + (alike.sum() - alike.trace()) / count, finds, guess)
        return self._fitted[key]


def _ranked(groups: list[Group]) -> list[Group]:
    best = {g.finds: g for g in sorted(groups, key=lambda g: g.score) if g.score > 0}
    return sorted(best.values(), key=lambda group: -group.score)


def _circles(pair: Paths, logs: Real, points: int) -> Real:
    """Guesses on the circle where two spheres meet, or come closest, for each index."""
    axis = pair.origin_m[1] - pair.origin_m[0]
    apart_m = max(float(np.linalg.norm(axis)), 1e-3)
    first_m, second_m = pair.distance_m(logs)
    along_m = np.clip((apart_m + (first_m**2 - second_m**2) / apart_m) / 2, -first_m, first_m)
    turn = 2 * np.pi * (np.arange(points) + 0.5) / points
    ring = np.stack([np.cos(turn), np.sin(turn)], axis=1) @ np.linalg.svd(axis[None])[2][1:]
    places = np.multiply.outer(np.sqrt(first_m**2 - along_m**2), ring)
    places += (pair.origin_m[0] + np.outer(along_m / apart_m, axis))[:, None]
    guesses = np.column_stack([places.reshape(-1, 3), np.repeat(logs, points)])
    return np.asarray(guesses[guesses[:, 2] <= max(pair.top_m, guesses[:, 2].min())])


def _least_squares(paths: Paths, guess: Real) -> tuple[Real, float]:
    """Damped Gauss-Newton. Returns the best guess, and its chi-squared."""
    index, best = paths.medium, (guess, math.inf)
    for _ in range(8):
        away_m = guess[:3] - paths.origin_m
        distance_m = np.sqrt((away_m * away_m).sum(axis=1)) + 1e-6
        slowed_m, index_now = np.maximum(distance_m - paths.known_m, 0), math.exp(guess[3])
        errors = (paths.range_m - distance_m - (index_now - 1) * slowed_m) / paths.error_m
        prior = (index.mean - guess[3]) / index.spread
        misfit = float(errors @ errors + prior * prior)
        if misfit > best[1] - 0.02:
            break
        best = guess, misfit
        stretch = np.where(slowed_m > 0, index_now, 1) / distance_m
        slopes = np.column_stack([away_m * stretch[:, None], index_now * slowed_m])
        slopes /= paths.error_m[:, None]
        normal = slopes.T @ slopes + np.diag([2, 2, 2, index.spread**-2])
        guess = guess + np.linalg.solve(normal, errors @ slopes + [0, 0, 0, prior / index.spread])
        guess[2:] = min(guess[2], paths.top_m), max(guess[3], 0)
    return best
