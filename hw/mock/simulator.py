"""Frames from a described scene, a second at a time, for as long as asked."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from hw.arrays import Mask, Real, Signal
from hw.errors import InputError
from hw.mock.echo import Background, Pulse
from hw.mock.motion import STRIDE_HZ, STRIDE_M, Branch, Chest, Slips, Wander, during, within
from hw.mock.scene import Mover, Radio, Scene, Walker, Wall
from hw.profile import LIGHT_M_S
from hw.radar import Block

Curve = Callable[[Real], Real]

METRES_PER_PS = LIGHT_M_S * 1e-12 / 2
STRENGTH_WINDOW_S = 30.0
INTERFERENCE_AMPLITUDE = 40.0
FLICKER_S = 3.0
# A belly lies this much further than the chest, and moves this much later.
BELLY_M, BELLY_LAG_S = 0.13, 0.45
BLADES_HZ, BLADES_M = 6.1, 0.0004  # These describe the blades of a swivelling fan.
GUST_HZ = 0.07
BRANCHES, BUSH_M = (3, 9), 1.0


class Reflector(NamedTuple):
    """Something that moves: its range and share of `amplitude` over time, and its later echoes."""

    path_m: Curve
    share: Curve
    amplitude: complex
    echoes: tuple[tuple[float, complex], ...] = ()


class Simulator:
    """A scene, ready to stream. The same scene gives the same frames."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.profile = scene, scene.profile
        self._pulse = Pulse(self.profile)
        self._wall = scene.wall or Wall(thickness_m=0)
        # Each part has a random stream of its own, so that adding a person changes neither the room
        # nor the noise.
        seeds = np.random.SeedSequence(scene.seed).spawn(6)
        room, things, self._noise_seed, self._loss_seed, rocking, self._radio_seed = seeds
        self._furnish(np.random.default_rng(room))
        rng = np.random.default_rng(things)
        self.chests = [Chest(person, rng) for person in scene.people]
        self._reflectors = [
            *(self._breather(chest, rng) for chest in self.chests),
            *(self._walker(walker) for walker in scene.walkers),
            *(part for mover in scene.movers for part in self._parts_of(mover, rng)),
        ]
        for chest, breather in zip(self.chests, self._reflectors[:], strict=False):
            if chest.person.belly:
                self._reflectors.append(self._belly(breather, chest.person.belly))
        self._rocking = self._rocking_room(np.random.default_rng(rocking))

    def blocks(self, seconds: float | None = None) -> Iterator[Block]:
        """The scene's frames from time 0; `math.inf` streams without end."""
        rng = np.random.default_rng(self._noise_seed)
        radio_rng = np.random.default_rng(self._radio_seed)
        flicker = self._noise(rng, 1)
        last: Signal = np.ones((1, self.profile.samples))
        stance, background = (0.0, False), self._background(0.0, False)
        for time_s, keep in self._schedule(self.scene.seconds if seconds is None else seconds):
            now = self._bumped_m(time_s[0]), bool(self._rocking_m(time_s).any())
            if stance != now:
                stance, background = now, self._background(*now)
            frames = self._frames(time_s, background, *stance, rng)
            if self.scene.receiver.flicker:
                flicker = self._flicker(flicker[-1], rng, len(time_s))
                frames = frames + self.scene.receiver.flicker * flicker
            for radio in self.scene.radios:
                frames = frames + self._carrier(radio, time_s, radio_rng)
            if self.profile.kind == "magnitude":
                frames = np.abs(frames)
            for row in np.flatnonzero(within(time_s, self.scene.receiver.stuck)):
                frames[row] = frames[row - 1] if row else last[-1].astype(frames.dtype)
            last = frames
            if keep.any():
                yield Block(time_s[keep], frames[keep])

    def frame_count(self) -> int:
        return sum(int(keep.sum()) for _, keep in self._schedule(self.scene.seconds))

    def record(self) -> Block:
        """The whole scene in one block."""
        blocks = list(self.blocks())
        if not blocks:
            raise InputError("the scene delivers no frames: shorten its outages")
        return Block.joined(blocks)

    def truth(self) -> dict[str, Any]:
        """Who is there, with their mean rates over the scene, and the scene itself."""
        people = [
            {
                "range_m": chest.person.range_m,
                "apparent_range_m": self._wall.apparent_m(chest.person.range_m),
                **chest.mean_rates(self.scene.seconds),
                "snr_db": chest.person.snr_db - self._loss_db(chest.person.range_m),
            }
            for chest in self.chests
        ]
        scene = asdict(self.scene)
        for person in scene["people"]:
            person.update(trace=person["trace"] and person["trace"].name, trace_samples=())
        return {"people": people, "scene": scene}

    def _furnish(self, rng: np.random.Generator) -> None:
        clutter, ranges_m = self.scene.clutter, self._pulse.ranges_m
        direct_m = ranges_m[0] + (3 * self._pulse.width_m if self.profile.samples > 1 else 0)
        debris_m = rng.uniform(direct_m, max(direct_m, ranges_m[-1]), clutter.debris)
        sizes = clutter.debris_amplitude * rng.rayleigh(0.8, clutter.debris)
        places = [direct_m, *debris_m]
        amplitudes = [clutter.direct_wave, *sizes * np.exp((direct_m - debris_m) / clutter.reach_m)]
        if wall := self.scene.wall:
            places += [wall.range_m, wall.apparent_m(wall.range_m + wall.thickness_m)]
            amplitudes += [clutter.direct_wave / 2, clutter.direct_wave / 4]
        self._places_m = np.array(places)
        self._amplitudes = amplitudes * np.exp(2j * np.pi * rng.random(len(places)))
        self._drift, self._gain = Wander(rng, 0.02), Wander(rng, 0.04)

    def _rocking_m(self, time_s: Real) -> Real:
        receiver = self.scene.receiver
        spells = during(time_s, receiver.rocking) if receiver.rocking else np.ones(len(time_s))
        return receiver.rocking_m * spells

    def _rocking_room(self, rng: np.random.Generator) -> list[Reflector]:
        """Every still echo but the direct wave, each moving by the cosine of its own angle."""
        hertz, pace, rattle = self.scene.receiver.rocking_hz, Wander(rng, 0.03), Wander(rng, 0.8)

        @lru_cache(maxsize=1)
        def box_m(times: bytes) -> Real:
            time_s = np.frombuffer(times)
            swing = np.sin(2 * np.pi * hertz * time_s + 2.5 * pace(time_s))
            return np.asarray(self._rocking_m(time_s) * (swing + 0.35 * rattle(time_s)))

        def path_m(place_m: float, cosine: float, time_s: Real) -> Real:
            return place_m + cosine * box_m(time_s.tobytes())

        return [
            Reflector(partial(path_m, place_m, rng.uniform(0.4, 1)), np.ones_like, amplitude)
            for place_m, amplitude in zip(self._places_m[1:], self._amplitudes[1:], strict=True)
        ]

    def _carrier(self, radio: Radio, time_s: Real, rng: np.random.Generator) -> Signal:
        """Each pass of the sampler catches the carrier at a new phase."""
        passes, samples = self.profile.sampler_phases, self.profile.samples
        starts = rng.uniform(0, 2 * np.pi, (len(time_s), passes))[:, np.arange(samples) % passes]
        is_on = within(time_s, radio.keyed) if radio.keyed else np.ones(len(time_s), bool)
        turn = starts + 4 * np.pi * radio.hertz / LIGHT_M_S * self._pulse.ranges_m
        tone = radio.amplitude * is_on[:, None] * np.exp(1j * turn)
        return self._pulse.as_received(tone, slice(None))

    def _background(self, moved_m: float, rocks: bool) -> Background:
        """The direct wave travels with the box; the room does not."""
        receiver = self.scene.receiver
        spread_ps = math.hypot(receiver.jitter_ps, receiver.pass_jitter_ps, receiver.drift_ps)
        places_m = self._places_m + moved_m * (np.arange(len(self._places_m)) > 0)
        still = slice(1 if rocks else None)
        return Background(
            self._pulse, places_m[still], self._amplitudes[still], 4.5 * spread_ps * METRES_PER_PS
        )

    def _bumped_m(self, time_s: float) -> float:
        return sum(metres for at_s, metres in self.scene.receiver.bumps if at_s <= time_s)

    def _loss_db(self, range_m: float) -> float:
        return self._wall.loss_db if range_m > self._wall.range_m else 0.0

    def _amplitude(self, range_m: float, moved_m: Curve, snr_db: float) -> float:
        """The amplitude at which this motion's echo has this strength."""
        frames = STRENGTH_WINDOW_S * self.profile.frame_rate_hz
        time_s = np.arange(1200) / 10.007
        path_m = self._wall.apparent_m(range_m) + moved_m(time_s)
        _, echo = self._pulse.echo(path_m, np.ones(len(path_m)))
        energy = float(echo.var(axis=0).sum()) * frames
        ranges_m = self._pulse.ranges_m
        if energy == 0 or (len(ranges_m) > 1 and not ranges_m[0] <= path_m.mean() <= ranges_m[-1]):
            raise InputError(
                f"range_m {range_m:g} shows at {path_m.mean():.2f} m, outside this radar's "
                f"{ranges_m[0]:.2f} to {ranges_m[-1]:.2f} m: move it or choose another radar"
            )
        return math.sqrt(2 * 10 ** ((snr_db - self._loss_db(range_m)) / 10) / energy)

    def _breather(self, chest: Chest, rng: np.random.Generator) -> Reflector:
        person = chest.person
        range_m = self._wall.apparent_m(person.range_m)
        turns = np.exp(2j * np.pi * rng.random(1 + len(person.echoes)))
        return Reflector(
            lambda time_s: range_m + chest.displacement_m(time_s),
            chest.presence,
            self._amplitude(person.range_m, chest.breath_m, person.snr_db) * turns[0],
            tuple((m, share * t) for (m, share), t in zip(person.echoes, turns[1:], strict=True)),
        )

    @staticmethod
    def _belly(chest: Reflector, share: float) -> Reflector:
        return chest._replace(
            path_m=lambda time_s: chest.path_m(time_s - BELLY_LAG_S) + BELLY_M,
            amplitude=share * chest.amplitude,
        )

    def _walker(self, walker: Walker) -> Reflector:
        ends_s = walker.start_s, walker.start_s + walker.seconds
        ends_m = [self._wall.apparent_m(range_m) for range_m in (walker.from_m, walker.to_m)]
        return Reflector(
            lambda t: np.interp(t, ends_s, ends_m) + STRIDE_M * np.sin(2 * np.pi * STRIDE_HZ * t),
            lambda t: np.clip(np.minimum(t - ends_s[0], ends_s[1] - t), 0, 1),
            walker.amplitude,
        )

    def _parts_of(self, mover: Mover, rng: np.random.Generator) -> list[Reflector]:
        if mover.kind != "bush":
            return [self._mover(mover, rng)]
        wind_seed, count = int(rng.integers(2**63)), int(rng.integers(*BRANCHES))
        shares = rng.dirichlet(np.full(count, 2.0))  # The branches share the bush's strength.
        return [self._branch(mover, wind_seed, share, rng) for share in shares]

    def _branch(
        self, bush: Mover, wind_seed: int, share: float, rng: np.random.Generator
    ) -> Reflector:
        branch = Branch(rng, wind_seed, bush.hertz * rng.lognormal(0, 0.35))
        middle_m, off_m = self._wall.apparent_m(bush.range_m), BUSH_M * rng.uniform(-0.5, 0.5)
        amplitude = self._amplitude(bush.range_m, lambda t: bush.depth_m * branch(t), bush.snr_db)
        return Reflector(
            lambda time_s: middle_m + off_m + bush.depth_m * branch(time_s),
            np.ones_like,
            amplitude * math.sqrt(share) * np.exp(2j * np.pi * rng.random()),
        )

    def _mover(self, mover: Mover, rng: np.random.Generator) -> Reflector:
        sway = Wander(rng, GUST_HZ if mover.kind == "cable" else mover.hertz, tones=512)
        slips = Slips(rng, mover.hertz) if mover.kind == "settling" else None

        def moved_m(time_s: Real) -> Real:
            turn = 2 * np.pi * mover.hertz * time_s
            if slips:
                return mover.depth_m * slips(time_s)
            if mover.kind == "foliage":
                return mover.depth_m * sway(time_s)
            if mover.kind == "cable":  # The same gusts an hour later serve as independent ones.
                swing = sway(time_s) * np.sin(turn) + sway(time_s + 3600) * np.cos(turn)
                return np.asarray(mover.depth_m * swing)
            blades_m = BLADES_M * np.sin(2 * np.pi * BLADES_HZ * time_s) * (mover.kind == "swivel")
            return np.asarray(mover.depth_m * np.sin(turn) + blades_m)

        range_m = self._wall.apparent_m(mover.range_m)
        amplitude = self._amplitude(mover.range_m, moved_m, mover.snr_db)
        return Reflector(lambda time_s: range_m + moved_m(time_s), np.ones_like, amplitude)

    def _frames(
        self,
        time_s: Real,
        background: Background,
        moved_m: float,
        rocks: bool,
        rng: np.random.Generator,
    ) -> Signal:
        receiver, count, phases = self.scene.receiver, len(time_s), self.profile.sampler_phases
        late_ps = receiver.jitter_ps * rng.standard_normal(count)
        if receiver.drift_ps:
            drift = self._drift(time_s)
            if receiver.drift_cycle_s:
                drift = 2**0.5 * np.sin(2 * np.pi * time_s / receiver.drift_cycle_s + drift)
            late_ps += receiver.drift_ps * drift
        sample_ps: Real = late_ps[:, None]
        if receiver.pass_jitter_ps:
            pass_ps = sample_ps + receiver.pass_jitter_ps * rng.standard_normal((count, phases))
            repeats = -(-self.profile.samples // phases)
            sample_ps = np.tile(pass_ps.astype(np.float32), repeats)[:, : self.profile.samples]
        frames = background.sampled(sample_ps * METRES_PER_PS)
        for reflector in self._reflectors + self._rocking * rocks:
            amplitude = reflector.amplitude * reflector.share(time_s)
            if amplitude.any():
                path_m = reflector.path_m(time_s) + moved_m + late_ps * METRES_PER_PS
                for further_m, share in ((0.0, 1.0), *reflector.echoes):
                    columns, echo = self._pulse.echo(path_m + further_m, amplitude * share)
                    np.add(frames[:, columns], echo, out=frames[:, columns])
        if receiver.gain_drift:
            frames *= (1 + receiver.gain_drift * self._gain(time_s)[:, None]).astype(np.float32)
        if receiver.warm_up:
            cold = np.exp(-time_s / receiver.warm_up_s)[:, None]
            frames *= (1 + receiver.warm_up * cold).astype(np.float32)
        if receiver.glitches:
            frames = self._with_glitches(frames, rng)
        if receiver.phase_steps or receiver.offset_hz:
            stepped_rad = sum(radians * (time_s >= at_s) for at_s, radians in receiver.phase_steps)
            turns = np.exp(1j * (2 * np.pi * receiver.offset_hz * time_s + stepped_rad))
            frames = self._turned(frames, turns[:, None])
        frames[within(time_s, receiver.antenna_off)] = 0
        noise = self._noise(rng, count)
        noise[within(time_s, receiver.noisy)] *= 10 ** (receiver.noisy_db / 20)
        noise[rng.random(count) < receiver.interference] *= INTERFERENCE_AMPLITUDE
        frames = frames + noise
        for at_s, factor in receiver.gain_steps:
            frames[time_s >= at_s] *= factor
        return np.asarray(frames)

    def _with_glitches(self, frames: Signal, rng: np.random.Generator) -> Signal:
        """The phase of single frames jumps by a quarter turn, as on a real 28 GHz radar."""
        is_hit, is_ahead = rng.random((2, len(frames))) < [[self.scene.receiver.glitches], [0.2]]
        return self._turned(frames, np.where(is_hit, np.where(is_ahead, 1j, -1j), 1)[:, None])

    def _turned(self, frames: Signal, turns: Signal) -> Signal:
        if not self._pulse.is_real:
            return np.asarray(frames * turns, np.complex64)
        return np.asarray(np.fft.irfft(np.fft.rfft(frames) * turns, frames.shape[1]), np.float32)

    def _noise(self, rng: np.random.Generator, count: int) -> Signal:
        """Unit deviation in each real component."""
        if self._pulse.is_real:
            return rng.standard_normal((count, self.profile.samples), np.float32)
        return rng.standard_normal((count, 2 * self.profile.samples), np.float32).view(np.complex64)

    def _flicker(self, last: Signal, rng: np.random.Generator, count: int) -> Signal:
        """Noise that each column forgets in FLICKER_S, as a warm receiver's offsets do."""
        memory = math.exp(-1 / (FLICKER_S * self.profile.frame_rate_hz))
        flicker = self._noise(rng, count) * math.sqrt(1 - memory**2)
        for row in flicker:
            row += memory * last
            last = row
        return flicker

    def _schedule(self, seconds: float) -> Iterator[tuple[Real, Mask]]:
        """For each second or so, when its frames are taken and which of them are delivered."""
        rate_hz, rng = self.profile.frame_rate_hz, np.random.default_rng(self._loss_seed)
        index = np.arange(math.ceil(rate_hz))
        while index[0] + 1 <= seconds * rate_hz:
            time_s = index / rate_hz
            keep = rng.random(len(index)) >= self.scene.receiver.lost_frames
            keep &= ~within(time_s, self.scene.receiver.outages)
            yield time_s, keep & (index + 1 <= seconds * rate_hz)
            index = index + len(index)
