"""Shi 2021's tables 1 and 3: the improvement in signal to clutter and noise ratio."""

from dataclasses import replace

import numpy as np

from edge.detect.papers import rnmf
from edge.dsp.enhance import singular_components
from edge.study.results import Curves, Row, Study
from edge.study.scenes import take_of
from edge.study.trials import run_trials
from hw.mock import Breather, Receiver, Scene, Wall
from native.arrays import Mask, Real

BASELINES = ("plain FFT", "mean subtraction", "SVD", "alignment alone")
# S is often exactly zero in the clutter region, so no SCNR is credited above this.
CEILING_DB = 60.0
# Each scene's strength is the one at which plain FFT has the paper's SCNR.
CASES = {
    "whole-frame": (Receiver(jitter_ps=20), 57.0, (19.96, 8.07, 7.80, 12.07, 13.45), 13.45),
    "per-pass": (Receiver(pass_jitter_ps=20), 52.0, (14.34, 3.80, 1.98, 0.67, 20.74), 20.0),
}
RANGE_M, PER_MIN = 10.0, 10.8
SIGNAL_M, SIGNAL_HZ, GUARD_M = 0.25, 0.02, 1.0


def scnr_db(values: Real, signal: Mask, clutter: Mask) -> float:
    """Eq. 39, over two masks of the map."""
    wanted, unwanted = (float(np.mean(values[mask] ** 2)) for mask in (signal, clutter))
    return 10 * float(
        np.log10((wanted + 1e-30) / max(unwanted, wanted / 10 ** (CEILING_DB / 10), 1e-30))
    )


def trial(case: str, seed: int) -> dict[str, float]:
    receiver, snr_db, _, _ = CASES[case]
    person = Breather(range_m=RANGE_M, breaths_per_min=PER_MIN, snr_db=snr_db)
    empty = Scene(radar="high-power", seed=seed, wall=Wall(thickness_m=0.4), receiver=receiver)
    take, simulator = take_of(replace(empty, people=(person,)))
    profile, truth = take.profile, simulator.truth()["people"][0]
    hertz, plain = rnmf.range_frequency(profile, take.rf)
    aligned = rnmf.aligned(profile, take.rf)
    y = rnmf.range_frequency(profile, rnmf.enhanced(profile, aligned)).values
    clutter, sparse, _ = rnmf.decompose(y)
    maps = {
        "plain FFT": plain,
        "mean subtraction": plain - plain.mean(axis=1, keepdims=True),  # over frequency
        "SVD": plain - np.matmul(*singular_components(plain.T, 1)).T,
        "alignment alone": rnmf.range_frequency(profile, aligned).values,
        "rnmf": sparse,
        "unthresholded": y - clutter,
    }
    apart_m = np.abs(profile.ranges_m - truth["apparent_range_m"])[:, None]
    signal = (apart_m < SIGNAL_M) & (np.abs(hertz - truth["breaths_per_min"] / 60) < SIGNAL_HZ)
    elsewhere = np.broadcast_to(apart_m > GUARD_M, signal.shape)
    found = [abs(e.range_m - truth["apparent_range_m"]) < 0.3 for e in rnmf.find(take)]
    return {name: scnr_db(values, signal, elsewhere) for name, values in maps.items()} | {
        "found": any(found),
        "false": len(rnmf.find(take_of(empty)[0])),
    }


def study(seeds: int) -> Study:
    rows, curves = [], []
    for case, (_, _, paper, target) in CASES.items():
        trials = run_trials(f"rnmf, {case}", trial, [(case, seed) for seed in range(seeds)])
        plain = np.array([t["plain FFT"] for t in trials])
        gains = {name: np.array([t[name] for t in trials]) - plain for name in trials[0]}
        gain = {name: float(np.median(values)) for name, values in gains.items()}
        found, false = (int(sum(t[key] for t in trials)) for key in ("found", "false"))
        is_best = gain["rnmf"] >= max(target, *(gain[name] for name in BASELINES))
        rows += [
            Row(f"{case}: SCNR of plain FFT, dB", f"{paper[0]}", f"{np.median(plain):.1f}"),
            *(
                Row(f"{case}: IF of {name}, dB", f"{figure}", f"{gain[name]:.1f}")
                for name, figure in zip(BASELINES[1:], paper[1:], strict=False)
            ),
            Row(f"{case}: IF of rnmf, dB", f"{paper[-1]}", f"{gain['rnmf']:.1f}", is_best),
            Row(f"{case}: the same before thresholding", "-", f"{gain['unthresholded']:.1f}"),
            Row(f"{case}: person found", "yes", f"{found} of {seeds}", found >= 0.9 * seeds),
            Row(f"{case}: empty scenes accepted", "-", f"{false} of {seeds}"),
        ]
        lines = {name: gains[name].tolist() for name in (*BASELINES[1:], "rnmf")}
        curves.append(Curves(f"rnmf, {case} jitter", "seed", "IF, dB", [*range(seeds)], lines))
    strengths = " and ".join(f"{case[1]:g}" for case in CASES.values())
    scene = (
        f"60 s, a person at {RANGE_M:g} m behind 0.4 m of wall, 20 ps of jitter, {strengths} dB. "
        f"Medians; SCNR is capped at {CEILING_DB:g} dB."
    )
    return Study("rnmf: Shi et al. 2021", scene, rows, curves)
