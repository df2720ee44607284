"""The description of a simulated scene. docs/simulator.md explains each field.

Strengths are E/N0: the energy of an echo's moving part in 30 s, over the noise density.
Amplitudes are in units of the noise's deviation in one sample.
"""

from dataclasses import dataclass, field
from math import inf, isfinite, sqrt
from pathlib import Path
from typing import Literal

from hw.errors import InputError, check_ranges
from hw.profile import RadarProfile, named_profile

Pairs = tuple[tuple[float, float], ...]
Pattern = Literal["steady", "natural", "ataxic", "gasping", "cheyne-stokes"]
RANGE_M = (0, 1000)
STRENGTH_DB = (-30, 100)
TIME_S = (0, 1e9)
MAX_THINGS = 32
MAX_TRACE_SAMPLES = 1_000_000


def _check_pairs(name: str, pairs: Pairs, most: float = 1e9) -> None:
    if len(pairs) > 1000 or not all(0 <= a <= 1e9 and 0 < b <= most for a, b in pairs):
        raise InputError(
            f"{name} must be at most 1000 pairs of positive numbers, not {pairs!r:.60}"
        )


@dataclass(frozen=True, kw_only=True)
class Breather:
    range_m: float
    snr_db: float = 35.0
    breaths_per_min: float = 15.0
    depth_m: float = 0.004
    heart_bpm: float = 72.0
    heart_m: float = 0.0002
    variation: float = 1.0
    harmonics: float = 1.0
    final_breaths_per_min: float | None = None
    ramp_s: float = 60.0
    arrives_s: float = 0.0
    leaves_s: float | None = None
    holds: Pairs = ()
    fidgets: Pairs = ()
    fades: Pairs = ()
    echoes: Pairs = ()
    pattern: Pattern = "steady"
    trace: Path | None = None
    trace_samples: tuple[float, ...] = ()
    trace_rate_hz: float = 10.0
    belly: float = 0.0
    sway_m: float = 0.0
    turns: Pairs = ()
    stops_s: float | None = None
    walks_to_m: float | None = None
    seed: int | None = None
    ahead_s: float = 0.0

    def __post_init__(self) -> None:
        check_ranges(
            self,
            range_m=RANGE_M,
            snr_db=STRENGTH_DB,
            breaths_per_min=(1, 200),
            depth_m=(1e-5, 0.05),
            heart_bpm=(20, 250),
            heart_m=(0, 0.01),
            variation=(0, 5),
            harmonics=(0, 3),
            final_breaths_per_min=(1, 200),
            ramp_s=(1, 1e9),
            arrives_s=TIME_S,
            leaves_s=(self.arrives_s, inf),
            trace_rate_hz=(2, 2000),
            belly=(0, 10),
            sway_m=(0, 0.1),
            stops_s=TIME_S,
            walks_to_m=RANGE_M,
            seed=(0, 2**64),
            ahead_s=(0, 3600),
        )
        if self.walks_to_m is not None and self.leaves_s is None:
            raise InputError("walks_to_m needs leaves_s, the time at which they get up")
        samples = self.trace_samples
        if samples and not (all(map(isfinite, samples)) and min(samples) < max(samples)):
            raise InputError("a trace must be finite numbers that vary: fill or cut its gaps")
        _check_pairs("turns", self.turns, most=2)
        for name in ("holds", "fidgets", "fades"):
            _check_pairs(name, getattr(self, name))
        _check_pairs("echoes", self.echoes, most=10)


@dataclass(frozen=True, kw_only=True)
class Walker:
    from_m: float
    to_m: float
    start_s: float = 0.0
    seconds: float = 7.0
    amplitude: float = 50.0

    def __post_init__(self) -> None:
        check_ranges(
            self, from_m=RANGE_M, to_m=RANGE_M, start_s=TIME_S, seconds=(1, 1e9), amplitude=(0, 1e6)
        )


@dataclass(frozen=True, kw_only=True)
class Mover:
    """A fan vibrates at `hertz`. Foliage sways at random, mostly below `hertz`.

    A swivel is a fan whose head turns to and fro at `hertz`. A cable swings at `hertz` in gusts.
    A bush is branches over a metre, each of which swings at a rate of its own near `hertz`.
    Settling debris slips by `depth_m` at random moments, `hertz` times a second, and stays there.
    """

    kind: Literal["fan", "foliage", "swivel", "cable", "bush", "settling"]
    range_m: float
    hertz: float
    snr_db: float = 35.0
    depth_m: float = 0.001

    def __post_init__(self) -> None:
        check_ranges(
            self, range_m=RANGE_M, hertz=(0.01, 1000), snr_db=STRENGTH_DB, depth_m=(1e-6, 0.5)
        )


