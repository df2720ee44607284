"""Yan 2016's simulation and its four experiments."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from edge.detect.papers import vmd
from edge.study.results import Curves, Row, Study
from edge.study.scenes import take_of
from edge.study.trials import run_trials
from hw.mock import Breather, Scene, Wall
from hw.mock.motion import Chest, during
from native.arrays import Real

RATE_HZ, TONES_HZ, TONES_SNR_DB = 152.6, (0.2, 0.35), -10.0
PAPER_CORRELATIONS, NEAR = (0.977, 0.957), 0.02
PERSON = Breather(range_m=1.85, snr_db=45, depth_m=0.003)
# Each experiment's length, and its people.
EXPERIMENTS = {
    "two steady": (50, [replace(PERSON, breaths_per_min=f) for f in (12, 22)]),
    "two taking turns": (
        50,
        [
            replace(PERSON, breaths_per_min=20, holds=((25, 30),)),
            replace(PERSON, breaths_per_min=12, holds=((0, 25),)),
        ],
    ),
    "two ramping": (
        30,
        [
            replace(PERSON, breaths_per_min=a, final_breaths_per_min=b, ramp_s=30)
            for a, b in ((12, 18), (30, 24))
        ],
    ),
    "three steady": (30, [replace(PERSON, breaths_per_min=f) for f in (7, 20, 27)]),
}
# A trial is right with one curve a person, each this near the truth for this share of the time.
RIGHT_PER_MIN, RIGHT_SHARE = 2.0, 0.75


def tones_trial(seed: int) -> list[float]:
    """The correlation of each mode with the same mode without noise, as in the paper's figure 3."""
    rng, time_s = np.random.default_rng(seed), np.arange(round(50 * RATE_HZ)) / RATE_HZ
    clean = np.sin(2 * np.pi * np.outer(TONES_HZ, time_s)).sum(axis=0)
    noisy = clean + rng.normal(0, clean.std() * 10 ** (-TONES_SNR_DB / 20), len(clean))
    pairs = zip(
        *(vmd.modes_of(x, RATE_HZ, np.array([0.1, 0.5]))[0] for x in (clean, noisy)), strict=True
    )
    return [float(np.corrcoef(a, b)[0, 1]) for a, b in pairs]


def _agreement(curve: vmd.Curve, chest: Chest) -> float:
    """The share of the time in which a curve has the true rate, or a hold where there is one."""
    time_s = np.arange(len(curve.hertz)) / curve.rate_hz
    per_min = 60 * np.gradient(chest.breaths(time_s), time_s)
    near = np.abs(60 * curve.hertz - per_min) <= RIGHT_PER_MIN
    return float(
        np.where(during(time_s, chest.person.holds) > 0.5, np.isnan(curve.hertz), near).mean()
    )


def experiment_trial(name: str, seed: int) -> tuple[bool, list[Real]]:
    """Whether it came out right, and each curve in breaths a minute, once a second."""
    seconds, people = EXPERIMENTS[name]
    rng = np.random.default_rng(seed)
    people = [replace(p, range_m=p.range_m + rng.uniform(-0.005, 0.005)) for p in people]
    wall = Wall(range_m=0.2, thickness_m=0.15)
    take, simulator = take_of(
        Scene(radar="nva6100", seconds=seconds, seed=seed, wall=wall, people=tuple(people))
    )
    curves = vmd.people_in(take)[1]
    right = len(curves) == len(people) and any(
        min(map(_agreement, order, simulator.chests)) >= RIGHT_SHARE
        for order in permutations(curves)
    )
    return right, [60 * c.hertz[(np.arange(seconds) * c.rate_hz).astype(int)] for c in curves]


def study(seeds: int) -> Study:
    correlations = np.median(
        run_trials("vmd", tones_trial, [(seed,) for seed in range(seeds)]), axis=0
    )
    rows = [
        Row(
            f"correlation of the {hz} Hz mode", f"{paper}", f"{ours:.3f}", bool(ours > paper - NEAR)
        )
        for hz, paper, ours in zip(TONES_HZ, PAPER_CORRELATIONS, correlations, strict=True)
    ]
    curves = []
    for name, (seconds, _) in EXPERIMENTS.items():
        trials = run_trials(f"vmd, {name}", experiment_trial, [(name, s) for s in range(seeds)])
        right = sum(is_right for is_right, _ in trials)
        rows.append(Row(name, "separated", f"{right} of {seeds} right", right >= 0.8 * seeds))
        lines = {f"mode {k + 1}": line.tolist() for k, line in enumerate(trials[0][1])}
        curves.append(Curves(f"vmd, {name}", "time, s", "breaths/min", [*range(seconds)], lines))
    scene = (
        "Two tones at -10 dB a sample for 50 s; then the NVA6100 through 0.15 m of wall, people "
        f"within 1 cm of one range at {PERSON.snr_db:g} dB each, their number not given."
    )
    return Study("vmd: Yan et al. 2016", scene, rows, curves)
