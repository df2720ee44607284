"""Finds the tone on which one channel's echo rides, as it does behind a low-IF receiver."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from edge.dsp.numeric import vertex
from hw import InputError
from native.arrays import Complex, Real, Stored

LOWEST_TONE_HZ = 20.0  # Anything slower may be a chest's own Doppler shift.
LONGEST_FFT, AVERAGED = 2**21, 8
LINE_RATIO, MOST_LINES = 30.0, 4  # A line must be this many times the floor around it.
APART_HZ = 15.0  # A line's own sidebands lie within this distance of it.
MAINS_HZ, MAINS_SLACK, MAINS_HARMONICS = (50.0, 60.0), 0.004, 40
MOVING_HZ, BREATHING_HZ, QUIET_HZ = (0.05, 3.0), (0.1, 1.5), (8.0, 12.0)
# A line with less than this share of the motion at 0 Hz is the converter's distortion.
DISTORTION_SHARE = 1e-6
SURE_RATIO = 25.0  # Noise never gives a line that is this many times its floor.
# A step of the phase is a jump at this many times the usual largest. The filter that thins the
# samples spreads it over this many on each side.
JUMP_RATIO, JUMP_SPREAD = 5.0, 8

Probe = Callable[[float], tuple[Complex, float]]
"""It gives the first minutes, mixed down from a frequency and thinned, and their rate."""


class _Candidate(NamedTuple):
    hertz: float
    motion: float  # This is the strongest slow line around it, over the noise.
    rhythm: float  # This is the strongest line at a breathing rate, over its surroundings.
    is_hum: bool
    power: float  # This is the power of all that lies around it.
    moving_power: float  # This is that power without what stands still.


def tone_of(samples: Iterable[Stored], rate_hz: float, probe: Probe) -> float:
    """The frequency at which something breathes, or else at which the echo must lie."""
    if not (lines := _lines(samples, rate_hz)):
        return 0.0
    direct, *tones = [_tried(*line, probe) for line in [(0.0, False), *lines]]
    best = max([direct, *tones], key=lambda one: one.rhythm)
    if best.rhythm > SURE_RATIO:  # A tone's image and its harmonics breathe too, but less.
        return next(one for one in [*tones, direct] if one.rhythm > best.rhythm / 10).hertz
    faintest = DISTORTION_SHARE * direct.moving_power
    if not (tones := [tone for tone in tones if tone.power > faintest and not tone.is_hum]):
        return 0.0
    moving = [one for one in [direct, *tones] if one.motion > SURE_RATIO]
    if direct in moving and len(moving) > 1:
        raise InputError(
            f"its echo may lie at 0 Hz, or ride on the tone at {moving[1].hertz:.0f} Hz: "
            f"give --tone 0 or --tone {moving[1].hertz:.0f}"
        )
    return (moving or tones)[0].hertz


def refined(hertz: float, probe: Probe) -> float:
    """The frequency at which a tone's phase stands still. A deep breath can hide its own line."""
    samples, rate_hz = probe(hertz)
    if not hertz or len(samples) < 2:
        return hertz
    steps = np.angle(samples[1:] * samples[:-1].conj())
    # Where samples were lost, the phase jumps. A jump says nothing of the frequency.
    usual = np.median(steps)
    is_jump = np.abs(steps - usual) > JUMP_RATIO * np.quantile(np.abs(steps - usual), 0.9)
    is_jump = np.convolve(is_jump, np.ones(2 * JUMP_SPREAD + 1))[JUMP_SPREAD:-JUMP_SPREAD] > 0
    phase = np.append(0, np.where(is_jump, usual, steps).cumsum())
    return hertz + float(np.polyfit(np.arange(len(phase)) / rate_hz, phase, 1)[0]) / (2 * np.pi)


