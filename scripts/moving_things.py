"""What fit_breathing.py learns from: people, and other things that move, as sets of reflectors.

Each kind is a function of a random generator and the frames' times. It returns its reflectors, the
chest first if it has one. Distances are in metres from the thing's own range.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from hw.mock import Breather
from hw.mock.motion import Chest

PATTERNS = {"steady": 0.24, "natural": 0.54, "ataxic": 0.11, "gasping": 0.05, "cheyne-stokes": 0.06}


class Reflector(NamedTuple):
    path_m: np.ndarray
    size: float | np.ndarray = 1.0


def log_uniform(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def filtered_noise(rng, time_s, gain, envelope=1.0):
    """Gaussian motion of unit deviation, through a filter whose gain is a function of hertz."""
    size = fft.next_fast_len(3 * len(time_s), real=True)
    noise = rng.standard_normal(size) * np.resize(envelope, size)
    motion = fft.irfft(fft.rfft(noise) * gain(fft.rfftfreq(size, time_s[1])), size)
    return (motion / motion.std())[: len(time_s)]


def sway(rng, time_s, corner_hz, order=2):
    return filtered_noise(rng, time_s, lambda hertz: (1 + (hertz / corner_hz) ** 2) ** (-order / 2))


def twitches(rng, time_s, every_s):
    """A few jolts, each of which may leave the body somewhere else."""
    motion = np.zeros(len(time_s))
    for _ in range(rng.poisson(time_s[-1] / every_s)):
        since = (time_s - rng.uniform(0, time_s[-1])) / log_uniform(rng, 0.3, 3)
        motion += np.exp(-(since**2)) * sway(rng, time_s, 0.7) * log_uniform(rng, 0.5, 3)
        motion += rng.normal(0, 0.5) * np.tanh(since)
    return motion


def speech(rng, time_s):
    """Someone who calls or talks snatches each breath, and lets it out over a phrase."""
    count, usual_s = int(time_s[-1]) + 12, rng.uniform(2.5, 5.5)
    strokes_s = np.c_[rng.uniform(0.4, 1.6, count), usual_s * rng.lognormal(0, 0.4, count)]
    levels = np.c_[rng.normal(1, 0.22, count), rng.normal(0, 0.22, count)]
    motion = np.interp(time_s + 10, strokes_s.cumsum(), levels.ravel())
    return signal.filtfilt(*signal.butter(2, 1.3, fs=1 / time_s[1]), motion)


def breath(rng, time_s):
    """A chest's motion, of unit deviation."""
    pattern = rng.choice(list(PATTERNS), p=list(PATTERNS.values()))
    usual = float(np.clip(rng.lognormal(math.log(17), 0.42), 5, 60))
    per_min = {"gasping": rng.uniform(3, 8), "ataxic": rng.uniform(6, 22)}.get(
        pattern, log_uniform(rng, 3, 92) if rng.random() < 0.25 else usual
    )
    person = Breather(
        range_m=1,
        pattern=pattern,
        breaths_per_min=per_min,
        final_breaths_per_min=per_min * log_uniform(rng, 0.4, 2) if rng.random() < 0.2 else None,
        ramp_s=rng.uniform(10, 300),
        variation=log_uniform(rng, 0.4, 2.6) if pattern == "natural" else rng.uniform(0.3, 1.3),
        harmonics=rng.uniform(0, 1.6),
        heart_bpm=max(rng.uniform(50, 130), 2 * per_min),
        heart_m=log_uniform(rng, 5e-5, 7e-4),
        holds=tuple((rng.uniform(0, 300), rng.uniform(4, 25)) for _ in range(rng.poisson(0.7))),
    )
    pace, depth, kind = np.ones(len(time_s)), 1.0, rng.random()
    if kind < 0.22 and pattern == "natural":  # real traces change pace and depth within a minute
        pace = np.exp(rng.uniform(0.1, 0.45) * sway(rng, time_s, 0.03))
        depth = np.exp(rng.uniform(0.1, 0.7) * sway(rng, time_s, 0.03))
    if kind > 0.95:
        motion = speech(rng, time_s)
    else:
        motion = Chest(person, rng).displacement_m(pace.cumsum() * time_s[1])
    motion = depth * (motion - np.median(motion))
    if rng.random() < 0.18:  # a belt, or a soft belly, shows the change and not the level
        motion = signal.lfilter(
            *signal.butter(1, 0.1, "high", fs=1 / time_s[1]), motion - motion[0]
        )
    return motion / (motion.std() + 1e-9)


