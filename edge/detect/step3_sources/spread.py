"""The energy test for an echo that rubble has spread, on the frames of a network analyser.

Rubble passes the low end of a band best, and spreads an echo over a metre of range. A range cell
holds a quarter of such an echo, because the sweep's window throws the band's ends away. This test
combines neighbouring cells into a few channels that undo the window and follow the tilt. It then
looks for one waveform in those channels.

The window is there to keep strong echoes out of each other's cells. So the channels are made blind
to what the still echoes leak, and the test runs only on a scene in which nothing else moves.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.detect.facts import BREATHING_HZ
from edge.detect.step3_sources.cfar import evidence_of
from edge.detect.step3_sources.floor import RangeDoppler
from edge.detect.step3_sources.sources import Grid
from edge.dsp.numeric import project_out
from edge.dsp.slowtime import orthonormal
from hw.profile import LIGHT_M_S
from hw.vna.ranging import FEWEST_POINTS, window_of
from native.arrays import Complex, Real
from native.steps import power, quantile

SPECTRUM_POINTS = 64
POOLED_CELLS = 128  # The noise's covariance is measured in at most this many cells.
LOUD_RATIO = 1.5  # Cells with this many times the usual power are left out of that covariance.
# An error drifts if some run of this many terms has this many times its usual power.
DRIFT_TERMS, DRIFT_RATIO = 5, 6.0
SHORTEST_BAND = 4  # A band has at least this many terms of the map.


@dataclass(frozen=True)
class SpreadRules:
    """Lengths without a unit are in the sweep's resolution, which is c / 2B."""

    furthest_m: float = 9.0
    """No echo through rubble comes from a longer apparent range."""
    length: float = 3.5
    """An echo is gathered over this length. It is 1.4 m for a band of 360 MHz."""
    channels: int = 4
    """This many channels hold nearly all of an echo of that length."""
    span: float = 8.0
    """The channels are made from the cells within this length. A longer span would recover more of
    the band's ends."""
    tilt_db: float = 10.0
    """The echo falls by this much from one end of the band to the other, as in solved piles."""
    loading: float = 1e-3
    """This share of a cell's noise is assumed to be in each cell alone. It limits the weights."""
    leak_terms: float = 16.0
    """What a still echo may leak is feared as if it lay in this many terms of the map."""
    widest_hz: float = 0.3
    """No band is wider than this. A wider one would gain nothing over the test of single cells."""
    trials_per_place_s: float = 0.5
    """One place gives this many independent trials in a second, as measured on simulated noise."""


class SpreadEcho(NamedTuple):
    """The place and the band of the map that give most evidence."""

    evidence: float
    excess: float  # This is its energy above the noise, in units of the noise density.
    waveform: Real  # This is a cosine transform, in noise of unit variance.
    cells: slice  # The echo lies within these cells.