@dataclass(frozen=True, kw_only=True)
class Radio:
    """A transmitter's carrier. With no `keyed` spells it is always on."""

    hertz: float
    amplitude: float = 30.0
    keyed: Pairs = ()

    def __post_init__(self) -> None:
        check_ranges(self, hertz=(1e6, 1e12), amplitude=(0, 1e6))
        _check_pairs("keyed", self.keyed)


@dataclass(frozen=True, kw_only=True)
class Wall:
    range_m: float = 0.3
    thickness_m: float = 0.2
    permittivity: float = 4.5
    loss_db: float = 0.0

    def __post_init__(self) -> None:
        check_ranges(
            self, range_m=RANGE_M, thickness_m=(0, 20), permittivity=(1, 100), loss_db=(0, 200)
        )

    def apparent_m(self, range_m: float) -> float:
        """Where something at this true range shows: waves slow down in the wall."""
        inside = min(max(range_m - self.range_m, 0), self.thickness_m)
        return range_m + inside * (sqrt(self.permittivity) - 1)


@dataclass(frozen=True, kw_only=True)
class Clutter:
    direct_wave: float = 2000.0
    debris: int = 40
    debris_amplitude: float = 300.0
    reach_m: float = 3.0

    def __post_init__(self) -> None:
        check_ranges(
            self,
            direct_wave=(0, 1e6),
            debris=(0, 1000),
            debris_amplitude=(0, 1e6),
            reach_m=(0.1, 1000),
        )


@dataclass(frozen=True, kw_only=True)
class Receiver:
    jitter_ps: float = 0.0
    pass_jitter_ps: float = 0.0
    drift_ps: float = 0.0
    drift_cycle_s: float | None = None
    gain_drift: float = 0.0
    flicker: float = 0.0
    interference: float = 0.0
    lost_frames: float = 0.0
    outages: Pairs = ()
    bumps: Pairs = ()
    rocking_m: float = 0.0
    rocking_hz: float = 0.4
    rocking: Pairs = ()
    antenna_off: Pairs = ()
    noisy: Pairs = ()
    noisy_db: float = 25.0
    stuck: Pairs = ()
    gain_steps: Pairs = ()
    glitches: float = 0.0
    phase_steps: Pairs = ()
    offset_hz: float = 0.0
    warm_up: float = 0.0
    warm_up_s: float = 20.0

    def __post_init__(self) -> None:
        check_ranges(
            self,
            jitter_ps=(0, 1000),
            pass_jitter_ps=(0, 1000),
            drift_ps=(0, 1000),
            drift_cycle_s=(1, 1e6),
            gain_drift=(0, 0.2),
            flicker=(0, 1000),
            interference=(0, 1),
            lost_frames=(0, 0.9),
            rocking_m=(0, 0.5),
            rocking_hz=(0.01, 10),
            noisy_db=(0, 80),
            glitches=(0, 0.5),
            offset_hz=(-100, 100),
            warm_up=(-0.5, 0.5),
            warm_up_s=(0.1, 1e6),
        )
        for name in ("outages", "rocking", "antenna_off", "noisy", "stuck"):
            _check_pairs(name, getattr(self, name))
        _check_pairs("bumps", self.bumps, most=10)
        _check_pairs("gain_steps", self.gain_steps, most=100)
        _check_pairs("phase_steps", self.phase_steps, most=7)


@dataclass(frozen=True, kw_only=True)
class Scene:
    radar: str | RadarProfile = "rescue"
    seconds: float = 60.0
    seed: int = 0
    wall: Wall | None = None
    clutter: Clutter = field(default_factory=Clutter)
    receiver: Receiver = field(default_factory=Receiver)
    people: tuple[Breather, ...] = ()
    walkers: tuple[Walker, ...] = ()
    movers: tuple[Mover, ...] = ()
    radios: tuple[Radio, ...] = ()

    def __post_init__(self) -> None:
        check_ranges(self, seconds=(1, 1e9), seed=(0, 2**64))
        profile = self.profile
        if profile.samples > 1 and profile.bandwidth_hz is None:
            raise InputError("a simulated radar needs bandwidth_hz")
        if profile.carrier_hz is None or (profile.iq and not profile.carrier_hz):
            raise InputError("a simulated radar needs carrier_hz")
        if sum(map(len, (self.people, self.walkers, self.movers, self.radios))) > MAX_THINGS:
            raise InputError(
                f"a scene holds at most {MAX_THINGS} people, walkers, movers and radios"
            )

    @property
    def profile(self) -> RadarProfile:
        return named_profile(self.radar) if isinstance(self.radar, str) else self.radar
