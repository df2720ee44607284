"""Breathing as people do it: one breath after another, none like the last."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hw.arrays import Real
from hw.mock.scene import Breather

# Breaths are drawn this many at a time, each run from a seed of its own, so that the motion is a
# pure function of time.
RUN = 64
# These are multiples of the usual depth and interval.
SIGH_DEPTH, SIGH_INTERVAL, PAUSE_INTERVAL = 2.3, 1.7, 3.0
GASP_S = (1.2, 3.0)
CHEYNE_STOKES_S = (45.0, 90.0)  # One cycle of this pattern lasts between these times.


class Unevenness(NamedTuple):
    """How uneven a pattern is: standard deviations of logarithms, and the chances of rare
    events.
    """

    interval: float
    depth: float
    rest: float  # The level that a breath falls back to varies by this share of its depth.
    sighs: float
    pauses: float


# In 90 real traces from belts and impedance leads, intervals varied by 16% at the median.
PATTERNS = {
    "natural": Unevenness(0.14, 0.18, 0.05, 0.012, 0.008),
    "cheyne-stokes": Unevenness(0.08, 0.1, 0.03, 0.0, 0.0),
    "ataxic": Unevenness(0.45, 0.45, 0.04, 0.02, 0.03),
    "gasping": Unevenness(0.22, 0.3, 0.02, 0.0, 0.0),
}


class Breaths:
    """One person's breaths. Time is given as `count`: the breaths that a metronome has taken."""

    def __init__(self, person: Breather, rng: np.random.Generator) -> None:
        self._person, self._seed = person, int(rng.integers(2**63))
        self._uneven = Unevenness(*(person.variation * x for x in PATTERNS[person.pattern]))
        self._memory = rng.uniform(0, 0.8)  # This is the correlation of one breath with the next.
        self._rise = rng.uniform(0.25, 0.55)  # Breathing in takes this share of a breath.
        self._bend = rng.uniform(0.55, 1.1)  # Below 1, breathing out starts fast and tails off.
        # A breath lasts at most this many usual intervals. Then the chest rests.
        self._longest = rng.uniform(0.65, 1.4)
        if person.pattern == "gasping":
            self._longest = rng.uniform(*GASP_S) * person.breaths_per_min / 60
        self._swell_s, self._swell_turn = rng.uniform(*CHEYNE_STOKES_S), rng.uniform(0, 2 * np.pi)
        self._run = lru_cache(maxsize=4)(self._draw)

    def __call__(self, count: Real, time_s: Real) -> Real:
        """The chest's expansion, about 0 at rest and 1 after an ordinary breath in."""
        expansion, runs = np.empty(len(count)), np.floor(count / RUN)
        for run in np.unique(runs):
            expansion[runs == run] = self._within(int(run), count[runs == run] - run * RUN)
        if self._person.pattern == "cheyne-stokes":
            swell = np.sin(2 * np.pi * time_s / self._swell_s + self._swell_turn)
            expansion *= 1.4 * np.maximum(swell + 0.15, 0)
        return expansion

    def taken(self, count: float) -> float:
        """The breaths that this person has really taken by then."""
        run, within = divmod(count, RUN)
        return run * RUN + float(np.interp(within, self._run(int(run))[0], np.arange(RUN + 1)))

    def _within(self, run: int, count: Real) -> Real:
        starts, depths, rests = self._run(run)
        breath = np.minimum(starts.searchsorted(count, "right") - 1, RUN - 1)
        lasts = np.minimum(np.diff(starts)[breath], self._longest)
        part = np.minimum((count - starts[breath]) / lasts, 1)
        out = np.maximum((part - self._rise) / (1 - self._rise), 0) ** self._bend
        turn = np.pi * (np.minimum(part / self._rise, 1) + out)
        return np.asarray(depths[breath] * (1 - np.cos(turn)) / 2 + np.interp(count, starts, rests))

    def _draw(self, run: int) -> tuple[Real, Real, Real]:
        """When each breath of a run starts, its depth, and the level that it starts from."""
        rng, uneven = np.random.default_rng([self._seed, run % 2**63]), self._uneven
        draws = rng.standard_normal((RUN + 1, 3))
        for before, now in pairwise(draws):
            now[:] = self._memory * before + np.sqrt(1 - self._memory**2) * now
        intervals = np.exp(uneven.interval * draws[1:, 0])
        depths = np.exp(uneven.depth * (0.4 * draws[1:, 0] + 0.9 * draws[1:, 1]))
        sighs, pauses = rng.random(RUN) < uneven.sighs, rng.random(RUN) < uneven.pauses
        depths[sighs] *= SIGH_DEPTH
        intervals *= np.where(sighs, SIGH_INTERVAL, 1) * np.where(pauses, PAUSE_INTERVAL, 1)
        starts = np.concatenate([[0], intervals.cumsum()]) * RUN / intervals.sum()
        rests = uneven.rest * draws[:, 2]
        rests[[0, -1]] = 0  # The runs join at rest.
        return starts, depths, rests


class Trace:
    """A recorded breath, played forwards and then backwards without end, at unit deviation."""

    def __init__(self, person: Breather) -> None:
        samples = np.array(person.trace_samples)
        samples = np.concatenate([samples, samples[::-1]])
        self._samples = (samples - samples.mean()) / samples.std()
        self._rate_hz = person.trace_rate_hz

    def __call__(self, time_s: Real) -> Real:
        count = len(self._samples)
        place = time_s * self._rate_hz % count
        before = place.astype(int) % count
        first, second = self._samples[before], self._samples[(before + 1) % count]
        return np.asarray(first + place % 1 * (second - first))
