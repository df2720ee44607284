"""Where one person may lie, as a cloud of equally likely guesses.

A cloud needs no case for a point, an arc or two mirror places. It is drawn by sequential Monte
Carlo: the ranges' errors start wide and shrink to their true size.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.locate.paths import Paths
from native.arrays import Mask, Real


@dataclass(frozen=True)
class PosteriorRules:
    astray_share: float = 0.01
    detour_m: float = 3.0
    """The odds that a station saw only a longer path, and that path's mean excess."""
    stranger_per_m: float = 1e-5
    """The density of a range that belongs to someone else."""
    most_finds: int = 12
    """Only the nearest count. Further ones share their errors, and would flatter the result."""
    guesses: int = 1200
    stages: int = 14
    moves: int = 3


def cloud(paths: Paths, rules: PosteriorRules) -> Real:
    """Guesses [guesses, 4]. The same finds give the same cloud."""
    paths = paths.only(np.argsort(paths.range_m)[: rules.most_finds].tolist())
    rng, count, index = np.random.default_rng(0), rules.guesses, paths.medium
    logs = np.minimum(np.abs(rng.normal(index.mean, index.spread, count)), index.most)
    # Nobody is further from the nearest station than its range, whichever path that took.
    half_m = (paths.range_m[0] + 4 * paths.error_m[0]) / paths.stretch(logs)[:, :1]
    places_m = paths.origin_m[0] + half_m * rng.uniform(-1, 1, (count, 3))
    guesses, before = np.column_stack([places_m, logs]), _log_prior(paths, logs)
    for blur_m in np.geomspace(0.4 * paths.range_m[0] + 0.5, 0.03, rules.stages):
        now = _log_density(paths, guesses, blur_m, rules)
        weights = np.exp(now - before - (now - before).max()).cumsum()
        rows = weights.searchsorted((np.arange(count) + 0.5) * weights[-1] / count)
        guesses, before = guesses[rows], now[rows]
        for _ in range(rules.moves):  # differential evolution, which follows the cloud's own shape
            first, second = guesses[rng.integers(count, size=(2, count))]
            moved = guesses + (first - second) * 10 ** rng.uniform(-1.2, 0, (count, 1))
            moved[:, :3] += rng.normal(0, 0.02 + blur_m / 8, (count, 3))
            now = _log_density(paths, moved, blur_m, rules)
            taken = now > before - rng.exponential(size=count)
            guesses[taken], before[taken] = moved[taken], now[taken]
    return guesses


def is_direct(paths: Paths, guesses: Real, rules: PosteriorRules) -> Mask:
    """Which finds probably came by the straight path."""
    direct, other = _densities(paths, guesses, 0.0, rules)
    return np.asarray((direct / (direct + other)).mean(axis=0) > 0.5)


def _densities(
    paths: Paths, guesses: Real, blur_m: float, rules: PosteriorRules
) -> tuple[Real, Real]:
    """Of each range [guesses, finds], by the straight path and by any other."""
    excess_m = paths.excess_m(guesses).astype(np.float32)
    error_m = np.hypot(paths.error_m, blur_m).astype(np.float32)
    direct = np.exp(-np.minimum((excess_m / error_m) ** 2 / 2, 60)) / (error_m * math.tau**0.5)
    longer = np.exp(-np.abs(excess_m) / rules.detour_m) * (excess_m > 0)
    return direct, longer * (rules.astray_share / rules.detour_m) + rules.stranger_per_m


def _log_prior(paths: Paths, logs: Real) -> Real:
    """Places are equally likely in range, not in metres, or the lowest index would always win."""
    misfit = ((logs - paths.medium.mean) / paths.medium.spread) ** 2
    return np.asarray(3 * logs * paths.is_slowed[0] - misfit / 2)


def _log_density(paths: Paths, guesses: Real, blur_m: float, rules: PosteriorRules) -> Real:
    direct, other = _densities(paths, guesses, blur_m, rules)
    logs = guesses[:, 3]
    is_possible = (guesses[:, 2] <= paths.top_m) & (logs >= 0) & (logs <= paths.medium.most)
    total = np.log(direct + other).sum(axis=1) + _log_prior(paths, logs)
    return np.where(is_possible, total, -1e6)
