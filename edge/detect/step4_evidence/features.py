"""Named features of a waveform, by which breaths differ from sway and from machines."""

import math

import numpy as np
import scipy

from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform
from edge.dsp.numeric import project_out, vertex
from edge.dsp.slowtime import orthonormal
from native.arrays import Real
from native.steps import power, quantile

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
MACHINE_HZ = 0.7  # A ventilator is as steady as a motor, but it never runs as fast as this.
LEAST_WANDER = 3.8  # Noise alone seldom leaves this many times its own level around a tone.
TONE_REST = 0.25  # Noise may hold this share of a faint tone's band.
_EDGES = np.array(list(BANDS.values())).T


def waveform_features(waveform: Waveform) -> dict[str, float]:
    """No feature depends on the waveform's sign, because the radar does not know it."""
    return _spectrum(waveform) | _shape(waveform) | _breaths(waveform) | _steadiness(waveform)


def is_a_motor(features: dict[str, float]) -> bool:
    """Whether a rhythm is too quick for a ventilator, and too steady for anything alive."""
    is_quick = features["log_rhythm_hz"] >= math.log(MACHINE_HZ)
    is_one_tone = features["log_wander_share"] < math.log(TONE_REST)
    return is_quick and is_one_tone and features["log_wander_over_flanks"] < math.log(LEAST_WANDER)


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


def _steadiness(waveform: Waveform) -> dict[str, float]:
    """What is left of a quick rhythm without one fixed tone. A fan's alias is all tone."""
    if waveform.rhythm_hz < MACHINE_HZ:
        return {"log_wander_over_flanks": 0.0, "log_wander_share": 0.0}
    samples, time_s = waveform.samples, np.arange(len(waveform.samples)) / RATE_HZ
    size = scipy.fft.next_fast_len(4 * len(samples), real=True)
    low, high = (round(share * waveform.rhythm_hz * size / RATE_HZ) for share in (0.5, 1.5))
    heights = power(scipy.fft.rfft(samples, size))[: round(waveform.top_hz * size / RATE_HZ) + 1]
    top = low + int(heights[low:high].argmax()) if len(heights) > low else len(heights) - 1
    turns = math.tau * RATE_HZ / size * vertex(heights, top) * time_s
    tone = orthonormal(np.array([np.cos(turns), np.sin(turns)]))
    rest = power(scipy.fft.rfft(project_out(tone, samples), size))[: len(heights)] + 1e-9
    reach = max(top // 16, 8)  # That is a sixteenth of the rate, or two lines of the spectrum.
    near = slice(max(top - reach, 0), top + reach + 1)
    flanks = float(quantile(rest[min(low, top) : high], 0.5)) + 0.3 * len(samples)
    return {
        "log_wander_over_flanks": math.log(min(rest[near].mean() / flanks + 0.3, 30)),
        "log_wander_share": math.log(rest[near].sum() / (heights[near].sum() + 1) + 0.003),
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
    names += ["depth_scatter", "interval_scatter"]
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
        _scatter(swings),
        _scatter(intervals),
    )
    return counted | {n: math.log(v + 0.03) for n, v in zip(names, values, strict=True)}


def _scatter(values: Real) -> float:
    return float(np.abs(values - values.sum() / len(values)).sum()) / max(len(values) - 1, 1)
