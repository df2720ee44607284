"""Stage 7: take the people out of a window one at a time, strongest first.

A person is one breathing phase. Whatever is locked to that phase, at any range and harmonic, is
theirs and is subtracted; whatever then still looks like breathing is someone else. Something
that moves without rhythm is subtracted too, so that its faint echoes are not tried one by one.
"""

import cmath
import math
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import numpy as np

from edge.detect.auto.peaks import Patch, Peak, active_rows
from edge.detect.auto.survey import TOP_HZ, Survey
from edge.detect.auto.window import Window
from edge.dsp.numeric import real_product, vertex
from edge.dsp.slowtime import narrow_band
from native.arrays import Array
from native.steps import power

MOST_SOURCES = 8
# The band that follows one person's phase: wide enough for natural variation, and narrow enough
# to shut out someone who breathes half as fast again.
BAND_SHARE, BAND_BINS = 0.12, 0.7
HARMONICS = 5
LASTING_SHARE = 0.25  # of the greatest depth; the end of the window alone halves it
# A cell echoes a person if their fundamental, or all their harmonics together, reach these
# shares of its highest peak. In a short window the harmonics would fit part of anyone.
FUNDAMENTAL_SHARE, HARMONICS_SHARE = 0.2, 0.8
# A rhythm this much fainter here than in some other cell is an echo of what was passed over there.
ELSEWHERE_SHARE = 0.1
OVERTONE_SHARE = 0.002  # real harmonics stray too far in phase to be subtracted below this
ECHO_CELLS = 4  # the reach of one echo to either side
# A peak below this share of what was taken from its cell is a remnant or a heartbeat.
REMNANT_SHARE = 0.06
# The range is the first echo with this share of the strongest's power, and clear of the noise.
ARRIVAL_SHARE, ARRIVAL_NOISE = 0.2, 12.0
# A lone echo peaks 1.8 pulse widths after it reaches that share. One that climbs for much
# longer has a later echo on its back.
RISE_WIDTHS = 2.4


class Breath(NamedTuple):
    """One person in one window. `trace` [time] is their cell with all other sources taken out."""

    peak: Peak
    place: float  # of the first strong arrival, in cells
    hertz: float
    trace: Array
    until_s: float  # when breathing at this very rate last showed


class Separated(NamedTuple):
    breaths: list[Breath]
    rest: dict[int, Array]  # by cell, the trace [time] without any source, if it had one
    arrivals: list[tuple[float, Array]]  # each source's place, and the power [cells] that it had

    def origins(self, count: int) -> Array:
        """[count]: the cell where the motion that dominates each cell first arrives."""
        origins, most = np.arange(count), np.zeros(count, np.float32)
        for place, taken in self.arrivals:
            origins[taken > most] = round(place)
            most = np.maximum(most, taken)
        return origins


class _Source(NamedTuple):
    peak: Peak
    analytic: Array  # [time]: the fundamental, or None without rhythm
    echo: Array  # [time]: what was taken from the peak's cell
    taken: Array  # [rows]: the power taken from each row of the patch, in the map's units


def separate(window: Window, survey: Survey, cell_widths: float) -> Separated:
    """The survey's floor falls where a source is taken out."""
    rows = active_rows(survey)
    if not len(rows):
        return Separated([], {}, [])
    patch = Patch(window, survey, rows)
    sources: list[_Source] = []
    lines = [survey.tallest()]  # it may be too slow for this window to call it breathing
    while len(sources) < MOST_SOURCES and (peak := patch.best_peak()):
        sources.append(_take(window, patch, peak, _is_overtone(peak, lines, window.seconds)))
        lines.append((peak.hertz, peak.height))
    survey.floor[rows] = patch.floor
    found = Separated([], dict(zip(rows.tolist(), patch.cells.T, strict=True)), [])
    for peak, analytic, echo, taken in sources:
        profile = np.zeros(len(survey.level), np.float32)
        profile[rows] = taken
        # An echo runs on for metres, and its loudest part need not be the direct path.
        noise = survey.floor_at(peak.hertz)
        edge, crest = first_arrival(profile, noise, ARRIVAL_SHARE, ARRIVAL_NOISE)
        place = min(crest, edge + RISE_WIDTHS / cell_widths)
        found.arrivals.append((place, profile))
        if analytic is not None:
            # The mean rate: the highest line of a wandering rate may lie to one side of it.
            turn, last = mean_turn(analytic, LASTING_SHARE)
            hertz, trace = turn * window.rate_hz / math.tau, found.rest[peak.cell] + echo
            found.breaths.append(Breath(peak, place, hertz, trace, window.time_s(last)))
    return found