def _lines(samples: Iterable[Stored], rate_hz: float) -> list[tuple[float, bool]]:
    """The strongest lines of the spectrum, and whether each may be the mains' hum."""
    size = min(2 ** int(np.ceil(np.log2(rate_hz))), LONGEST_FFT)
    powers, is_real = _spectrum(samples, size)
    hertz, apart = np.fft.fftfreq(size, 1 / rate_hz), max(round(APART_HZ * size / rate_hz), 4)
    left = powers * ((hertz if is_real else np.abs(hertz)) >= LOWEST_TONE_HZ)
    lines: list[tuple[float, bool]] = []
    for _ in range(4 * MOST_LINES):
        top = int(left.argmax())
        about = np.take(powers, range(top - 4 * apart, top + 4 * apart + 1), mode="wrap")
        is_peak = left[top] >= about[3 * apart : 5 * apart + 1].max()
        if is_peak and left[top] > LINE_RATIO * np.median(about) and len(lines) < MOST_LINES:
            found_hz = hertz[top] + (vertex(about, 4 * apart) - 4 * apart) * rate_hz / size
            # Hum has a mirror image at the negative frequency. A tone in I and Q has none.
            has_mirror = powers[-top] > powers[top] / 10
            lines.append((float(found_hz), bool(has_mirror and _is_mains(found_hz))))
        np.put(left, range(top - apart, top + apart + 1), 0, mode="wrap")
    return lines


def _spectrum(samples: Iterable[Stored], size: int) -> tuple[Real, bool]:
    powers, taken, rest, window = np.zeros(size), 0, np.zeros(0), np.hanning(size)
    for chunk in samples:
        rest = np.concatenate([rest, np.nan_to_num(chunk[:, 0], posinf=0, neginf=0)])
        while len(rest) >= size and taken < AVERAGED:
            part, rest, taken = rest[:size], rest[size:], taken + 1
            powers += np.abs(np.fft.fft((part - part.mean()) * window)) ** 2
        if taken == AVERAGED:
            break
    return powers, not np.iscomplexobj(rest)


def _is_mains(hertz: float) -> bool:
    multiples = [abs(hertz) / mains_hz for mains_hz in MAINS_HZ]
    return any(m < MAINS_HARMONICS and abs(m - round(m)) < MAINS_SLACK * m for m in multiples)


def _tried(hertz: float, is_hum: bool, probe: Probe) -> _Candidate:
    hertz = refined(hertz, probe)
    samples, rate_hz = probe(hertz)
    window = np.blackman(len(samples) + 2)[1:-1]
    powers = np.abs(np.fft.fft((samples - samples @ window / window.sum()) * window)) ** 2
    powers = (powers + np.roll(powers[::-1], 1))[: len(powers) // 2]  # This adds both sidebands.
    offsets_hz = np.arange(len(powers)) * rate_hz / len(samples)

    def within(low_hz: float, high_hz: float) -> Real:
        return np.asarray(powers[(low_hz <= offsets_hz) & (offsets_hz <= high_hz)])

    if not (len(within(*BREATHING_HZ)) > 4 and len(within(*QUIET_HZ))):
        return _Candidate(hertz, 0.0, 0.0, is_hum, math.inf, 0.0)  # It is too short to tell.
    noise = max(float(np.median(within(*QUIET_HZ))), 1e-12 * powers.max(), 1e-30)
    rhythms = [
        power / max(noise, *(_low(within(a * at_hz, b * at_hz)) for a, b in ((0.4, 1), (1, 2))))
        for at_hz, power in zip(offsets_hz, powers, strict=True)
        if BREATHING_HZ[0] <= at_hz <= BREATHING_HZ[1]
    ]
    motion, power = float(within(*MOVING_HZ).max()) / noise, float(np.mean(np.abs(samples) ** 2))
    return _Candidate(hertz, motion, float(max(rhythms)), is_hum, power, float(samples.var()))


def _low(powers: Real) -> float:
    return float(np.quantile(powers, 0.4))
