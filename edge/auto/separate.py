"""Stage 7: take the people out of a window one at a time, strongest first.

A person is one breathing phase. Whatever is locked to that phase, at any range and harmonic, is
theirs and is subtracted; whatever then still looks like breathing is someone else. Something
that moves without rhythm is subtracted too, so that its faint echoes are not tried one by one.
"""

from typing import NamedTuple

import numpy as np

from edge.auto.survey import TOP_HZ, Peak, Survey
from edge.auto.window import Window
from edge.dsp.slowtime import narrow_band, power, real_product, vertex
from native.arrays import Array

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
    rest: Array  # [time, cells], without any source
    origins: Array  # [cells]: the cell where the motion that dominates each first arrives


class _Source(NamedTuple):
    peak: Peak
    analytic: Array  # [time]: the fundamental, or None without rhythm
    echo: Array  # [time]: what was taken from the peak's cell
    taken: Array  # [cells]: the power taken from each, in the map's units


def separate(window: Window, survey: Survey, cell_widths: float) -> Separated:
    """The survey's map loses each source as it is taken out."""
    rows, count = survey.active(), len(survey.level)
    if not len(rows):
        return Separated([], window.cells, np.arange(count))
    rows = np.unique(np.clip(np.add.outer(rows, np.arange(-6, 3)), 0, count - 1))
    cells = window.cells[:, rows]
    sources: list[_Source] = []
    lines = [survey.tallest()]  # it may be too slow for this window to call it breathing
    while len(sources) < MOST_SOURCES and (peak := survey.best_peak(rows)):
        column = int(np.searchsorted(rows, peak.cell))
        analytic, basis = _basis(window, cells[:, column], peak)
        weights = real_product(basis.T, cells)
        powers, top = power(weights), survey.tops
        line = powers[:2].sum(axis=0)
        is_elsewhere = line[column] < ELSEWHERE_SHARE * line.max()
        if is_elsewhere or _is_overtone(peak, lines, window.seconds):
            analytic = None
        theirs = (line > FUNDAMENTAL_SHARE * top) | (powers.sum(axis=0) > HARMONICS_SHARE * top)
        theirs |= np.abs(rows - peak.cell) <= ECHO_CELLS
        taken = np.zeros(count)
        noise = len(powers) * survey.floor_at(peak.hertz)[rows]
        taken[rows] = np.maximum(powers.sum(axis=0) - noise, line / 2) * theirs
        echoes = real_product(basis, weights * theirs)
        sources.append(_Source(peak, analytic, echoes[:, column], taken))
        lines.append((peak.hertz, peak.height))
        cells -= echoes
        survey.replace(rows[theirs], cells[:, theirs])
        survey.least += REMNANT_SHARE * taken
    rest = window.cells.copy()
    rest[:, rows] = cells
    breaths, origins, most = [], np.arange(count), np.zeros(count)
    for peak, analytic, echo, taken in sources:
        place = _first_arrival(taken, survey.floor_at(peak.hertz), cell_widths)
        origins[taken > most] = round(place)
        most = np.maximum(most, taken)
        if analytic is not None:
            # The mean rate: the highest line of a wandering rate may lie to one side of it.
            turn = float(np.angle(np.vdot(analytic[:-1], analytic[1:])))
            hertz = turn * window.rate_hz / (2 * np.pi)
            depth = np.abs(analytic)
            last = int(np.flatnonzero(depth >= LASTING_SHARE * depth.max())[-1])
            trace = rest[:, peak.cell] + echo
            breaths.append(Breath(peak, place, hertz, trace, window.time_s(last)))
    return Separated(breaths, rest, origins)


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


def harmonics(phase: Array, count: int) -> Array:
    """[time, 2 count]: the cosine and sine of each multiple of `phase`."""
    turn = np.exp(1j * phase).astype(np.complex64)
    return turn[:, None].repeat(count, axis=1).cumprod(axis=1).view(np.float32)


def orthonormal(terms: Array) -> Array:
    """Gram-Schmidt on the columns of `terms`, in their order."""
    gram = (terms.T @ terms).astype(float)
    gram += np.diag(1e-4 * gram.diagonal() + 1e-30)
    return terms @ np.linalg.inv(np.linalg.cholesky(gram)).T.astype(np.float32)


def _basis(window: Window, trace: Array, peak: Peak) -> tuple[Array, Array]:
    """A peak's fundamental [time], and the waveforms [time, terms] that its echoes can take."""
    trace = trace * peak.axis.conjugate()
    usable = ~window.cut[:, peak.cell, None]
    if peak.rhythm < 1:
        along = trace.real / np.abs(trace).max()
        terms = np.stack([along, trace.imag, along**2 - np.mean(along**2), along**3], axis=1)
        return None, orthonormal(terms * usable)
    analytic = fundamental(window, trace.real, peak.hertz)
    count = max(1, min(HARMONICS, int(min(TOP_HZ, window.rate_hz / 2) / peak.hertz)))
    waves, depth = harmonics(np.angle(analytic), count), np.abs(analytic).astype(np.float32)
    terms = np.concatenate([waves[:, :2] * depth[:, None], waves], axis=1)
    return analytic, orthonormal(terms * usable)


def _first_arrival(profile: Array, noise: Array, cell_widths: float) -> float:
    """An echo runs on for metres, and its loudest part need not be the direct path."""
    least = ARRIVAL_SHARE * profile.max()
    strong = (profile >= least) & (profile > ARRIVAL_NOISE * noise)
    cell = int(strong.argmax() if strong.any() else profile.argmax())
    edge = float(cell)
    if cell and profile[cell] > profile[cell - 1]:
        edge -= float(np.interp(least, profile[cell - 1 : cell + 1], [1, 0]))
    while cell + 1 < len(profile) and profile[cell + 1] > profile[cell]:
        cell += 1
    return min(vertex(profile, cell), edge + RISE_WIDTHS / cell_widths)
