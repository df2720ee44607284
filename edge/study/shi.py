"""Shi 2021's tables 1 and 3: the improvement in signal to clutter and noise ratio.

Every method's map is judged alike, before any threshold. The sparse part itself would be zero in
the clutter, and its ratio infinite.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edge.detect.papers import rnmf
from edge.detect.papers.base import Take
from edge.dsp.enhance import singular_components
from edge.study.results import Curves, Row, Study
from edge.study.scenes import take_of
from edge.study.trials import run_trials
from hw.mock import Breather, Receiver, Scene, Wall
from native.arrays import Mask, Real

PLAIN, OURS, GUARDED, UNFACTORISED = "plain FFT", "rnmf", "rnmf, guarded", "steps A and B alone"
BASELINES = ("mean subtraction", "SVD", "alignment alone")


class Case(NamedTuple):
    receiver: Receiver
    snr_db: float  # At this strength, without drift, a plain FFT has the paper's SCNR.
    paper: tuple[float, ...] = ()  # These are that SCNR, and the IF of each baseline and of RNMF.


CASES = {
    "whole-frame": Case(Receiver(jitter_ps=20), 57.0, (19.96, 8.07, 7.80, 12.07, 13.45)),
    "per-pass": Case(Receiver(pass_jitter_ps=20), 52.0, (14.34, 3.80, 1.98, 0.67, 20.74)),
    "drift": Case(Receiver(jitter_ps=5, drift_ps=40, gain_drift=0.01), 52.0),
}
RANGE_M, PER_MIN = 10.0, 10.8
SIGNAL_M, SIGNAL_HZ, GUARD_M = 0.25, 0.02, 1.0


class Outcome(NamedTuple):
    scnr_db: float
    is_found: bool
    is_false: bool  # This is for the same scene with nobody there.


def scnr_db(values: Real, signal: Mask, clutter: Mask) -> float:
    """Eq. 39, over two masks of the map."""
    wanted, unwanted = (float(np.mean(values[mask] ** 2)) + 1e-30 for mask in (signal, clutter))
    return 10 * float(np.log10(wanted / unwanted))


def _maps(take: Take) -> tuple[Real, dict[str, tuple[Real, float]]]:
    """The frequencies; and each method's map, with the level of the one that it started from."""
    profile = take.profile
    hertz, plain = rnmf.range_frequency(profile, take.rf)
    aligned = rnmf.aligned(profile, take.rf)
    steady = rnmf.range_frequency(profile, aligned).values
    y = rnmf.range_frequency(profile, rnmf.enhanced(profile, aligned)).values
    w, h = rnmf.factorise(y)
    parts: dict[str, tuple[Real, Real | float]] = {
        PLAIN: (plain, 0),
        # The mean is taken over frequency.
        "mean subtraction": (plain, plain.mean(axis=1, keepdims=True)),
        "SVD": (plain, np.matmul(*singular_components(plain.T, 1)).T),
        "alignment alone": (steady, 0),
        UNFACTORISED: (y, 0),
        OURS: (y, w @ h),
        GUARDED: (y, w @ rnmf.guarded(h)),
    }
    return hertz, {name: (x - low, rnmf.level_of(x)) for name, (x, low) in parts.items()}


def trial(case: str, seed: int) -> dict[str, Outcome]:
    receiver, snr_db, _ = CASES[case]
    person = Breather(range_m=RANGE_M, breaths_per_min=PER_MIN, snr_db=snr_db)
    empty = Scene(radar="high-power", seed=seed, wall=Wall(thickness_m=0.4), receiver=receiver)
    take, simulator = take_of(replace(empty, people=(person,)))
    (hertz, maps), blanks = _maps(take), _maps(take_of(empty)[0])[1]
    truth = simulator.truth()["people"][0]
    apart_m = np.abs(take.profile.ranges_m - truth["apparent_range_m"])[:, None]
    signal = (apart_m < SIGNAL_M) & (np.abs(hertz - truth["breaths_per_min"] / 60) < SIGNAL_HZ)
    elsewhere = np.broadcast_to(apart_m > GUARD_M, signal.shape)

    def passes(values: Real, level: float) -> bool:
        return bool(values.max() > rnmf.PRESENT_LEVELS * level)

    return {
        name: Outcome(
            scnr_db(values, signal, elsewhere),
            passes(values, level) and bool(apart_m[values.max(axis=1).argmax(), 0] < 0.3),
            passes(*blanks[name]),
        )
        for name, (values, level) in maps.items()
    }


def study(seeds: int) -> Study:
    rows, curves = [], []
    for case, (_, _, paper) in CASES.items():
        trials = run_trials(f"rnmf, {case}", trial, [(case, seed) for seed in range(seeds)])
        outcomes = {name: np.array([t[name] for t in trials]) for name in trials[0]}
        gains = {n: x[:, 0] - outcomes[PLAIN][:, 0] * (n != PLAIN) for n, x in outcomes.items()}
        gain = {name: float(np.median(values)) for name, values in gains.items()}
        stated = dict(zip((PLAIN, *BASELINES, OURS), paper, strict=False))
        for name, (found, false) in ((n, x[:, 1:].sum(axis=0)) for n, x in outcomes.items()):
            # The paper's claim is its figure, and that no baseline does as well.
            is_best = paper and gain[name] >= max(paper[-1], *(gain[b] for b in BASELINES))
            rows.append(
                Row(
                    f"{case}: {'SCNR' if name == PLAIN else 'IF'} of {name}, dB",
                    str(stated.get(name, "-")),
                    f"{gain[name]:.1f}; {found:.0f} found, {false:.0f} false",
                    bool(is_best) if paper and name == OURS else None,
                )
            )
        lines = {name: gains[name].tolist() for name in (*BASELINES, UNFACTORISED, OURS)}
        curves.append(Curves(f"rnmf, {case}", "seed", "IF, dB", [*range(seeds)], lines))
    scene = (
        f"60 s, a person at {RANGE_M:g} m behind 0.4 m of wall. Medians of {seeds} scenes, with "
        "how many had the person found, and how many gave a false alarm when empty."
    )
    return Study("rnmf: Shi et al. 2021", scene, rows, curves)