class SpreadTest:
    """`covers` marks the cells that it looks in."""

    def __init__(self, grid: Grid, sweep_hz: float, rules: SpreadRules) -> None:
        ranges_m, in_gate = grid.ranges_m, grid.in_gate
        self._rules, count = rules, min(len(ranges_m), POOLED_CELLS)
        resolution = LIGHT_M_S / (2 * sweep_hz) / grid.step_m  # It is in cells.
        self._length = round(rules.length * resolution)
        self._span = span = min(round(rules.span * resolution), count // 2)
        starts = np.arange(0, count - self._length, max(round(resolution), 1))
        is_near = ranges_m[starts] < rules.furthest_m
        self._starts = starts[is_near & in_gate[starts] & in_gate[starts + self._length // 2]]
        self.trials_per_s = len(self._starts) * rules.trials_per_place_s
        self.covers = np.zeros(len(ranges_m), bool)
        self.covers[self._starts[:, None] + np.arange(self._length + 1)] = True
        firsts = np.clip(self._starts - (span - self._length) // 2, 0, count - span)
        self._cells = firsts[:, None] + np.arange(span)  # [places, span]
        self._leaking = int(self._cells.max(initial=0)) + 1
        pulse = _Pulse(1 / grid.step_widths, resolution)
        # [places, span, cells]: how an echo of unit energy at each cell shows in each place's span.
        self._pulses = pulse(self._cells[:, :, None] - np.arange(self._leaking), 0.0)
        delays = self._starts[:, None, None] + np.linspace(0, self._length, 2 * self._length + 1)
        self._wanted = pulse(self._cells[:, :, None] - delays, rules.tilt_db)

    @classmethod
    def of(cls, grid: Grid, rules: SpreadRules | None) -> "SpreadTest | None":
        """The test for these cells. There is none unless a sweep has ranges for it to try."""
        if not (rules and grid.sweep_hz and len(grid.ranges_m) >= FEWEST_POINTS):
            return None
        test = cls(grid, grid.sweep_hz, rules)
        return test if test.trials_per_s else None

    def __call__(self, scene: RangeDoppler) -> SpreadEcho:
        """Test a map from which nothing has been cancelled."""
        rules, near = self._rules, slice(self._leaking)
        whitened = _without_errors(scene) / np.sqrt(scene.colour)[:, None]
        noise, freedom = _covariance(whitened[scene.first :], self._span)
        drift = np.maximum(scene.floor[:, near] / scene.colour[:, None] - scene.level[near], 0)
        feared = scene.drift[near] * scene.quiet + scene.allowance[near] / rules.leak_terms
        weights = self._weights(noise, feared)
        leaks = power(_adjoint(weights) @ self._pulses).sum(axis=1)  # [places, cells]
        channels = whitened[:, self._cells].transpose(1, 0, 2) @ weights.conj()
        parts = np.concatenate([channels.real, channels.imag], axis=2)  # [places, terms, parts]
        parts /= np.sqrt(1 + leaks @ drift.T)[:, :, None]
        last = min(round(2 * scene.seconds * BREATHING_HZ[1]), parts.shape[1])
        allowances, widths = leaks @ scene.allowance[near], self._widths(scene)
        found = [
            self._test_band(parts, place, band, float(allowances[place]), freedom)
            for place, band in _loudest_bands(parts, allowances, slice(scene.first, last), widths)
        ]
        return max(found, key=lambda echo: echo.evidence)

    def _widths(self, scene: RangeDoppler) -> list[int]:
        widest = max(2 * scene.seconds * self._rules.widest_hz / SHORTEST_BAND, 1)
        return [SHORTEST_BAND << k for k in range(int(math.log2(widest)) + 1)]

    def _weights(self, noise: Complex, feared: Real) -> Complex:
        """The channels [places, span, channels] that hold most of a spread echo.

        They are the best in the `noise` together with leaks of the power `feared` [cells]. Each has
        noise of unit variance along each axis, which it shares with no other channel.
        """
        noise = noise + self._rules.loading * noise[0, 0] * np.eye(len(noise))
        leaks = (self._pulses * feared) @ _adjoint(self._pulses)
        whitener = np.linalg.inv(np.linalg.cholesky(noise + leaks)).astype(complex)
        wanted = whitener @ self._wanted
        best = np.linalg.eigh(wanted @ _adjoint(wanted))[1][:, :, -self._rules.channels :]
        weights = _adjoint(whitener) @ best
        scale = np.linalg.cholesky(_adjoint(weights) @ noise @ weights)
        return np.asarray(weights @ _adjoint(np.linalg.inv(scale).astype(complex)))

    def _test_band(
        self, parts: Real, place: int, band: slice, allowance: float, freedom: float
    ) -> SpreadEcho:
        """Test the one combination of a place's channels that has most energy in a band."""
        terms, count, size = parts[place, band], band.stop - band.start, parts.shape[2]
        energies, vectors = np.linalg.eigh(terms.T @ terms)
        waveform = parts[place] @ vectors[:, -1]
        # Phase noise lies along one axis, so this combination may hold more than its share.
        quick = np.delete(waveform, band)[len(waveform) // 2 - count :]
        level = max(float(np.mean(quick**2)), 1)
        # The largest eigenvalue of a Wishart matrix has the tail of a chi-squared variable with
        # this many degrees of freedom, times a constant.
        freedoms = count + size - 1
        constant = math.lgamma(freedoms / 2) - math.lgamma(count / 2) - math.lgamma(size / 2)
        excess = max((float(energies[-1]) - allowance) / level - freedoms, 0)
        evidence = float(evidence_of(np.array(excess), np.array(freedoms), freedom)) - constant
        start = int(self._starts[place])
        cells = slice(max(start - 1, 0), start + self._length + 2)
        return SpreadEcho(evidence, excess, np.asarray(waveform / math.sqrt(level), "f"), cells)


class _Pulse(NamedTuple):
    """An echo in the range cells, behind the sweep's window and the matched filter."""

    width: float  # This and the resolution are in cells.
    resolution: float

    def __call__(self, offsets: Real, tilt_db: float) -> Complex:
        """Its values at these offsets from its peak, scaled to unit energy."""
        along = (np.arange(SPECTRUM_POINTS) + 0.5) / SPECTRUM_POINTS - 0.5
        turns = math.tau * along / self.resolution  # These are radians a cell.
        spectrum = window_of(SPECTRUM_POINTS) * np.exp(-0.5 * (turns * self.width) ** 2)
        spectrum *= 10 ** (-tilt_db * along / 20)
        spectrum /= math.sqrt(self.resolution * SPECTRUM_POINTS * (spectrum @ spectrum))
        distinct, where = np.unique(offsets, return_inverse=True)
        values = np.exp(1j * np.outer(distinct, turns)) @ spectrum
        return np.asarray(values[where].reshape(offsets.shape))


def _without_errors(scene: RangeDoppler) -> Complex:
    """The map's first cells, less whatever follows the receiver's errors.

    The map is rid of that only in some cells. The channels would magnify the step at their edge.
    A cell can share the noise in the errors without sharing their drift, and one fit to both would
    put that drift into it. So each error is split, by the share of its power that is noise near
    each term, and the two parts are fitted apart.
    """
    cosines = scene.cosines[:, :POOLED_CELLS].copy()
    if scene.errors is None:
        return cosines
    errors = scene.errors[scene.first :]
    padded = np.pad(errors**2, ((DRIFT_TERMS // 2,), (0,)), "reflect")
    nearby = sliding_window_view(padded, DRIFT_TERMS, axis=0).mean(axis=2) + 1e-30
    noise = errors * np.minimum(quantile(nearby, 0.5, axis=0) / nearby, 1)
    is_drifting = nearby.max(axis=0) > DRIFT_RATIO * quantile(nearby, 0.5, axis=0)
    parts = np.hstack([errors, noise[:, is_drifting]])
    cosines[scene.first :] = project_out(orthonormal(parts.T), cosines[scene.first :])
    return cosines


def _covariance(terms: Complex, span: int) -> tuple[Complex, float]:
    """The covariance along one axis of `span` neighbouring cells, and its degrees of freedom.

    It is measured because an analyser's noise need not be the same at all frequencies.
    """
    terms = terms.astype(complex)
    cells = np.arange(terms.shape[1] - span + 1)[:, None] + np.arange(span)
    blocks = (terms.T @ terms.conj())[cells[:, :, None], cells[:, None, :]]
    powers = np.trace(blocks, axis1=1, axis2=2).real
    quiet = blocks[powers <= LOUD_RATIO * quantile(powers, 0.5)]
    return quiet.mean(axis=0) / (2 * len(terms)), 2 * len(terms) * (1 + len(quiet) / span)


def _loudest_bands(
    parts: Real, allowances: Real, among: slice, widths: list[int]
) -> list[tuple[int, slice]]:
    """For each width, the place and the band among these terms with most energy to spare."""
    first, last = among.start, among.stop
    sums = np.pad((parts[:, among] ** 2).sum(axis=2).cumsum(axis=1), ((0, 0), (1, 0)))
    found = []
    for width in (width for width in widths if width <= last - first):
        energies = sums[:, width:] - sums[:, :-width] - allowances[:, None]
        place, start = np.unravel_index(energies.argmax(), energies.shape)
        found.append((int(place), slice(first + int(start), first + int(start) + width)))
    return found


def _adjoint(matrices: Complex) -> Complex:
    return matrices.conj().swapaxes(-1, -2)
