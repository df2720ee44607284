"""A range-Doppler map from which waveforms are cancelled one by one."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.step3_sources.cfar import CfarRules, Energy, energy_test
from edge.detect.step3_sources.floor import RangeDoppler
from edge.dsp.echoes import ECHO_CELLS
from edge.dsp.numeric import real_product
from edge.dsp.slowtime import fast_length, orthonormal
from native.arrays import Complex, Indices, Mask, Real
from native.steps import power

TOP_HZ = 2.5  # of a waveform
ENERGY_PER_EVIDENCE = 3.0  # of a breather who just passes the energy test
TESTED_AT_ONCE = 100_000  # values of the map; the test holds several copies of them


@dataclass(frozen=True)
class CancellingRules:
    skirt_cells: int = 3
    """The reach of one echo, within which a waveform is always subtracted."""
    component_share: float = 0.001
    """Of a source's energy, from which a further component of its cells counts as its own."""
    lag_s: float = 0.4
    """By which a belly may follow a chest."""
    lags_from_s: float = 20.0
    """In a shorter window, lags and squares would fit part of anyone."""
    echo_share: float = 0.5
    """Of a cell's motion. A source that explains this much is subtracted there."""
    arrival_coherence: float = 0.75
    """The same, for the cell to count in the source's range."""
    residual_share: float = 0.08
    """Of what was subtracted from a cell. A residual below it is a remnant or a heartbeat."""
    cfar: CfarRules = CfarRules()


class Test(NamedTuple):
    """The energy test in one cell of the residual."""

    evidence: float
    excess: float  # in the map's units
    is_steady: bool
    coherence: float  # the most of the cell that one waveform so far has explained


class Taken(NamedTuple):
    weights: Complex  # [waveforms, cells]: how each showed
    energy: Real  # [cells]
    is_arrival: Mask  # [cells]: whether the cell surely echoes them, and nothing stronger