def _take(window: Window, patch: Patch, peak: Peak, is_overtone: bool) -> _Source:
    """Subtract a peak's source from the patch."""
    trace = patch.cells[:, peak.row].copy()
    analytic, basis = _basis(window, trace, peak)
    near, noise = np.abs(patch.rows - peak.cell) <= ECHO_CELLS, patch.floor_at(peak.hertz)
    theirs, taken, line = take_out(
        patch.cells, basis, near, patch.tops, noise, FUNDAMENTAL_SHARE, HARMONICS_SHARE
    )
    patch.redraw(theirs)
    patch.least += REMNANT_SHARE * taken
    if is_overtone or line[peak.row] < ELSEWHERE_SHARE * line[line.argmax()]:
        analytic = None
    return _Source(peak, analytic, trace - patch.cells[:, peak.row], taken)


def _is_overtone(peak: Peak, lines: list[tuple[float, float]], seconds: float) -> bool:
    """Whether a faint peak lies on a multiple of a far stronger line, given as (hertz, height)."""
    return any(
        peak.height < OVERTONE_SHARE * height and abs(peak.hertz - k * hertz) < 1.5 / seconds
        for hertz, height in lines
        for k in (2, 3)
    )


def fundamental(window: Window, chest: Array, hertz: float) -> Array:
    """The analytic signal of the breathing near `hertz` in a real trace [time]."""
    width_hz = max(BAND_SHARE * hertz, BAND_BINS / window.seconds)
    return narrow_band(chest, window.rate_hz, hertz, width_hz)


def _basis(window: Window, trace: Array, peak: Peak) -> tuple[Array, Array]:
    """A peak's fundamental [time], and the waveforms [terms, time] that its echoes can take."""
    trace, cut = trace * peak.axis.conjugate(), window.cut[:, peak.cell].copy()
    if peak.rhythm < 1:
        return None, waveform_basis(trace, cut)
    analytic = fundamental(window, trace.real.copy(), peak.hertz)
    count = max(1, min(HARMONICS, int(min(TOP_HZ, window.rate_hz / 2) / peak.hertz)))
    return analytic, harmonic_basis(analytic, cut, True, 2 + 2 * count)


def harmonic_basis(analytic: Array, cut: Array, swelling: int, terms: int) -> Array:
    """Cosines and sines of multiples of a signal's phase; if `swelling`, after its own parts."""
    depth = np.abs(analytic)
    turn = np.divide(analytic, depth, out=np.ones_like(analytic), where=depth > 0)
    waves = np.array([analytic] * swelling + [*accumulate([turn] * (terms // 2 - swelling), mul)])
    return _orthonormal(np.stack([waves.real, waves.imag], axis=1).reshape(terms, -1) * ~cut)


def waveform_basis(trace: Array, cut: Array) -> Array:
    """A trace's two parts, and the square and the cube of its real part."""
    along = trace.real / (np.abs(trace).max() + 1e-18)
    square = along * along
    return _orthonormal(
        np.array([along, trace.imag, square - square.mean(), square * along]) * ~cut
    )


def _orthonormal(terms: Array) -> Array:
    """Gram-Schmidt on the rows, in their order. One that adds nothing new fades away."""
    gram = (terms @ terms.T).astype(float)
    gram += np.diag(1e-4 * gram.diagonal() + 1e-30)
    return np.linalg.inv(np.linalg.cholesky(gram)).astype(np.float32) @ terms


def take_out(
    cells: Array,
    basis: Array,
    near: Array,
    tops: Array,
    noise: Array,
    line_share: float,
    whole_share: float,
) -> tuple[Array, Array, Array]:
    """Subtract a source from the cells that are `near`, and from others that echo it.

    A cell does if the first two terms, or all together, reach these shares of its `tops`. Returns
    which cells lost it, the power taken from them less `noise`, and that of the first two terms.
    """
    weights = real_product(basis, cells)
    powers = power(weights)
    line, whole = powers[:2].sum(axis=0), powers.sum(axis=0)
    theirs = near | (line > line_share * tops) | (whole > whole_share * tops)
    cells -= real_product(basis.T, weights * theirs)
    return theirs, np.maximum(whole - len(basis) * noise, line / 2) * theirs, line


def mean_turn(analytic: Array, share: float) -> tuple[float, int]:
    """A signal's radians a sample, and the last sample at which it has this share of its peak."""
    depth = np.abs(analytic)
    last = int(np.flatnonzero(depth >= share * depth.max())[-1])
    return cmath.phase(np.vdot(analytic[:-1], analytic[1:])), last


def first_arrival(
    profile: Array, noise: Array, share: float, noise_ratio: float
) -> tuple[float, float]:
    """Where a profile first has a share of its highest, clear of the noise; and the next crest."""
    least = share * profile.max()
    strong = (profile >= least) & (profile > noise_ratio * noise)
    cell = int(strong.argmax() if strong.any() else profile.argmax())
    edge = float(cell)
    if cell and profile[cell] > profile[cell - 1]:
        edge -= float(np.interp(least, profile[cell - 1 : cell + 1], [1, 0]))
    while cell + 1 < len(profile) and profile[cell + 1] > profile[cell]:
        cell += 1
    return edge, vertex(profile, cell)
