"""A family is a way of drawing scenes at random, and the share of them that must be right."""

import math
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edge.dsp.turns import RECENT_BREATHS, RECENT_S
from edge.settings import DetectorSettings
from edge.study.scenes import receiver
from edge.study.scorecard.truth import Someone, Truth
from hw import PROFILES, RadarProfile
from hw.arrays import Signal
from hw.mock import Breather, Scene, Simulator
from hw.mock.motion import Chest
from hw.mock.physical import PhysicalScene
from hw.mock.scene import Pairs

T = TypeVar("T")

# Both reach 9 m. The first is Shi's sampler, cut to a quarter of its data.
SAMPLER = replace(PROFILES["high-power"], samples=1024, sampler_phases=33)
MODULE = PROFILES["x4"]
MAGNITUDES = replace(MODULE, iq=False, carrier_hz=0)
MILLIMETRE = replace(MODULE, samples=30, frame_rate_hz=20, carrier_hz=60e9)
JITTER_PS = 2.0  # This is the usual receiver's, at 400 MHz.


def one_channel(carrier_hz: float, frame_rate_hz: float) -> RadarProfile:
    return RadarProfile(frame_rate_hz=frame_rate_hz, samples=1, carrier_hz=carrier_hz, iq=True)


class Case(NamedTuple):
    """`recorder` does to the frames [time, samples] what some recorders and receivers do."""

    scene: Scene | PhysicalScene
    truth: Truth
    settings: DetectorSettings = DetectorSettings()
    recorder: Callable[[Signal], Signal] = np.asarray


class Draw:
    """The chance behind one scene. Its family, the seed and its number fix all of it."""

    def __init__(self, family: str, seed: int, number: int) -> None:
        self._rng = np.random.default_rng([zlib.crc32(family.encode()), seed, number])
        self._turn = number

    def between(self, low: float, high: float) -> float:
        return float(self._rng.uniform(low, high))

    def in_ratio(self, low: float, high: float) -> float:
        """A value whose logarithm is uniform."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def in_turn(self, *options: T) -> T:
        """The scenes go through every combination of such choices, so that few cover them all."""
        self._turn, chosen = divmod(self._turn, len(options))
        return options[chosen]

    def keys_in_turn(self, *options: dict[str, Any]) -> dict[str, Any]:
        return self.in_turn(*options)

    def seed(self) -> int:
        return int(self._rng.integers(2**32))

    def person(self, **fixed: Any) -> Breather:
        """An adult who breathes naturally, and is plainly heard."""
        usual: dict[str, Any] = {
            "range_m": self.between(2, 6),
            "snr_db": self.between(30, 48),
            "breaths_per_min": self.between(11, 26),
            "depth_m": self.between(0.002, 0.005),
            "heart_bpm": self.between(58, 105),
            "pattern": "natural",
        }
        return Breather(**usual | fixed)

    def scene(
        self,
        *people: Breather,
        radar: RadarProfile | None = None,
        faults: dict[str, Any] | None = None,
        seconds: float = 90.0,
        **rest: Any,
    ) -> Scene:
        """`faults` are keys of the receiver, which also has the usual jitter and drift."""
        radar = radar or self.in_turn(SAMPLER, MODULE)
        imperfect = replace(receiver(radar, JITTER_PS), **faults or {})
        return Scene(
            radar=radar,
            seconds=seconds,
            seed=self.seed(),
            people=people,
            receiver=imperfect,
            **rest,
        )


class Family(NamedTuple):
    """`least` is a share. It draws `times` as many scenes, if few would leave that to chance."""

    draw: Callable[[Draw], Case]
    least: float
    times: int = 1

    @property
    def name(self) -> str:
        return self.draw.__name__.replace("_", "-")

    @property
    def about(self) -> str:
        return " ".join((self.draw.__doc__ or "").split())

    def case(self, seed: int, number: int) -> Case:
        return self.draw(Draw(self.name, seed, number))


def truth_of(scene: Scene, count: int | None = None, has_rate: bool = True, **more: Any) -> Truth:
    """The truth of a scene's people, or of the first `count` of them."""
    people = (
        Someone(
            range_m=chest.person.range_m,
            rates=_recent_rates(chest, scene.seconds) if has_rate else (),
            arrives_s=chest.person.arrives_s,
            stops_s=chest.person.stops_s,
            leaves_s=chest.person.leaves_s,
        )
        for chest in Simulator(scene).chests[:count]
    )
    return Truth(people=tuple(people), **more)


def _recent_rates(chest: Chest, seconds: float) -> Pairs:
    """The true rate at each breath, from the median of the last few. A pause is no slow breath."""
    time_s = np.arange(0, seconds, 0.5)
    taken = [chest.breaths_in(each_s) for each_s in time_s]
    breaths_s, rates = np.interp(np.arange(0, taken[-1], 0.5), taken, time_s), []
    for last in range(2, len(breaths_s)):
        recent_s = breaths_s[: last + 1]
        count = max(int((recent_s > recent_s[-1] - RECENT_S).sum()), 2 * RECENT_BREATHS + 1)
        lengths_s = (recent_s[2:] - recent_s[:-2])[2 - count :]
        rates.append((float(recent_s[-1]), 60 / float(np.median(lengths_s))))
    return tuple(rates)


def judged(scene: Scene, **more: Any) -> Case:
    return Case(scene, truth_of(scene, **more))