class ResidualMap:
    """Only the cells within `reach` of one that passes the test are worked on, in `scene` itself.

    Waveforms are cosine transforms of `terms` terms, which make samples at `rate_hz`.
    """

    def __init__(
        self, scene: RangeDoppler, threshold: float, reach: int, rules: CancellingRules
    ) -> None:
        self.map, self._threshold, self._rules = scene, threshold, rules
        self.terms = fast_length(min(len(scene.cosines), round(2 * scene.seconds * TOP_HZ)))
        self.rate_hz = self.terms / scene.seconds
        self._cosines = scene.cosines
        self._allowance = scene.allowance / scene.level
        step = max(TESTED_AT_ONCE // len(scene.cosines), 1)
        parts = [self._tested(slice(k, k + step)) for k in range(0, len(scene.level), step)]
        self._energy = Energy(*map(np.concatenate, zip(*parts, strict=True)))
        ahead = max(reach, 2 * ECHO_CELLS)  # an earlier path may be too faint for the energy test
        near = np.convolve(self._energy.evidence >= threshold, np.ones(ahead + reach + 1))
        self._active: Indices = np.flatnonzero(near[ahead : ahead + len(scene.level)])
        self._coherence, self._taken = np.zeros((2, len(scene.level)))

    def strongest(self, among: Mask) -> int | None:
        """The cell with most energy among those marked that pass the test."""
        energy = self._energy
        passing = (among & (energy.evidence >= self._threshold)) * energy.excess * self.map.level
        return int(passing.argmax()) if passing.any() else None

    def test(self, cell: int) -> Test:
        evidence, excess, is_steady = (values[cell] for values in self._energy)
        excess *= self.map.level[cell]
        return Test(float(evidence), float(excess), bool(is_steady), float(self._coherence[cell]))

    def loss(self) -> Real:
        """[cells]: how many times stronger than in the receiver's own noise a source must now be.

        That is the floor in force, and the allowance for whatever was subtracted there.
        """
        allowed = self._rules.residual_share * self._taken / self.map.quiet
        return np.asarray(self.map.raised + allowed / (ENERGY_PER_EVIDENCE * self._threshold))

    def noise(self, cell: int) -> float:
        """The floor where this cell holds most."""
        return float(self.map.floor[self._heights(cell).argmax(), cell])

    def along_main_axis(self, cell: int) -> Real:
        """A cell's waveform, along the direction in the I/Q plane in which it stands clearest."""
        terms, heights = self._cosines[:, cell], self._heights(cell)
        squares = complex((terms * terms) @ (heights / heights.max()) ** 2)
        return np.asarray((terms[: self.terms] * cmath.exp(-0.5j * cmath.phase(squares))).real)

    def components(self, cell: int, reach: int, noise: float) -> Real:
        """[k, terms]: the principal components of the cells within `reach`, over the noise."""
        every = 1 + reach // 10  # more cells than this only make it slow
        cells = self._cosines[: self.terms, max(cell - reach, 0) : cell + reach + 1 : every]
        parts = np.ascontiguousarray(cells).view(np.float32)
        energies, vectors = np.linalg.eigh((parts.T @ parts).astype(float))
        # Neighbouring cells share their noise, which gathers in the first components.
        noise *= min(cells.shape[1], 3)
        least = self._rules.component_share * energies[-1] + 1.5 * noise * len(parts)
        kept = np.flatnonzero(energies > least)[::-1]
        return np.asarray((parts @ vectors[:, kept]).T / math.sqrt(noise))

    def cancel(self, top: int, waveforms: Real, components: Real) -> Taken:
        """Subtract the waveforms of cell `top`, and its other components, wherever they echo."""
        rules, active, level = self._rules, self._active, self.map.level[self._active]
        own = [_without_noise(waveform) for waveform in waveforms]
        terms = own + self._relatives(own[0])
        basis = orthonormal(np.array([*terms, *components[:3]]))
        cells, apart = self._cosines[: self.terms].take(active, axis=1), np.abs(active - top)
        weights = real_product(basis, cells)
        if len(waveforms) == 1:  # a component that is stronger elsewhere is a neighbour's
            others = power(weights[len(terms) :])
            weights[len(terms) :] *= others <= 2 * others[:, apart <= 1].max(axis=1)[:, None]
        explained = np.maximum(power(weights).sum(axis=0) - 2 * len(basis) * level, 0)
        noise = 2 * self.map.floor[: self.terms].sum(axis=0)[active]
        total = power(cells).sum(axis=0) - noise * (1 + 3 / math.sqrt(self.terms))
        shares = explained / (np.maximum(total, self._energy.excess[active] * level) + 1e-30)
        is_echo = (apart <= rules.skirt_cells) | (shares >= rules.echo_share)
        self._cosines[: self.terms, active] = cells - real_product(basis.T, weights * is_echo)
        count = len(self.map.level)
        taken = Taken(
            np.zeros((len(own), count), np.complex64), np.zeros(count), np.zeros(count, bool)
        )
        taken.weights[:, active], taken.energy[active] = weights[: len(own)], explained * is_echo
        taken.is_arrival[active] = (shares >= rules.arrival_coherence) & (
            explained > self._taken[active]
        )
        self._coherence[active] = np.maximum(self._coherence[active], np.minimum(shares, 1))
        self._test_again(top, active[is_echo], taken.energy)
        return taken

    def _relatives(self, waveform: Real) -> list[Real]:
        """The waveform earlier, later and squared, as a belly or a bent arc would show it."""
        if self.map.seconds < self._rules.lags_from_s:
            return []
        motion, lag = (
            scipy.fft.idct(waveform, norm="ortho"),
            max(round(self._rules.lag_s * self.rate_hz), 1),
        )
        padded = np.concatenate([motion[:1].repeat(lag), motion, motion[-1:].repeat(lag)])
        related = scipy.fft.dct(
            np.array([padded[: -2 * lag], padded[2 * lag :], motion**2]), norm="ortho"
        )
        related[:, : self.map.first] = 0
        return list(related)

    def _test_again(self, top: int, changed: Indices, taken: Real) -> None:
        self._taken += taken
        self._allowance += self._rules.residual_share * taken / self.map.level
        self._energy.evidence[max(top - 1, 0) : top + 2] = 0
        if len(changed := changed[self._energy.evidence[changed] >= self._threshold]):
            energy = self._tested(changed)
            self._energy.evidence[changed], self._energy.excess[changed] = energy[:2]

    def _tested(self, cells: slice | Indices) -> Energy:
        whitened = self._cosines[:, cells] * (1 / np.sqrt(self.map.floor[:, cells]))
        scene, allowance = self.map, self._allowance[cells]
        return energy_test(whitened, allowance, scene.seconds, scene.freedom, self._rules.cfar)

    def _heights(self, cell: int) -> Real:
        heights = power(self._cosines[:, cell]) / self.map.floor[:, cell]
        return np.convolve(heights, np.ones(5), "same")


def _without_noise(cosines: Real) -> Real:
    """A waveform's terms, turned down where they hold little more than noise."""
    heights = np.convolve(cosines * cosines, np.full(7, 1 / 7), "same")
    return np.asarray(cosines * np.maximum(1 - 1.5 / (heights + 1e-9), 0.01))
