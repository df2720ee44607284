#!/usr/bin/env python3
"""Refit one of the two models in edge/detect/step4_evidence/ that tell breathing from other motion.

    scripts/fit_breathing.py single
    scripts/fit_breathing.py combined

It sees only simulated waveforms, and the same seed gives the same model. It takes a few minutes.
"""

import argparse
import json
import math
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import fft, signal, special

from edge.detect.step3_sources.sources import SourceRules
from edge.detect.step3_sources.window import WindowRules
from edge.detect.step4_evidence import breathing
from edge.detect.step4_evidence.body import BodyRules, chest_cosines, is_body
from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform, WaveformRules
from edge.dsp.slowtime import detrend
from edge.study.trials import run_trials
from hw.mock import Breather
from hw.mock.motion import Chest

UNITS, DECAY, EPOCHS, BATCH = 32, 2e-5, 60, 256
PATTERNS = {"steady": 0.2, "natural": 0.56, "ataxic": 0.12, "gasping": 0.06, "cheyne-stokes": 0.06}


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def sway(rng, count, corner_hz, order):
    """Gaussian motion of unit deviation, whose spectrum falls off above a corner."""
    hertz = fft.rfftfreq(3 * count, 1 / RATE_HZ)
    gain = (1 + (hertz / corner_hz) ** 2) ** (-order / 2)
    motion = fft.irfft(fft.rfft(rng.standard_normal(3 * count)) * gain, 3 * count)
    return (motion / motion.std())[:count]


def twitches(rng, count, every_s):
    """A few jolts, each of which may leave the body somewhere else."""
    motion, time_s = np.zeros(count), np.arange(count) / RATE_HZ
    for _ in range(rng.poisson(count / RATE_HZ / every_s)):
        since = (time_s - rng.uniform(0, time_s[-1])) / log_uniform(rng, 0.3, 3)
        motion += np.exp(-(since**2)) * sway(rng, count, 0.7, 2) * log_uniform(rng, 0.5, 3)
        motion += rng.normal(0, 0.5) * np.tanh(since)
    return motion


def chest(rng):
    """Five minutes of one person's chest."""
    pattern = rng.choice(list(PATTERNS), p=list(PATTERNS.values()))
    usual = float(np.clip(rng.lognormal(math.log(17), 0.42), 5, 60))
    per_min = {"gasping": rng.uniform(3, 8), "ataxic": rng.uniform(6, 22)}.get(
        pattern, log_uniform(rng, 3, 92) if rng.random() < 0.25 else usual
    )
    holds = [(rng.uniform(0, 300), rng.uniform(4, 25)) for _ in range(rng.poisson(0.7))]
    person = Breather(
        range_m=1,
        pattern=pattern,
        breaths_per_min=per_min,
        final_breaths_per_min=per_min * log_uniform(rng, 0.4, 2) if rng.random() < 0.3 else None,
        ramp_s=rng.uniform(10, 300),
        variation=log_uniform(rng, 0.4, 2.6) if pattern == "natural" else rng.uniform(0.5, 1.3),
        harmonics=rng.uniform(0, 1.6),
        heart_bpm=max(rng.uniform(50, 130), 2 * per_min),
        heart_m=log_uniform(rng, 5e-5, 7e-4),
        holds=tuple(holds),
    )
    motion = Chest(person, rng).displacement_m(np.arange(300 * RATE_HZ + 1) / RATE_HZ)
    return (motion - motion.mean()) / motion.std()


def body(rng, breath, count):
    """A piece of that, with all else that a body does."""
    start, rows = rng.integers(len(breath) - count), np.arange(count)
    motion = breath[start : start + count].copy()
    if rng.random() < 0.3:  # the belly follows the chest, with or against it
        motion += rng.uniform(-0.7, 0.7) * np.interp(rows - rng.uniform(1, 7), rows, motion)
    if rng.random() < 0.15:  # a belt, or a soft belly, shows the change and not the level
        motion -= signal.lfilter([0.08], [1, -0.92], motion)
    motion /= motion.std() + 0.05
    if rng.random() < 0.5:  # the trunk's muscles work
        motion += log_uniform(rng, 0.05, 0.8) * sway(rng, count, log_uniform(rng, 0.05, 0.7), 2)
    if rng.random() < 0.4:  # the body sags or leans
        motion += log_uniform(rng, 0.3, 5) * sway(rng, count, log_uniform(rng, 0.008, 0.04), 2)
    return motion + (twitches(rng, count, 25) if rng.random() < 0.4 else 0)


