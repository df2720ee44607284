"""One source's motion over time: its rhythm, its single breaths, and when it moved."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from edge.detect.facts import BREATH_SHARE, SHALLOW_SHARE
from edge.dsp.slowtime import running_mean, taper
from edge.dsp.turns import FEWEST_TURNS, Turns, extremes, turns_among, usual_swing
from native.arrays import Real
from native.steps import power, quantile

RATE_HZ = 8.0  # Every waveform has this rate, which gives the quickest breath five samples.
NO_CUTS = np.zeros(0)
RHYTHMS_HZ = np.geomspace(0.045, 2.2, 128)


@dataclass(frozen=True)
class WaveformRules:
    """How breaths are read. The breathing model is fitted to these: refit it after a change."""

    line_share: float = 0.025
    """A steady breather's line reaches this share of its frequency to each side."""
    band_share: float = 0.15
    """An uneven breather's band reaches this share to each side. Real breaths' intervals vary by
    16% at the median."""
    fewest_cycles: float = 1.6
    """A rhythm must make this many cycles, or it cannot be told from a trend."""
    breath_noise: float = 3.5
    """A breath must be this many standard deviations of the noise deep."""
    active_energy: float = 60.0
    """Motion is timed over a span that holds this much energy, in units of the noise density."""
    loudest: float = 1.5
    """A twitch is turned down to this many times the usual amplitude, so that it counts only
    once."""
    shortest_s: float = 8.0
    """A shorter spell of motion is judged with the stillness around it."""


