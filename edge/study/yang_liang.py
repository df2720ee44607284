"""The experiments of Yang 2019 and Liang 2017, which share a radar and a wall."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from edge.detect.papers import ksd, kurtosis, ranging
from edge.detect.papers.base import Take
from edge.study.results import Curves, Row, Study
from edge.study.scenes import receiver, take_of
from edge.study.trials import run_trials
from hw import PROFILES
from hw.mock import Breather, Receiver, Scene, Wall
from native.arrays import Real

# The papers state no jitter, and their traces of empty scenes are flat. So each experiment runs
# on a steady time base, and again on one as imperfect as a field radar's.
TIME_BASES = {"steady": Receiver(), "3 ps jitter": receiver(PROFILES["rescue"], jitter_ps=3)}
EMPTY = Scene(seconds=ranging.WINDOW_S + 0.001, wall=Wall(thickness_m=1.0, permittivity=4))
SCENE = (
    "512 frames through 1 m of wall. 50 dB at 3 m, falling to 38 dB at 12 m, as Yang's table 2 "
    "falls with range. Errors are against the range that the wall's delay gives."
)
ACTUATOR = {"breaths_per_min": 60 * 0.3333, "depth_m": 0.003}
ACTUATOR |= {"variation": 0, "harmonics": 0, "heart_m": 0}


def _scene(base: str, range_m: float, seed: int, **person: float) -> tuple[Take, dict[str, float]]:
    rng = np.random.default_rng([seed, round(range_m)])
    usual: dict[str, Any] = {
        "breaths_per_min": rng.uniform(12, 24),
        "depth_m": rng.uniform(0.003, 0.008),
        "heart_bpm": rng.uniform(75, 82),
        "snr_db": 50 - 20 * math.log10(range_m / 3),
    }
    usual |= person
    people = (Breather(range_m=range_m, **usual),)
    scene = replace(EMPTY, seed=int(rng.integers(2**32)), people=people, receiver=TIME_BASES[base])
    take, simulator = take_of(scene)
    return take, simulator.truth()["people"][0]


def yang_trial(base: str, range_m: float | None, seed: int) -> tuple[float, bool, float]:
    """The range error, whether the two ranges agree, and the error by the published rule.

    No range means an empty scene.
    """
    if range_m is None:
        take, _ = take_of(replace(EMPTY, seed=seed, receiver=TIME_BASES[base]))
        return 0.0, bool(kurtosis.find(take)), 0.0
    take, truth = _scene(base, range_m, seed)
    ours, theirs = kurtosis.measure(take), kurtosis.measure(take, tie_share=1)
    error_m, published_m = (
        abs(r.by_kurtosis_m - truth["apparent_range_m"]) for r in (ours, theirs)
    )
    return error_m, ours.apart_m <= kurtosis.AGREEMENT_M, published_m


def liang_trial(base: str, range_m: float, seed: int, person: dict[str, float]) -> list[float]:
    """The errors in range, breathing (Hz) and heart rate (a minute; NaN if withheld); and
    in range by the published rule."""
    take, truth = _scene(base, range_m, seed, **person)
    found = ksd.measure(take)
    return [
        abs(found.range_m - truth["apparent_range_m"]),
        abs(found.hertz - truth["breaths_per_min"] / 60),
        abs(60 * (found.heart_hz or math.nan) - truth["heart_bpm"]),
        math.nan
        if person
        else abs(ksd.measure(take, ksd.as_published).range_m - truth["apparent_range_m"]),
    ]


def _range_rows(base: str, ranges_m: list[float], errors_m: Real, limit_m: float) -> list[Row]:
    """`errors_m` is [ranges, seeds]."""
    return [
        Row(
            f"{base}: median range error at {range_m:g} m",
            f"{limit_m} at most",
            f"{np.median(errors):.3f}; {(errors <= limit_m).sum()} of {len(errors)} within",
            bool((errors <= limit_m).mean() >= 0.9),
        )
        for range_m, errors in zip(ranges_m, errors_m, strict=True)
    ]


def _published_row(base: str, errors_m: Real, limit_m: float) -> Row:
    within = errors_m <= limit_m
    ours = f"{within.sum()} of {within.size} within"
    measure = f"{base}: all ranges, without the departure"
    return Row(measure, f"{limit_m} at most", ours, bool(within.mean() >= 0.9))


def yang(seeds: int) -> Study:
    ranges_m, rows, lines = [3.0, 6.0, 9.0, 11.0], [], {}
    for base in TIME_BASES:
        cases = [(base, m, seed) for m in ranges_m for seed in range(seeds)]
        empties = [(base, None, seed) for seed in range(10 * seeds)]
        trials = np.array(run_trials(f"kurtosis, {base}", yang_trial, [*cases, *empties]))
        errors_m = trials[: len(cases), 0].reshape(-1, seeds)
        found, false = (int(part.sum()) for part in np.split(trials[:, 1], [len(cases)]))
        rows += [
            *_range_rows(base, ranges_m, errors_m, 0.24),
            _published_row(base, trials[: len(cases), 2], 0.24),
            Row(
                f"{base}: people found",
                "68 of 72",
                f"{found} of {len(cases)}",
                found / len(cases) >= 68 / 72,
            ),
            Row(f"{base}: empty scenes accepted", "0 of 10", f"{false} of {len(empties)}"),
        ]
        lines[base] = (errors_m <= 0.24).mean(axis=1).tolist()
    curves = Curves("kurtosis", "range, m", "share within 0.24 m", ranges_m, lines)
    return Study("kurtosis: Yang et al. 2019", SCENE, rows, [curves])


def liang(seeds: int) -> Study:
    ranges_m, rows, lines = [4.0, 7.0, 10.0, 12.0], [], {}
    groups: list[tuple[float, dict[str, float]]] = [(m, {}) for m in ranges_m]
    groups += [(7.0, ACTUATOR), (6.0, {"heart_m": 0.002}), (6.0, {"heart_m": 0.0003})]
    for base in TIME_BASES:
        cases = [(base, m, seed, person) for m, person in groups for seed in range(seeds)]
        errors = np.reshape(run_trials(f"ksd, {base}", liang_trial, cases), (-1, seeds, 4))
        worst_hz = float(errors[4, :, 1].max())
        rows += _range_rows(base, ranges_m, errors[:4, :, 0], 0.15)
        rows.append(_published_row(base, errors[:4, :, 3], 0.15))
        rows.append(
            Row(f"{base}: worst actuator error, Hz", "0.001", f"{worst_hz:.4f}", worst_hz <= 0.001)
        )
        for misses, size in zip(errors[5:, :, 2], ("2 mm", "0.3 mm"), strict=True):
            right, wrong = int((misses <= 3).sum()), int((misses > 3).sum())
            ours = f"{right} right, {wrong} wrong of {seeds}"
            paper, met = ("plausible", right >= 0.9 * seeds) if size == "2 mm" else ("-", None)
            rows.append(Row(f"{base}: heart rate at 6 m, {size}", paper, ours, met))
        lines[base] = (errors[:4, :, 0] <= 0.15).mean(axis=1).tolist()
    curves = Curves("ksd", "range, m", "share within 0.15 m", ranges_m, lines)
    return Study("ksd: Liang et al. 2017", SCENE, rows, [curves])
