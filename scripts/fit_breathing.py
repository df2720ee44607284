#!/usr/bin/env python3
"""Refit edge/detect/step4_evidence/breathing.json, which tells breathing from other motion.

It sees only simulated things, through the detector's own search, and the same seed gives the same
model. It takes about a quarter of an hour on two cores. With --check it fits nothing, and fails if
the model no longer suits what the search gives it.
"""

import argparse
import json
import math
import os
import sys
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import moving_things as things
import numpy as np
from scipy import special

from edge.detect.step2_background.model import Leak
from edge.detect.step3_sources.history import History
from edge.detect.step3_sources.search import Searcher
from edge.detect.step3_sources.sources import Grid
from edge.detect.step4_evidence import breathing
from edge.detect.step4_evidence.candidates import candidates
from edge.detect.step4_evidence.waveform import Waveform
from edge.detect.tuning import Tuning
from edge.dsp.fasttime import Downconverter
from edge.settings import DetectorSettings
from edge.study.trials import run_trials
from hw import Block, RadarProfile

UNITS, DECAY, EPOCHS, BATCH = 48, 4e-5, 40, 256
TUNING = Tuning()
# A model is stale if a feature's mean has moved by this share of its standard deviation, or if it
# judges this share of fresh examples wrongly. In 800 scenes, chance moves a mean by up to 0.1, and
# a fresh model misjudges 14%, because many examples are faint or short.
STALE_SHIFT, STALE_ERRORS = 0.2, 0.18
PEOPLE = ("chest", "body", "crowd")
# How often each kind is drawn, and the strengths of its echo as E/N0 in 30 s.
KINDS = {
    "chest": (0.34, (15, 58)),
    "body": (0.1, (32, 66)),
    "crowd": (0.05, (25, 52)),
    "sheet": (0.22, (15, 58)),
    "bush": (0.12, (20, 52)),
    "machine": (0.035, (18, 55)),
    "walker": (0.025, (30, 66)),
    "stir": (0.05, (13, 32)),
    "drift": (0.06, (15, 60)),
}
# There is one search between each two edges.
SHORT_EDGES_S, LONG_EDGES_S = (7.5, 14, 45, 70), (65, 110, 200, 300)
FAINT_DB = (5, 22)  # Most things in the long window have such a strength.
# How often each radar is drawn: its carrier, its bandwidth or none, its cells, its frame rate.
RADARS = [
    (0.27, 0.4e9, 0.4e9, 24, 15),
    (0.2, 3e9, 3e9, 100, 16),
    (0.35, 7.3e9, 1.4e9, 52, 17),
    (0.04, 60e9, 1.2e9, 36, 30),
    (0.04, 5e9, None, 1, 20),
    (0.05, 26e9, None, 1, 10),
    (0.05, 60e9, None, 1, 50),
]


class Example(NamedTuple):
    """One source in one window, with the features [candidates, names] of its candidates."""

    features: np.ndarray
    kind: str
    is_person: bool


def radar(rng):
    _, carrier_hz, band_hz, cells, rate_hz = RADARS[
        rng.choice(len(RADARS), p=[row[0] for row in RADARS])
    ]
    facts = {"frame_rate_hz": rate_hz, "samples": cells, "iq": True}
    facts["carrier_hz"] = carrier_hz * rng.uniform(0.8, 1.25)
    if band_hz is None:
        return RadarProfile(**facts)
    return RadarProfile(bandwidth_hz=band_hz, range_step_m=0.0724e9 / band_hz, **facts)


def echo(rng, profile, parts, range_m, snr_db):
    """Frames [time, samples] of some reflectors, at a strength against noise of unit deviation."""
    frames = np.zeros((len(parts[0].path_m), profile.samples), np.complex64)
    # A strong echo is never quite rid of the receiver's jitter.
    share = things.log_uniform(rng, 0.03, 1) * (rng.random() < 0.2)
    jitter_rad = share * min(profile.wavenumber * parts[0].path_m.std(), 0.03)
    jitter_rad = jitter_rad * rng.standard_normal(len(frames))
    for path_m, size in parts:
        turn = size * np.exp(1j * (rng.uniform(0, 7) + jitter_rad - profile.wavenumber * path_m))
        shape = 1.0
        if profile.samples > 1:
            apart = (profile.ranges_m - range_m - path_m[:, None]).astype(np.float32)
            shape = np.exp(-0.5 * np.minimum((apart / profile.pulse_width_m) ** 2, 100))
        frames += turn.astype(np.complex64)[:, None] * shape
    frames -= frames.mean(axis=0)
    energy = float(frames.var(axis=0).sum()) * 30 * profile.frame_rate_hz
    return frames * math.sqrt(2 * 10 ** (snr_db / 10) / (energy + 1e-30))