def other(rng, count):
    """Foliage and sheeting in steady or gusty wind, settling debris, a body that only fidgets."""
    motion = sway(rng, count, log_uniform(rng, 0.04, 0.9), rng.choice([1, 2, 2, 2, 2, 3]))
    kind = rng.random()
    if kind < 0.2:
        motion *= np.exp(rng.uniform(0.2, 0.7) * sway(rng, count, 0.03, 2))
    elif kind < 0.35:
        motion = log_uniform(rng, 0.01, 0.5) * motion + twitches(rng, count, 25)
    return motion / motion.std()


def received(rng, motion, seconds):
    """As a cell's main axis shows it: bent by the carrier, cut about, and in noise."""
    if rng.random() < 0.45:
        echo = np.exp(1j * log_uniform(rng, 0.2, 1.4) * motion / motion.std())
        echo -= echo.mean()
        motion = (echo * np.exp(-0.5j * np.angle(echo @ echo))).real
    motion = motion - motion.mean()
    if rng.random() < 0.15:
        start = rng.integers(len(motion))
        motion[start : start + round(RATE_HZ * rng.uniform(1.5, min(8, seconds / 4)))] = 0
    cosines = fft.dct(detrend(motion), norm="ortho")
    top_hz = 1.5 if seconds > 60 else rng.choice([1.0, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5])
    cosines = cosines[: round(2 * seconds * top_hz)]
    first = WindowRules().first_cosine(seconds)
    snr_db = rng.uniform(7, 30) if rng.random() < 0.45 else rng.uniform(25, 60)
    cosines *= math.sqrt(2 * 10 ** (snr_db / 10) * seconds / 30 / (cosines[first:] ** 2).sum())
    if cosines[first:] @ cosines[first:] < 45:
        return None  # the energy test would not have found it
    cosines += rng.standard_normal(len(cosines))
    cosines[:first] = 0
    return Waveform.of_cosines(cosines, seconds, WaveformRules())


def single(seed, count):
    rng, rows, breath = np.random.default_rng(seed), [], None
    while len(rows) < count:
        seconds = rng.choice(
            [log_uniform(rng, 8, 60), 60, log_uniform(rng, 61, 300)], p=[0.65, 0.2, 0.15]
        )
        is_chest, samples = len(rows) % 2, round(seconds * RATE_HZ)
        breath = chest(rng) if breath is None or rng.random() < 0.08 else breath
        motion = body(rng, breath, samples) if is_chest else other(rng, samples)
        if waveform := received(rng, motion, samples / RATE_HZ):
            rows.append((breathing.features(waveform.trimmed()), is_chest))
    return rows


def reflectors(rng, breath, count):
    """The phases [time, reflectors] of a body that breathes so, or with no breath, of a bush."""
    if breath is None:
        order, corner_hz = rng.choice([1, 2, 2, 2, 3]), log_uniform(rng, 0.06, 0.8)
        wind, many = sway(rng, count, corner_hz, order), rng.integers(1, 10)
        gusts = np.exp(rng.choice([0, 0, 0.5]) * sway(rng, count, 0.03, 2))
        motions = [sway(rng, count, corner_hz, order) + rng.random() * wind for _ in range(many)]
        jolts = twitches(rng, count, 20) if many == 1 or rng.random() < 0.15 else 0
        return np.transpose([log_uniform(rng, 0.15, 1) * (x * gusts + jolts) for x in motions])
    lean = log_uniform(rng, 0.1, 2) * sway(rng, count, log_uniform(rng, 0.01, 0.1), 2)
    chest = body(rng, breath, count)
    phases = [lean + log_uniform(rng, 0.15, 1) * chest]
    for _ in range(rng.integers(0, 6)):  # the belly, the head and the limbs
        own = sway(rng, count, log_uniform(rng, 0.02, 0.4), 2) + twitches(rng, count, 30)
        phases.append(
            rng.random() * lean + log_uniform(rng, 0.05, 1) * own + rng.normal(0, 0.2) * chest
        )
    return np.transpose(phases)


