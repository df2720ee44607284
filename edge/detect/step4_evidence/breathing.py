"""Question 3: is it breathing? A small fitted model over named features of a waveform.

scripts/fit_breathing.py fits it to simulated chests and to things that sway: single.json for one
cell's waveform, and combined.json for a combination of cells, which flatters anything.
"""

import json
import math
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform
from native.arrays import Real
from native.steps import power

# Bands about the rhythm, as multiples of its frequency. Random sway falls off from the lowest
# frequencies; breathing has a trough below its rate, and harmonics above.
BANDS = {
    "far_below": (0.0, 0.4),
    "below": (0.4, 0.7),
    "lower_skirt": (0.7, 0.88),
    "band": (0.88, 1.12),
    "line": (0.97, 1.03),
    "upper_skirt": (1.12, 1.35),
    "above": (1.35, 1.75),
    "second": (1.75, 2.25),
    "past_second": (2.25, 2.75),
    "third": (2.75, 3.3),
    "far_above": (3.3, 7.0),
}
_EDGES = np.array(list(BANDS.values())).T


def features(waveform: Waveform, components: int = 0) -> dict[str, float]:
    """None of them depends on the waveform's sign, which the radar does not know."""
    freedom = {"log_components": math.log(components)} if components else {}
    return _spectrum(waveform) | _shape(waveform) | _breaths(waveform) | freedom


def _spectrum(waveform: Waveform) -> dict[str, float]:
    energy, freedom = waveform.energy(*(_EDGES * waveform.rhythm_hz))
    density = (energy + 1) / (freedom + 1)
    peak = density[list(BANDS).index("band")]
    return {
        "log_seconds": math.log(waveform.seconds),
        "log_rhythm_hz": math.log(waveform.rhythm_hz),
        "log_peak_over_noise": math.log(min(peak, 3e4)),
        **{
            f"log_{name}_over_peak": math.log(max(ratio, 1e-4))
            for name, ratio in zip(BANDS, (density / peak).tolist(), strict=True)
            if name != "band"
        },
    }


def _shape(waveform: Waveform) -> dict[str, float]:
    """Sway is Gaussian and looks the same backwards. A breath rises from rest and returns."""
    motion = waveform.smoothed[0]
    motion = (motion - motion.mean()) / (motion.std() + 1e-30)
    speed = np.diff(motion)
    speed /= speed.std() + 1e-30
    count, period = len(motion), RATE_HZ / waveform.rhythm_hz
    alike = scipy.fft.irfft(
        power(scipy.fft.rfft(motion, scipy.fft.next_fast_len(2 * count, real=True)))
    )[:count]
    alike /= np.maximum(count - np.arange(count), count / 2)

    def at(periods: float) -> Real:
        first = min(int(0.8 * periods * period), count - 1)
        return np.asarray(alike[first : max(int(1.25 * periods * period), first) + 1])

    squares, speed_squares = motion * motion, speed * speed
    return {
        "skew": min(abs(float(squares @ motion)) / count, 3.0),
        "log_kurtosis": math.log(float(squares @ squares) / count + 0.1),
        "speed_skew": min(abs(float(speed_squares @ speed)) / count, 3.0),
        "log_speed_kurtosis": math.log(float(speed_squares @ speed_squares) / count + 0.1),
        "alike_at_half_a_period": float(at(0.5).min()),
        "alike_at_one_period": float(at(1).max()),
        "alike_at_two_periods": float(at(2).max()),
    }


def _breaths(waveform: Waveform) -> dict[str, float]:
    time_s, levels = waveform.turns
    counted = {
        "log_turns": math.log(len(time_s) + 1),
        "log_turns_over_rhythm": math.log(
            (len(time_s) + 1) / (2 * waveform.rhythm_hz * waveform.seconds + 1)
        ),
    }
    names = ["rest_scatter", "crest_scatter", "return_miss", "depth_step", "interval_step"]
    names += ["least_interval_step", "steadier_stroke", "other_stroke", "stroke_contrast"]
    if len(time_s) < 4:
        return counted | dict.fromkeys(names, 0.0)
    swings, strokes = np.log(np.abs(np.diff(levels))), np.log(np.diff(time_s))
    depth, intervals = math.exp(swings.mean()), np.log(time_s[2:] - time_s[:-2])
    steps = np.abs(np.diff(swings))
    changes = np.sort(
        np.abs(intervals[2:] - intervals[:-2] if len(time_s) > 4 else np.diff(intervals))
    )
    values = (
        *sorted(_scatter(levels[k::2]) / depth for k in (0, 1)),
        *sorted(float(steps[k::2].mean()) for k in (0, 1)),
        float(changes.mean()),
        float(changes[: len(changes) // 2 + 1].mean()),
        *sorted(_scatter(strokes[k::2]) for k in (0, 1)),
        abs(float(strokes[::2].mean() - strokes[1::2].mean())),
    )
    return counted | {n: math.log(v + 0.03) for n, v in zip(names, values, strict=True)}


def _scatter(values: Real) -> float:
    return float(np.abs(values - values.sum() / len(values)).sum()) / max(len(values) - 1, 1)


class Model(NamedTuple):
    """One hidden layer of tanh units, on features that are centred and scaled."""

    names: list[str]
    mean: Real
    scale: Real
    hidden: Real  # [features + 1, units]; the last row is the bias
    output: Real  # [units + 1]

    def log_odds(self, rows: Real) -> Real:
        """Of breathing against other motion, for features [..., names]."""
        scaled = np.clip((rows - self.mean) / self.scale, -5, 5)
        units = np.tanh(scaled @ self.hidden[:-1] + self.hidden[-1])
        return np.asarray(units @ self.output[:-1] + self.output[-1])


@cache
def shipped_model(name: str) -> Model:
    table = json.loads((files("edge.detect.step4_evidence") / f"{name}.json").read_text())
    return Model(table["names"], *(np.array(table[key]) for key in Model._fields[1:]))


def log_odds(waveform: Waveform, components: int = 0) -> float:
    """`components` is how many were combined to make the waveform look like a chest, if any."""
    model, values = (
        shipped_model("combined" if components else "single"),
        features(waveform, components),
    )
    return float(model.log_odds(np.array([values[name] for name in model.names])))
