"""A range-Doppler map from which waveforms are cancelled one by one."""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.step3_sources.cfar import CfarRules, Energy, energy_test
from edge.detect.step3_sources.floor import RangeDoppler
from edge.dsp.echoes import ECHO_CELLS, ECHO_REACH
from edge.dsp.numeric import real_product
from edge.dsp.slowtime import fast_length, orthonormal
from native.arrays import Complex, Indices, Mask, Real
from native.steps import power

TOP_HZ = 2.5  # A waveform holds nothing above this frequency.
ENERGY_PER_EVIDENCE = 3.0  # This holds for a breather who just passes the energy test.
# The test takes this many values of the map at once, because it copies them.
TESTED_AT_ONCE = 100_000


@dataclass(frozen=True)
class CancellingRules:
    component_share: float = 0.001
    """A further component of a source's cells belongs to it if it has at least this share of the
    source's energy."""
    lag_s: float = 0.4
    """A belly may follow a chest by this long."""
    lags_from_s: float = 20.0
    """Lags and squares are used only in a window of this length. In a shorter one they would fit
    part of anyone."""
    echo_share: float = 0.5
    """A source is subtracted from a cell if it explains this share of the cell's motion."""
    arrival_coherence: float = 0.75
    """A cell counts towards a source's range if the source explains this share of its motion."""
    residual_share: float = 0.08
    """This share of what was subtracted from a cell may be left as a remnant or a heartbeat. It is
    not a new source."""
    cfar: CfarRules = CfarRules()


class Test(NamedTuple):
    """The energy test in one cell of the residual."""

    evidence: float
    excess: float  # It is in the map's units.
    is_steady: bool
    # This is the largest share of the cell that one waveform has explained so far.
    coherence: float


class Taken(NamedTuple):
    weights: Complex  # These say how each waveform showed in each cell, as [waveforms, cells].
    energy: Real  # [cells]
    is_arrival: Mask  # This marks the cells that surely echo these waveforms, and nothing stronger.


def waveform_terms(scene: RangeDoppler) -> int:
    """How many terms of this map a waveform has."""
    return fast_length(min(len(scene.cosines), round(2 * scene.seconds * TOP_HZ)))


class ResidualMap:
    """Cancels waveforms from `scene`, in place.

    It works only on the cells within `reach` of one that passes the energy test. A waveform is a
    cosine transform with `terms` terms, which stands for samples at `rate_hz`.
    """

    def __init__(
        self, scene: RangeDoppler, threshold: float, reach: int, rules: CancellingRules
    ) -> None:
        self.map, self._threshold, self._rules = scene, threshold, rules
        self.terms = waveform_terms(scene)
        self.rate_hz = self.terms / scene.seconds
        self._cosines = scene.cosines
        self._allowance = scene.allowance / scene.level
        step = max(TESTED_AT_ONCE // len(scene.cosines), 1)
        parts = [self._tested(slice(k, k + step)) for k in range(0, len(scene.level), step)]
        self._energy = Energy(*map(np.concatenate, zip(*parts, strict=True)))
        # An earlier path may be too faint for the energy test, so more cells are kept in front.
        ahead = max(reach, 2 * ECHO_CELLS)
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

    @property
    def remnant(self) -> Real:
        """The energy [cells] that is allowed for whatever was subtracted from each cell."""
        return self._rules.residual_share * self._taken

    def loss(self, unshown: Real) -> Real:
        """How many times stronger [cells] a source must now be, to show as it would in plain noise.

        It adds the present floor to the remnant, and to the energy [cells] that was subtracted as
        the echo of an `unshown` source. That may have been someone who breathes in step with it.
        """
        allowed = np.maximum(self.remnant, unshown) / self.map.quiet
        return np.asarray(self.map.raised + allowed / (ENERGY_PER_EVIDENCE * self._threshold))

    def noise(self, cell: int) -> float:
        """The floor at the frequency where this cell stands highest above it."""
        return float(self.map.floor[self._heights(cell).argmax(), cell])

    def along_main_axis(self, cell: int) -> Real:
        """A cell's waveform, along the direction in the I/Q plane in which it stands clearest."""
        terms, heights = self._cosines[:, cell], self._heights(cell)
        squares = complex((terms * terms) @ (heights / heights.max()) ** 2)
        return np.asarray((terms[: self.terms] * cmath.exp(-0.5j * cmath.phase(squares))).real)

    def components(self, cell: int, reach: int, noise: float) -> Real:
        """The principal components [k, terms] of the cells within `reach`, in units of the
        noise.
        """
        # Some cells of a wide place are skipped, since they only cost time.
        every = 1 + reach // 10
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
        own = [without_noise(waveform) for waveform in waveforms]
        terms = own + self._relatives(own[0])
        basis = orthonormal(np.array([*terms, *components[:3]]))
        cells, apart = self._cosines[: self.terms].take(active, axis=1), np.abs(active - top)
        weights = real_product(basis, cells)
        if len(waveforms) == 1:  # A component that is stronger elsewhere belongs to a neighbour.
            others = power(weights[len(terms) :])
            weights[len(terms) :] *= others <= 2 * others[:, apart <= 1].max(axis=1)[:, None]
        explained = np.maximum(power(weights).sum(axis=0) - 2 * len(basis) * level, 0)
        noise = 2 * self.map.floor[: self.terms].sum(axis=0)[active]
        total = power(cells).sum(axis=0) - noise * (1 + 3 / math.sqrt(self.terms))
        shares = explained / (np.maximum(total, self._energy.excess[active] * level) + 1e-30)
        is_echo = (apart <= ECHO_REACH) | (shares >= rules.echo_share)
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


def without_noise(cosines: Real) -> Real:
    """A waveform's terms, turned down where they hold little more than noise."""
    heights = np.convolve(cosines * cosines, np.full(7, 1 / 7), "same")
    return np.asarray(cosines * np.maximum(1 - 1.5 / (heights + 1e-9), 0.01))
