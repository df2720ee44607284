"""Cancels radio carriers in an equivalent-time sampler's frames.

A carrier is one tone in each pass, at a new phase each time. So it is fitted pass by pass.
"""

from dataclasses import dataclass

import numpy as np

from edge.dsp.fasttime import derivatives
from edge.dsp.numeric import vertex
from native.arrays import Real
from native.steps import power, quantile


@dataclass(frozen=True)
class CarrierRules:
    most: int = 3
    """No more carriers than this are cancelled at once. Each uses up four samples of a pass."""
    fewest_samples: int = 24
    """A pass must have this many samples for each carrier."""
    line_ratio: float = 6.0
    """A carrier's line must be this many times its neighbours and the median. Noise in 16 passes
    reaches 2.5."""
    louder: float = 1.6
    """New carriers are looked for when the frames become this many times as noisy."""
    every: int = 40
    """Otherwise they are looked for once in this many seconds."""
    limiter: float = 3.0
    """Samples are clipped at this many times the median magnitude. That weakens an echo, which is
    short, but not a carrier, which fills the pass."""


class CarrierCanceller:
    """A carrier stays cancelled once heard, so that keying it leaves no step in the frames."""

    def __init__(self, samples: int, passes: int, rules: CarrierRules) -> None:
        self._samples, self._passes, self._rules = samples, passes, rules
        self._length = -(-samples // passes)
        self._most = min(rules.most, self._length // rules.fewest_samples)
        self._inside = self._by_pass(np.ones((1, samples), np.float32))
        self._loudness, self._waited = 0.0, 0
        self.turns: list[float] = []
        """Each carrier turns by this many radians from one sample of a pass to the next."""

    def forget(self) -> None:
        self.turns, self._loudness = [], 0.0

    def listen(self, frames: Real, still: Real) -> None:
        """Look for new carriers where one of these frames differs most from the one before."""
        if len(frames) < 2:
            return
        changes = np.abs(np.diff(frames[:, :: self._passes], axis=0))
        loudness = quantile(changes, 0.5, axis=1)
        row, self._waited = int(loudness.argmax()), self._waited + 1
        if loudness[row] < self._rules.louder * self._loudness and self._waited < self._rules.every:
            return
        self._loudness, self._waited = float(loudness[row]), 0
        shapes = self._by_pass(derivatives(still))
        while len(self.turns) < self._most:
            before, after = self.cancel(frames[row : row + 2], still)
            change = self._by_pass((after - before)[None])
            change = (change - shapes @ (_solver(shapes) @ change))[..., 0]
            limit = self._rules.limiter * quantile(np.abs(change).ravel(), 0.5)
            size = 4 * self._length
            tapered = np.clip(change, -limit, limit) * np.hanning(self._length).astype(np.float32)
            spectrum = power(np.fft.rfft(tapered, size)).sum(axis=0)
            peak, lobe = int(spectrum.argmax()), round(2 * size / self._length)
            beside = np.abs(np.abs(np.arange(len(spectrum)) - peak) - 2 * lobe) <= lobe
            floor = max(float(quantile(spectrum, 0.5)), float(spectrum[beside].mean()))
            if not spectrum[peak] > self._rules.line_ratio * (1 + 3 / self._passes) * floor:
                return
            self.turns.append(2 * np.pi * vertex(spectrum, peak) / size)

    def cancel(self, frames: Real, still: Real) -> Real:
        """`frames` without the carriers.

        The background's gain and delay are fitted too, or its jitter would spread to every range.
        """
        if not self.turns:
            return frames
        tones = self._tones()
        terms = np.concatenate([tones, self._by_pass(derivatives(still))], axis=2)
        amounts = _solver(terms)[:, : tones.shape[2]] @ self._by_pass(frames - still)
        return frames - self._in_order(tones @ amounts)

    def background(self, frames: Real) -> Real:
        """A first background from frames that hold carriers, fitted where its echoes are weak."""
        mean, tones = frames.mean(axis=0, keepdims=True), self._tones()
        still = mean
        for _ in range(4):
            loudness = np.convolve(still[0] ** 2, np.hanning(4 * self._passes + 3), "same")
            weights = self._by_pass((loudness[None] + 1e-9 * loudness.max() + 1e-30) ** -0.5)
            amounts = _solver(tones * weights) @ (self._by_pass(mean) * weights)
            still = mean - self._in_order(tones @ amounts)
        return np.asarray(still[0], np.float32)

    def _tones(self) -> Real:
        """Each carrier's tones [passes, length, terms], and ramps that absorb a small error in
        frequency.
        """
        place = np.arange(self._length)[:, None] - self._length / 2
        waves = np.exp(1j * place * self.turns).astype(np.complex64).view(np.float32)
        return np.asarray(np.hstack([waves, waves * place / self._length]) * self._inside, "f")

    def _by_pass(self, rows: Real) -> Real:
        """Rearrange [rows, samples] as [passes, length, rows]."""
        padded = np.zeros((len(rows), self._length * self._passes), np.float32)
        padded[:, : self._samples] = rows
        return padded.reshape(len(rows), self._length, self._passes).T

    def _in_order(self, passes: Real) -> Real:
        return passes.T.reshape(passes.shape[2], -1)[:, : self._samples]


def _solver(terms: Real) -> Real:
    """The least-squares inverse of each pass's terms [passes, length, terms]."""
    across = terms.swapaxes(1, 2).astype(float)
    gram = across @ terms
    gram += np.eye(gram.shape[1]) * (1e-9 * gram + 1e-30)
    return np.linalg.solve(gram, across).astype(np.float32)