class Waveform:
    """`samples` at RATE_HZ, scaled so that noise has unit energy in each degree of freedom.

    A band of B hertz has 2 B degrees of freedom a second. There is nothing above `top_hz`.
    `cut_s` holds the times before its end at which the window was cut out.
    """

    def __init__(
        self, samples: Real, top_hz: float, rules: WaveformRules, cut_s: Real = NO_CUTS
    ) -> None:
        self.samples, self.top_hz, self.rules, self.cut_s = samples, top_hz, rules, cut_s
        self.seconds = len(samples) / RATE_HZ

    @classmethod
    def of_cosines(
        cls, cosines: Real, seconds: float, rules: WaveformRules, cut_s: Real = NO_CUTS
    ) -> "Waveform":
        """From an orthonormal cosine transform, whose term k lies at k / (2 seconds) hertz."""
        count = round(seconds * RATE_HZ)
        top_hz = min(len(cosines), count) / (2 * seconds)
        return cls(
            scipy.fft.idct(cosines.astype(float), n=count, norm="ortho"), top_hz, rules, cut_s
        )

    def energy(self, low_hz: Real, high_hz: Real) -> tuple[Real, Real]:
        """The energy in each band, and the degrees of freedom, which is what noise would give."""
        hertz, running = self._running_energy
        low_hz, high_hz = np.minimum(low_hz, self.top_hz), np.minimum(high_hz, self.top_hz)
        inside = np.interp(high_hz, hertz, running) - np.interp(low_hz, hertz, running)
        return inside, 2 * self.seconds * (high_hz - low_hz) + 1e-9

    @cached_property
    def rhythm_hz(self) -> float:
        """The frequency with most evidence over the noise, as a narrow line or as a band."""
        rules = self.rules
        rates = RHYTHMS_HZ[RHYTHMS_HZ.searchsorted(rules.fewest_cycles / self.seconds) :]
        half = np.maximum(np.outer([rules.line_share, rules.band_share], rates), 0.6 / self.seconds)
        energy, freedom = self.energy(rates - half, rates + half)
        ratio = np.maximum(energy / freedom, 1)
        # Drift is strongest at the lowest rates, and would otherwise outweigh shallow breathing.
        evidence = freedom * (ratio - 1 - np.log(ratio)) * np.minimum(rates, 0.2) ** 1.2
        width, best = np.unravel_index(evidence.argmax(), evidence.shape)
        edges = rates[best] + half[width, best] * np.linspace(-1.2, 1.2, 13)
        weights = self.energy(edges[:-1], edges[1:])[0] ** 2 + 1e-30
        return float(weights @ (edges[:-1] + edges[1:]) / (2 * weights.sum()))

    @property
    def rhythm_energy(self) -> float:
        """The energy above the noise, in the band around the rhythm."""
        half_hz = max(self.rules.band_share * self.rhythm_hz, 0.6 / self.seconds)
        energy, freedom = self.energy(*(self.rhythm_hz + np.array([[-half_hz], [half_hz]])))
        return float(energy[0] - freedom[0])

    @cached_property
    def smoothed(self) -> tuple[Real, float]:
        """The motion without drift and without the noise above its band; and that band's width."""
        cosines = scipy.fft.dct(self.samples, norm="ortho")
        hertz = np.arange(len(cosines)) / (2 * self.seconds)
        # Gasps are far quicker than their rhythm, so the band grows while it holds signal.
        tops = self.rhythm_hz * np.array([1.5, 2.5, 4.0, 7.0, 12.0])
        energy, freedom = self.energy(np.zeros(len(tops)), tops)
        excess = energy - 2 * freedom
        top_hz = tops[(excess >= excess.max() - 0.08 * abs(excess.max())).argmax()]
        gain = 1 / (1 + (hertz / top_hz) ** 8) * np.minimum(hertz / (0.35 * self.rhythm_hz), 1) ** 2
        width_hz = float((gain * gain)[hertz < self.top_hz].sum()) / (2 * self.seconds)
        return scipy.fft.idct(cosines * gain, norm="ortho"), width_hz

    @cached_property
    def turns(self) -> Turns:
        motion, width_hz = self.smoothed
        places = extremes(motion)
        ripple = BREATH_SHARE * usual_swing(motion[places])
        least = max(ripple, self.rules.breath_noise * math.sqrt(2 * width_hz / RATE_HZ))
        return turns_among(motion, places, least, RATE_HZ)

    @cached_property
    def depth(self) -> float:
        """A breath's depth in standard deviations of the noise, or 0 if too few can be counted."""
        levels = self.turns.level
        if len(levels) < FEWEST_TURNS:
            return 0.0
        noise = math.sqrt(2 * self.smoothed[1] / RATE_HZ)
        return float(quantile(np.abs(levels[1:] - levels[:-1]), 0.5)) / noise

    @cached_property
    def power(self) -> tuple[Real, float]:
        """The energy a second above the noise, over the span from each sample on; and that span."""
        motion, width_hz = self.smoothed
        excess = RATE_HZ * motion * motion - 2 * width_hz
        span_s = self.rules.active_energy / max(float(excess.mean()), 1e-9)
        span_s = min(max(span_s, min(1 / self.rhythm_hz, 4.0), 2.0), self.seconds / 2)
        return running_mean(excess, round(span_s * RATE_HZ)), span_s

    @cached_property
    def usual_power(self) -> float:
        return max(float(quantile(self.power[0], 0.9)), 1e-9)

    def active(self, usual_power: float) -> tuple[float, float] | None:
        """When motion of about this power first and last showed, in seconds from the start."""
        (excess, span_s), width_hz = self.power, self.smoothed[1]
        noise = 3.5 * math.sqrt(4 * width_hz / span_s)
        least = max(SHALLOW_SHARE * usual_power, min(noise, 0.35 * usual_power))
        rows = np.flatnonzero(excess > least)
        if not len(rows):
            return None
        # A span passes as soon as a small part of it overlaps the motion.
        first_s = rows[0] / RATE_HZ + 0.7 * span_s if rows[0] else 0.0
        last_s = rows[-1] / RATE_HZ + 0.3 * span_s if rows[-1] < len(excess) - 1 else self.seconds
        return float(first_s), float(last_s)

    @property
    def trimmed(self) -> "Waveform":
        """The part that moves, with any twitch turned down."""
        return self._trimmed or self

    @cached_property
    def _trimmed(self) -> "Waveform | None":
        """None if nothing needs trimming. To cache `self` would make a reference cycle."""
        first_s, last_s = self.active(self.usual_power) or (0.0, self.seconds)
        samples, span_s, cut_s = self.samples, self.power[1], self.cut_s
        if self.rules.shortest_s <= last_s - first_s < self.seconds - span_s:
            samples = samples[round(first_s * RATE_HZ) : round(last_s * RATE_HZ)]
            cut_s = cut_s - (self.seconds - last_s)
        span = min(round(6 * RATE_HZ), len(samples))
        loudness = np.sqrt(running_mean(samples * samples, span))
        excess = loudness / (self.rules.loudest * float(quantile(loudness, 0.7)) + 1e-30)
        if excess.max() > 1:
            middles = np.arange(len(excess)) + span / 2
            samples = samples / np.maximum(np.interp(np.arange(len(samples)), middles, excess), 1)
        return (
            None if samples is self.samples else Waveform(samples, self.top_hz, self.rules, cut_s)
        )

    @cached_property
    def counted_hz(self) -> float | None:
        """The rate of the recent breaths, if enough single breaths were seen."""
        if self.depth < 2 * self.rules.breath_noise:
            return None
        return self.turns.hertz((self.seconds - self.cut_s).tolist())

    @property
    def breath_hz(self) -> float:
        return self.counted_hz or self.rhythm_hz

    @cached_property
    def _running_energy(self) -> tuple[Real, Real]:
        count = len(self.samples)
        size = scipy.fft.next_fast_len(3 * count, real=True)
        spectrum = power(
            scipy.fft.rfft((self.samples - self.samples.mean()) * taper(count, 0.2), size)
        )
        hertz = (np.arange(len(spectrum)) + 0.5) * RATE_HZ / size
        return hertz, spectrum.cumsum() * (2 * count / size)