def scene(rng, kind, profile, time_s, is_faint):
    """Frames of one kind of thing, and the ranges of the people in them."""
    noise = rng.standard_normal((len(time_s), 2 * profile.samples), np.float32)
    frames, middle_m = noise.view(np.complex64), 0.45 * float(profile.ranges_m[-1])
    snr_db, ranges_m = rng.uniform(*(FAINT_DB if is_faint else KINDS[kind][1])), [middle_m]
    if kind == "crowd" or (kind in PEOPLE and profile.samples > 1 and rng.random() < 0.12):
        spread_m = 0.04 if kind == "crowd" else 0.9
        ranges_m += list(middle_m + rng.uniform(-spread_m, spread_m, rng.integers(1, 3)))
    for range_m in ranges_m:
        frames += echo(rng, profile, getattr(things, kind)(rng, time_s), range_m, snr_db)
        kind, snr_db = "crowd" if kind == "crowd" else "chest", snr_db - rng.uniform(-2, 5)
    return frames, ranges_m


def labelled(sources, ranges_m, is_people):
    """The sources whose truth is plain. Each person is the strongest source at their range."""
    unclaimed = list(ranges_m)
    for source in sources:
        near = [range_m for range_m in unclaimed if abs(range_m - source.range_m) < 0.4]
        if is_people and near:
            unclaimed.remove(min(near, key=lambda range_m: abs(range_m - source.range_m)))
            yield source, True
        elif not is_people or source.rank:
            yield source, False


def examples(rng, kind):
    """The examples of one scene, searched at three moments, and their features' names."""
    is_long = kind in ("chest", "sheet", "bush", "drift") and rng.random() < 0.13
    is_faint, profile = is_long and rng.random() < 0.7, radar(rng)
    edges_s = LONG_EDGES_S if is_long else SHORT_EDGES_S
    ends_s = [things.log_uniform(rng, *span_s) for span_s in pairwise(edges_s)]
    time_s = np.arange(int(ends_s[-1] * profile.frame_rate_hz)) / profile.frame_rate_hz
    frames, ranges_m = scene(rng, kind, profile, time_s, is_faint)
    downconvert = Downconverter(profile)
    cells, inner = downconvert(frames), downconvert.inner
    grid = Grid.of(profile, downconvert, np.ones(inner.stop - inner.start, bool))
    history = History(profile, cells.shape[1], 0.0, TUNING.history)
    searcher = Searcher(grid, DetectorSettings().false_alarms_per_day, TUNING.search)
    may_drift = kind == "drift" or profile.samples == 1 or rng.random() < 0.1
    none, start = np.zeros(cells.shape[1], np.float32), 0
    white = none + 30 * (rng.random() < 0.4)  # A still echo allows this much noise from jitter.
    for stop in time_s.searchsorted(ends_s):
        history.extend(Block(time_s[start:stop], cells[start:stop] - cells[:8].mean(axis=0)))
        span, start = (history.long if is_long else history.short).recent(), stop
        errors = None if may_drift else np.zeros((len(span.rows), 4), np.float32)
        search = searcher.look(span, Leak(none, none, white, errors))
        for source, is_person in labelled(search.sources[:4], ranges_m, kind in PEOPLE):
            rules = TUNING.reading
            whole = Waveform.of_cosines(source.cosines, search.window.seconds, rules.waveform)
            if found := list(candidates(source, whole, search, grid, rules.candidates)):
                rows = np.array([list(one.features.values()) for one in found], np.float32)
                yield list(found[0].features), Example(rows, kind, is_person)


def some_examples(seed, scenes):
    rng, found, names = np.random.default_rng(seed), [], []
    for kind in rng.choice(list(KINDS), scenes, p=[share for share, _ in KINDS.values()]):
        for names, example in examples(rng, str(kind)):  # noqa: B007
            found.append(example)
    return names, found


def padded(found):
    """Features [examples, candidates, names], and which of the candidates are there."""
    is_there = np.arange(4) < np.array([len(one.features) for one in found])[:, None]
    x = np.zeros((*is_there.shape, found[0].features.shape[1]), np.float32)
    x[is_there] = np.concatenate([one.features for one in found])
    return x, is_there


