"""How things move. Each motion is a pure function of time, so a stream can last any length."""

import numpy as np

from hw.arrays import Mask, Real
from hw.errors import InputError
from hw.mock.breathing import Breaths, Trace
from hw.mock.scene import Breather, Pairs

RATE_VARIATION = 0.05
DEPTH_VARIATION = 0.1
HEART_VARIATION = 0.015
FIDGET_M = 0.03
EASE_S = 1.0
TURN_S, TURN_M = 4.0, 0.02  # Turning over takes this long, and shakes the body this much.
WALKING_ECHO = 6.0  # A whole body's echo is this many times a chest's.
WALK_M_S, STRIDE_HZ, STRIDE_M = 0.8, 1.8, 0.02
# GUSTINESS is the standard deviation of the logarithm of the wind's force.
GUSTS_HZ, GUSTINESS = 0.04, 0.6
EDDIES, SLOWEST_EDDY_HZ = 400, 0.04  # The eddies span two decades of frequency.
MOST_SLIPS, FIRST_SLIP_S, SLIP_S = 100, (3.0, 20.0), (0.1, 8.0)
BRANCH_DAMPING = (0.08, 0.45)  # These are shares of the critical damping.


class Wander:
    """Smooth random motion of unit deviation, with most of its power below `hertz`."""

    def __init__(self, rng: np.random.Generator, hertz: float, tones: int = 64) -> None:
        # Student's t with three degrees of freedom has the density 1 / (1 + f^2 / 3)^2.
        self._turn = 2 * np.pi * hertz * (np.abs(rng.standard_t(3, tones)) / np.sqrt(3) + 1e-3)
        self._phase = rng.uniform(0, 2 * np.pi, tones)
        self._size = np.full(tones, np.sqrt(2 / tones))

    def __call__(self, time_s: Real) -> Real:
        return np.asarray(np.cos(np.outer(time_s, self._turn) + self._phase) @ self._size)

    def integral(self, time_s: Real) -> Real:
        angle = np.outer(time_s, self._turn) + self._phase
        return np.asarray(np.sin(angle) @ (self._size / self._turn))


class Branch:
    """Motion of unit deviation: a damped spring in gusty wind.

    Branches with one `wind_seed` share the gusts, and half of the eddies' power.
    """

    def __init__(self, rng: np.random.Generator, wind_seed: int, hertz: float) -> None:
        wind = np.random.default_rng(wind_seed)
        self._gusts = Wander(wind, GUSTS_HZ)
        tones_hz = SLOWEST_EDDY_HZ * 100 ** wind.random(EDDIES)
        pushes = sum(source.standard_normal(2 * EDDIES).view(complex) for source in (wind, rng))
        ratio, damping = tones_hz / hertz, rng.uniform(*BRANCH_DAMPING)
        # The wind's spectrum is flat up to 1 Hz, and then falls by Kolmogorov's five thirds.
        sizes = np.sqrt(tones_hz / (1 + tones_hz ** (5 / 3))) / (
            1 - ratio**2 + 2j * damping * ratio
        )
        self._turn, self._sizes = 2 * np.pi * tones_hz, pushes * sizes
        self._sizes *= np.sqrt(2) / np.linalg.norm(self._sizes)

    def __call__(self, time_s: Real) -> Real:
        swing = (np.exp(1j * np.outer(time_s, self._turn)) @ self._sizes).real
        return np.asarray(swing * np.exp(GUSTINESS * self._gusts(time_s) - GUSTINESS**2))


class Slips:
    """Something that slips `hertz` times a second, by about 1 either way, and stays there."""

    def __init__(self, rng: np.random.Generator, hertz: float) -> None:
        # The first slip comes early, so that even a short scene has one.
        waits_s = np.append(rng.uniform(*FIRST_SLIP_S), rng.exponential(1 / hertz, MOST_SLIPS - 1))
        self._at_s, self._takes_s = (
            waits_s.cumsum(),
            np.exp(rng.uniform(np.log(SLIP_S[0]), np.log(SLIP_S[1]), MOST_SLIPS)),
        )
        self._sizes = rng.choice([-1, 1], MOST_SLIPS) * rng.lognormal(0, 0.4, MOST_SLIPS)

    def __call__(self, time_s: Real) -> Real:
        parts = np.clip((time_s[:, None] - self._at_s) / self._takes_s, 0, 1)
        return np.asarray(np.sin(np.pi / 2 * parts) ** 2 @ self._sizes)


def step(time_s: Real, at_s: float) -> Real:
    """A smooth rise from 0 to 1 over EASE_S, starting at `at_s`."""
    return np.asarray(np.sin(np.pi / 2 * np.clip((time_s - at_s) / EASE_S, 0, 1)) ** 2)


def during(time_s: Real, spells: Pairs) -> Real:
    """1 within each (start, seconds) and 0 outside, with smooth edges."""
    inside = np.zeros(len(time_s))
    first_s, last_s = time_s.min(), time_s.max()
    for start_s, seconds in spells:
        if start_s <= last_s and start_s + seconds + EASE_S >= first_s:
            inside += step(time_s, start_s) - step(time_s, start_s + seconds)
    return np.minimum(inside, 1)