def combined(seed, count):
    rng, rows, breath, rules = np.random.default_rng(seed), [], None, SourceRules()
    while len(rows) < count:
        is_chest, span_s = len(rows) % 2, rng.choice(BodyRules().spans_s)
        breath = chest(rng) if breath is None or rng.random() < 0.04 else breath
        phases = reflectors(rng, breath if is_chest else None, round(span_s * RATE_HZ))
        many = phases.shape[1]
        shapes = np.exp(-0.25 * (np.arange(13) - rng.uniform(2, 10, (many, 1))) ** 2)
        cells = np.exp(1j * (phases + rng.uniform(0, 7, many))) * rng.rayleigh(1, many) @ shapes
        terms = fft.dct(detrend(cells).view(float), axis=0, norm="ortho")[: round(5 * span_s)]
        terms *= 10 ** (rng.uniform(30, 62) / 20) / np.linalg.norm(terms)
        terms += rng.standard_normal(terms.shape)
        left, sizes, _ = np.linalg.svd(terms, full_matrices=False)
        kept = sizes**2 > rules.cancelling.component_share * sizes[0] ** 2 + 4 * len(terms)
        parts = fft.idct((left * sizes)[:, kept][:, : rules.most_components], axis=0, norm="ortho")
        if parts.size and is_body(parts, 5, BodyRules()):
            cosines = chest_cosines(parts, 5, span_s, BodyRules())
            waveform = Waveform.of_cosines(cosines, span_s, WaveformRules()).trimmed()
            rows.append((breathing.features(waveform, parts.shape[1]), is_chest))
    return rows


MODELS = {"single": (single, 160_000), "combined": (combined, 60_000)}


def fit(names, x, y, rng):
    """Logistic loss with weight decay, by Adam."""
    mean, scale = x.mean(axis=0), x.std(axis=0)
    x = np.c_[np.clip((x - mean) / scale, -5, 5), np.ones(len(x))]
    weights = [rng.normal(0, 0.15, (x.shape[1], UNITS)), rng.normal(0, 0.15, UNITS + 1)]
    moments = [[np.zeros_like(w), np.full_like(w, 1e-4)] for w in weights]
    for epoch in range(EPOCHS):
        pace = 0.004 * (1 + math.cos(math.pi * epoch / EPOCHS))
        for rows in np.array_split(rng.permutation(len(x)), len(x) // BATCH):
            units = np.c_[np.tanh(x[rows] @ weights[0]), np.ones(len(rows))]
            error = (special.expit(units @ weights[1]) - y[rows]) / len(rows)
            back = np.outer(error, weights[1][:-1]) * (1 - units[:, :-1] ** 2)
            slopes = x[rows].T @ back, units.T @ error
            for w, slope, (first, second) in zip(weights, slopes, moments, strict=True):
                first += 0.1 * (slope + DECAY * w - first)
                second += 0.002 * (slope**2 - second)
                w -= pace * first / (np.sqrt(second) + 1e-8)
    return breathing.Model(names, mean, scale, *weights)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("--examples", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--output", type=Path)
    options = parser.parse_args()
    examples, count = MODELS[options.model]
    output = options.output or Path(breathing.__file__).with_name(f"{options.model}.json")
    jobs = [([options.seed, k], (options.examples or count) // 20) for k in range(20)]
    rows = [row for rows in run_trials("waveforms", examples, jobs) for row in rows]
    names = list(rows[0][0])
    x, y = np.array([list(row.values()) for row, _ in rows]), np.array([y for _, y in rows])
    kept = len(y) * 9 // 10
    model = fit(names, x[:kept], y[:kept], np.random.default_rng(options.seed))
    odds, truth = model.log_odds(x[kept:]), y[kept:] == 1
    print(f"On {len(truth)} waveforms that were held out, the share that passes each log odds:")
    for least in (0, 2, 3, 4, 5):
        chests, others = (np.mean(odds[kind] > least) for kind in (truth, ~truth))
        print(f"{least}: chests {chests:.3f}, others {others:.4f}")
    table = {"names": names} | {
        k: v.round(4).tolist() for k, v in list(model._asdict().items())[1:]
    }
    lines = (f'"{key}": {json.dumps(value)}'.replace("], ", "],\n") for key, value in table.items())
    output.write_text("{" + ",\n".join(lines) + "}\n")


if __name__ == "__main__":
    main()