def chest(rng, time_s):
    """Someone who lies still: a chest, and perhaps a belly and further echoes."""
    motion, depth_m = breath(rng, time_s), log_uniform(rng, 0.0007, 0.006)
    rest = np.zeros(len(time_s))
    if rng.random() < 0.4:  # the trunk's muscles work
        rest += log_uniform(rng, 0.05, 0.7) * sway(rng, time_s, log_uniform(rng, 0.05, 0.7))
    if rng.random() < 0.3:  # the body sags or leans
        rest += log_uniform(rng, 0.3, 4) * sway(rng, time_s, log_uniform(rng, 0.008, 0.04))
    if rng.random() < 0.3:
        rest += twitches(rng, time_s, 30)
    parts = [Reflector(depth_m * (motion + rest))]
    if rng.random() < 0.3:
        late = np.interp(time_s - rng.uniform(0.1, 0.8), time_s, motion)
        path_m = rng.uniform(0.03, 0.25) + depth_m * (rng.uniform(-0.5, 1.5) * late + rest)
        parts.append(Reflector(path_m, rng.uniform(0.3, 1)))
    return with_multipath(rng, parts)


def body(rng, time_s):
    """Someone near enough for the head and the limbs to show, who does not keep still."""
    motion, depth_m = breath(rng, time_s), log_uniform(rng, 0.0004, 0.003)
    lean = log_uniform(rng, 0.0003, 0.006) * sway(rng, time_s, log_uniform(rng, 0.01, 0.1))
    shifts = log_uniform(rng, 0.0005, 0.008) * twitches(rng, time_s, 25)
    trunk = log_uniform(rng, 0.05, 0.6) * sway(rng, time_s, log_uniform(rng, 0.05, 0.5))
    parts = [Reflector(lean + shifts + depth_m * (motion + trunk))]
    for _ in range(rng.integers(1, 7)):
        own = sway(rng, time_s, log_uniform(rng, 0.02, 0.3)) + twitches(rng, time_s, 30)
        path_m = rng.uniform(0, 1.5) * (lean + shifts) + log_uniform(rng, 0.0001, 0.003) * own
        path_m += rng.normal(0, 0.18) + rng.normal(0, 0.3) * depth_m * motion
        parts.append(Reflector(path_m, rng.rayleigh(0.6)))
    return with_multipath(rng, parts)


def crowd(rng, time_s):
    """One of several people who lie calmly at one range."""
    person = Breather(
        range_m=1,
        pattern=rng.choice(["steady", "natural"]),
        breaths_per_min=log_uniform(rng, 9, 38),
        variation=rng.uniform(0.3, 1.1),
        depth_m=log_uniform(rng, 0.001, 0.005),
    )
    return [Reflector(Chest(person, rng).displacement_m(time_s))]


def with_multipath(rng, parts):
    paths = [(rng.uniform(0.2, 1.1), log_uniform(rng, 0.05, 0.6)) for _ in range(rng.poisson(0.6))]
    return parts + [
        Reflector(part.path_m + further_m, part.size * share)
        for further_m, share in paths
        for part in parts[:3]
    ]


def sheet(rng, time_s):
    """One thing in steady or gusty wind, or debris that settles."""
    motion = sway(rng, time_s, log_uniform(rng, 0.04, 0.9), rng.choice([1, 2, 2, 2, 2, 3]))
    kind = rng.random()
    if kind < 0.2:
        motion *= np.exp(rng.uniform(0.2, 0.7) * sway(rng, time_s, 0.03))
    elif kind < 0.35:
        motion = log_uniform(rng, 0.01, 0.5) * motion + twitches(rng, time_s, 25)
    return with_multipath(rng, [Reflector(log_uniform(rng, 0.0007, 0.008) * motion)])