def within(time_s: Real, spells: Pairs) -> Mask:
    """Which times lie in any (start, seconds)."""
    starts, lengths = np.reshape(spells, (-1, 2)).T
    since = time_s[:, None] - starts
    return np.asarray(((since >= 0) & (since < lengths)).any(axis=1))


class Chest:
    """One person's chest."""

    def __init__(self, person: Breather, rng: np.random.Generator) -> None:
        self.person = person
        rng = rng if person.seed is None else np.random.default_rng(person.seed)
        self._rate, self._depth = Wander(rng, 0.08), Wander(rng, 0.05)
        self._pulse, self._fidget = Wander(rng, 0.08), Wander(rng, 0.6)
        self._start = rng.uniform(0, 2 * np.pi, 2)
        # These get a random stream of their own, so that they do not change the rest of the scene.
        own = np.random.default_rng(self._start.view(np.uint64))
        self._sway = Wander(own, 0.05)
        self._uneven = None if person.pattern == "steady" else Breaths(person, own)
        self._trace = Trace(person) if person.trace_samples else None
        if person.trace and not self._trace:
            raise InputError(f"{person.trace} has not been read: give its trace_samples")

    @property
    def _walk_s(self) -> float:
        to_m = self.person.walks_to_m
        return 0.0 if to_m is None else abs(to_m - self.person.range_m) / WALK_M_S

    def breaths(self, time_s: Real) -> Real:
        """The breaths taken by each time, without counting holds."""
        person = self.person
        paced_s = time_s + person.variation * RATE_VARIATION * self._rate.integral(time_s)
        count = person.breaths_per_min * paced_s
        if person.final_breaths_per_min is not None:
            ramped_s = np.minimum(time_s, person.ramp_s)
            extra_s = ramped_s**2 / (2 * person.ramp_s) + time_s - ramped_s
            count += (person.final_breaths_per_min - person.breaths_per_min) * extra_s
        return np.asarray(count / 60)

    def breaths_in(self, seconds: float) -> float:
        """Breaths really taken from the start. Uneven ones run ahead of `breaths`, or behind."""
        counts = self.breaths(np.array([0, seconds]) + self.person.ahead_s) + self._start[0]
        first, last = map(self._uneven.taken if self._uneven else float, counts)
        return last - first

    def mean_rates(self, seconds: float) -> dict[str, float]:
        """The rates of breathing and of the heart from the start, as a scene's truth names them."""
        beats, minutes = np.ptp(self.beats(np.array([0, seconds]))), seconds / 60
        return {
            "breaths_per_min": self.breaths_in(seconds) / minutes,
            "heart_bpm": float(beats / minutes),
        }

    def beats(self, time_s: Real) -> Real:
        paced_s = time_s + self.person.variation * HEART_VARIATION * self._pulse.integral(time_s)
        return np.asarray(self.person.heart_bpm * paced_s / 60)

    def breath_m(self, time_s: Real) -> Real:
        """Displacement from breathing alone. Breathing out takes longer than breathing in."""
        person, time_s = self.person, time_s + self.person.ahead_s
        if self._trace:
            return -person.depth_m / 2**0.5 * self._trace(time_s)
        if self._uneven:
            count = self.breaths(time_s) + self._start[0]
            return -2 * person.depth_m * self._uneven(count, time_s)
        angle = 2 * np.pi * self.breaths(time_s) + self._start[0]
        overtones = 0.18 * np.sin(2 * angle + 1) + 0.05 * np.cos(3 * angle)
        depth_m = person.depth_m * (1 + person.variation * DEPTH_VARIATION * self._depth(time_s))
        return np.asarray(depth_m * (np.cos(angle) + person.harmonics * overtones))

    def displacement_m(self, time_s: Real) -> Real:
        person = self.person
        beat = 2 * np.pi * self.beats(time_s) + self._start[1]
        moved_m = self.breath_m(time_s) * (1 - during(time_s, person.holds))
        moved_m += person.heart_m * (np.cos(beat) + 0.3 * np.cos(2 * beat))
        if person.sway_m:
            moved_m += person.sway_m * self._sway(time_s)
        if person.stops_s is not None:
            moved_m *= 1 - step(time_s, person.stops_s)
        for at_s, metres in person.turns:
            part = np.clip((time_s - at_s) / TURN_S, 0, 1)
            moved_m += metres * part + TURN_M * self._fidget(time_s) * np.sin(np.pi * part)
        if person.walks_to_m is not None and person.leaves_s is not None:
            walked_s = np.clip(time_s - person.leaves_s, 0, self._walk_s)
            moved_m += np.sign(person.walks_to_m - person.range_m) * WALK_M_S * walked_s
            moved_m += STRIDE_M * np.sin(2 * np.pi * STRIDE_HZ * walked_s)
        if person.fidgets:
            moved_m += FIDGET_M * self._fidget(time_s) * during(time_s, person.fidgets)
        return np.asarray(moved_m)

    def presence(self, time_s: Real) -> Real:
        """The share of the full echo that reaches the radar."""
        person = self.person
        share = 1 - 0.99 * during(time_s, person.fades)
        if person.arrives_s:
            share *= step(time_s, person.arrives_s)
        if person.leaves_s is not None:
            share *= 1 - step(time_s, person.leaves_s + self._walk_s)
        if self._walk_s:
            share *= 1 + (WALKING_ECHO - 1) * step(time_s, person.leaves_s or 0.0)
        return np.asarray(share)