def fit(names, found, rng):
    """Logistic loss on the sum of each example's candidates' odds, with weight decay, by Adam."""
    (x, is_there), y = padded(found), np.array([one.is_person for one in found])
    mean, scale = x[is_there].mean(axis=0), x[is_there].std(axis=0) + 0.01
    x = np.concatenate([np.clip((x - mean) / scale, -5, 5), np.ones_like(x[..., :1])], axis=-1)
    weights = [rng.normal(0, 0.1, (x.shape[-1], UNITS)), rng.normal(0, 0.15, UNITS + 1)]
    moments = [[np.zeros_like(w), np.full_like(w, 1e-4)] for w in weights]
    for epoch in range(EPOCHS):
        pace = 0.004 * (1 + math.cos(math.pi * epoch / EPOCHS))
        for rows in np.array_split(rng.permutation(len(x)), max(len(x) // BATCH, 1)):
            there, odds = is_there[rows], np.full((len(rows), 4), -np.inf)
            inputs = x[rows][there]
            units = np.c_[np.tanh(inputs @ weights[0]), np.ones(len(inputs))]
            odds[there] = units @ weights[1]
            total = np.logaddexp.reduce(odds, axis=1, keepdims=True)
            error = (special.expit(total) - y[rows, None]) / len(rows)
            error = (error * np.exp(odds - total))[there]
            back = np.outer(error, weights[1][:-1]) * (1 - units[:, :-1] ** 2)
            slopes = inputs.T @ back, units.T @ error
            for w, slope, (first, second) in zip(weights, slopes, moments, strict=True):
                first += 0.1 * (slope + DECAY * w - first)
                second += 0.002 * (slope**2 - second)
                w -= pace * first / (np.sqrt(second) + 1e-8)
    return breathing.Model(names, mean.astype(float), scale.astype(float), *weights)


def odds_of(model, found):
    x, is_there = padded(found)
    return np.logaddexp.reduce(np.where(is_there, model.log_odds(x), -np.inf), axis=1)


def staleness(model, names, found):
    """Each way in which fresh examples differ from those that a model was fitted to."""
    if names != model.names:
        return ["The features have other names, or another order."]
    rows = np.concatenate([one.features for one in found])
    shifts = np.abs(rows.mean(axis=0) - model.mean) / model.scale
    errors = np.mean((odds_of(model, found) > 0) != [one.is_person for one in found])
    print(f"The largest shift of a feature is {shifts.max():.2f}, and {errors:.1%} are misjudged.")
    moved = [name for name, shift in zip(names, shifts, strict=True) if shift > STALE_SHIFT]
    reasons = [f"The feature {name} has moved." for name in moved]
    return [*reasons, "Too many examples are misjudged."] if errors > STALE_ERRORS else reasons


def judge(model, found):
    odds = odds_of(model, found)
    print(f"Of {len(found)} sources that were held out, the share past log odds of 0, 2 and 4:")
    for kind in KINDS:
        chosen = [one.kind == kind and one.is_person == (kind in PEOPLE) for one in found]
        shares = (np.sum(odds[chosen] > least) / max(sum(chosen), 1) for least in (0, 2, 4))
        print(f"{kind:8}", *(f"{share:.4f}" for share in shares))


def save(model, path):
    table = {k: v if k == "names" else v.round(3).tolist() for k, v in model._asdict().items()}
    lines = (f'"{key}": {json.dumps(value)}'.replace("], ", "],\n") for key, value in table.items())
    path.write_text("{" + ",\n".join(lines) + "}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=60_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--output", type=Path, default=Path(breathing.__file__).with_suffix(".json")
    )
    parser.add_argument("--check", action="store_true", help="check the shipped model")
    options = parser.parse_args()
    jobs = [([options.seed, k], options.scenes // 20) for k in range(20)]
    parts = run_trials("scenes", some_examples, jobs)
    found = [example for _, some in parts for example in some]
    if options.check:
        reasons = staleness(breathing.shipped_model(), parts[0][0], found)
        sys.exit("\n".join([*reasons, "Refit the model."]) if reasons else 0)
    kept = len(found) * 9 // 10
    model = fit(parts[0][0], found[:kept], np.random.default_rng(options.seed))
    judge(model, found[kept:])
    save(model, options.output)


if __name__ == "__main__":
    main()