def bush(rng, time_s):
    """Branches, each a damped spring that the wind drives. Some bushes are too limp to ring."""
    gusts = np.exp(rng.uniform(0, 0.7) * sway(rng, time_s, 0.03))
    corner_hz, size_m = log_uniform(rng, 0.3, 3), log_uniform(rng, 0.0005, 0.005)
    usual_hz, is_limp = log_uniform(rng, 0.3, 1.3), rng.random() < 0.2
    width_m, shared, wind_seed = rng.uniform(0.15, 0.6), rng.random(), rng.integers(2**32)
    parts = []
    for _ in range(rng.integers(2, 10)):
        natural_hz = usual_hz * rng.lognormal(0, 0.4)
        damping = rng.uniform(0.7, 2) if is_limp else log_uniform(rng, 0.09, 0.6)

        def gain(hertz, natural_hz=natural_hz, damping=damping):
            spring = 1 - (hertz / natural_hz) ** 2 + 2j * damping * hertz / natural_hz
            return 1 / spring / (1 + (hertz / corner_hz) ** 2) ** (5 / 12)

        common = filtered_noise(np.random.default_rng(wind_seed), time_s, gain, gusts)
        motion = shared * common + (1 - shared**2) ** 0.5 * filtered_noise(rng, time_s, gain, gusts)
        path_m = rng.uniform(-width_m, width_m) + size_m * rng.lognormal(0, 0.3) * motion
        parts.append(Reflector(path_m, rng.lognormal(0, 0.55)))
    return parts


def machine(rng, time_s):
    """Blades that the frame rate aliases to a quick breath. A motor's speed hardly wanders."""
    hertz = rng.uniform(0.75, 1.7) + log_uniform(rng, 1e-5, 3e-3) * sway(rng, time_s, 0.02)
    turn = 2 * np.pi * hertz.cumsum() * time_s[1] + rng.uniform(0, 7)
    motion = np.sin(turn) + rng.normal(0, 0.1) * np.sin(2 * turn + rng.uniform(0, 7))
    return with_multipath(rng, [Reflector(log_uniform(rng, 0.0001, 0.002) * motion)])


def walker(rng, time_s):
    """Someone on their feet, who shuffles to and fro."""
    path_m = log_uniform(rng, 0.05, 0.5) * sway(rng, time_s, log_uniform(rng, 0.03, 0.2), 3)
    stride = 2 * np.pi * rng.uniform(0.6, 1.8) * time_s + 2 * sway(rng, time_s, 0.1)
    parts = []
    for _ in range(rng.integers(1, 7)):
        swing_m = log_uniform(rng, 0.002, 0.06) * np.sin(stride + rng.uniform(0, 7))
        parts.append(Reflector(path_m + rng.normal(0, 0.15) + swing_m, rng.rayleigh(1)))
    return with_multipath(rng, parts)


def stir(rng, time_s):
    """A few seconds of motion in a still scene: a stone that slips, or the fringe of a walk."""
    since = (time_s - rng.uniform(0, time_s[-1])) / log_uniform(rng, 0.4, 2.5)
    motion = np.exp(-(since**2)) * sway(rng, time_s, log_uniform(rng, 0.3, 3))
    return with_multipath(rng, [Reflector(log_uniform(rng, 0.0005, 0.02) * motion)])


def drift(rng, time_s):
    """Still echoes, as a drifting time base and gain show them where that cannot be cancelled."""
    late, gain = (
        sway(rng, time_s, log_uniform(rng, 0.008, 0.06), rng.choice([1, 2, 2, 2, 3])) for _ in "ab"
    )
    late = late + log_uniform(rng, 0.01, 3) * rng.standard_normal(len(time_s))
    late_m, gain = log_uniform(rng, 1e-5, 0.001) * late, 1 + log_uniform(rng, 3e-4, 0.02) * gain
    return [
        Reflector(rng.uniform(-0.9, 0.9) + late_m, rng.lognormal(0, 1) * gain)
        for _ in range(rng.integers(1, 10))
    ]
