"""The range-Doppler map of a window, and the noise floor under it.

The map is a cosine transform along slow time: it needs no taper, so the newest breath counts in
full. The floor's colour is the low-rank part of an RNMF (Shi 2021, eq. 19), which pools it over
all ranges; the sparse part, where things move, is set aside.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.facts import ORDINARY_HZ
from edge.detect.step2_background.model import WHITE_MARGIN
from edge.detect.step2_background.remnants import Remnants
from edge.detect.step3_sources.window import Window
from edge.dsp.echoes import ECHO_CELLS, MANY_CELLS
from edge.dsp.slowtime import cosines, detrend
from native.arrays import Complex, Indices, Mask, Real
from native.kernels.rnmf import rnmf
from native.steps import power, quantile

# For noise of unit power, each pair is the 30% quantile of its amplitude, and the mean amplitude
# that the RNMF finds.
COMPLEX_NOISE, REAL_NOISE = (0.597, 0.87), (0.385, 0.74)
DRIFT_QUANTILE = 0.8  # Drift masks a cell if it covers a fifth of the ordinary rates.
DRIFT_BAND_HZ = 0.06  # The bias of the background's fit is measured in a band of this width.
COLOUR_BANDS = 19
RING_SCATTER = 0.4
NOISE_TOP = 10.0  # A term of noise seldom has more than this many times its level.
UNEVEN_DEVIATIONS = 2.5  # By chance, noise may favour one axis by this many standard deviations.


@dataclass(frozen=True)
class FloorRules:
    band_terms: int = 8
    """One estimate of a cell's noise averages this many terms of the transform."""
    quiet_share: float = 0.15
    """At least this share of the cells are assumed to hold only noise."""
    loudest: float = 4.0
    """A cell's noise is at most this many times the quiet level, plus what is left of the jitter.
    Anything more is motion."""
    loudest_in_a_sweep: float = 1.25
    """An analyser measures each frequency apart, so all its cells have the same noise, to within
    this. That matters because a child fills the whole band of a slow analyser, and so looks like
    noise in their own cell."""
    colour_cells: int = 64
    """The colour is pooled over at most this many cells. Neighbouring cells share their noise
    anyway."""
    sparse_level: float = 0.8
    """A term is sparse if it exceeds the RNMF's model by this share of the cell's usual
    amplitude."""
    hump: float = 1.5
    """The colour may rise with frequency by this factor, which chance can cause."""
    bias_margin: float = 16.0
    """A cell is allowed at most this many times the bias that it shows at the lowest rates."""
    unsteady_share: float = 0.003
    """This share of the bias comes and goes with the drift, and so may have any waveform."""
    walk_hz: float = 0.001
    """The share of the bias's power that lies above a frequency f is this divided by f."""
    iterations: int | None = 4
    """The RNMF starts close to its answer, so it needs only this many iterations. None leaves it
    out, and assumes that the noise is white."""


class RangeDoppler(NamedTuple):
    """Term k of `cosines` [terms, cells] lies at k / (2 seconds) hertz; the first few are zero.

    Noise is given as the variance of one term along one axis of the I/Q plane.
    """

    cosines: Complex
    seconds: float
    first: int  # This is the lowest term that is not zero.
    floor: Real  # [terms, cells]
    colour: Real  # The receiver's noise [terms] is this many times its white level.
    level: Real  # This is the white part of each cell's floor.
    quiet: float  # This is the level of the quiet cells.
    allowance: Real  # The receiver itself may add this energy [cells], in any waveform.
    freedom: float  # The floor was estimated with this many degrees of freedom.
    raised: Real  # This is each cell's floor at ordinary rates, over the receiver's white noise.
    drift: Real  # The background's fit adds this [cells] to `raised`.
    kept: Real  # This share [cells] of the window was not cut out.
    errors: (
        Real | None
    )  # These [terms, k] are the transforms of what the background's fit took out.


def ordinary_terms(seconds: float) -> slice:
    """The terms of a map in which ordinary breathing lies."""
    return slice(*(round(2 * seconds * hertz) for hertz in ORDINARY_HZ))


def range_doppler(window: Window, is_real: bool, rules: FloorRules) -> RangeDoppler:
    """Make the map. If `is_real`, the cells have no phase, so their noise lies along one axis."""
    rows, seconds, first = len(window.cells), window.seconds, window.first_cosine
    terms = min(int(2 * seconds * window.band_hz), rows)
    spectrum = cosines(window.cells)[:terms].copy()  # The copy lets the rest be freed.
    kept = np.asarray(1 - np.count_nonzero(window.cut, axis=0) / rows, np.float32)
    errors, straight = window.leak.errors, None
    if errors is not None:
        straight = scipy.fft.dct(detrend(errors), axis=0, norm="ortho")[:terms]
        remnants, is_whole = Remnants(spectrum, straight, seconds, first), kept > 0.9
        remnants.cancel_by_jitter(is_whole)
        remnants.cancel_by_drift(is_whole, rows * window.leak.bias)
    spectrum[:first] = 0
    heights = power(spectrum[first:]) * np.float32(1 if is_real else 0.5)
    level: Real = _white_level(heights, 1 if is_real else 2, rules) / np.maximum(kept, 0.2)
    quiet, freedom = float(level.min()), len(heights) * (0.5 if is_real else 1.0)
    colour = np.ones(terms, np.float32)
    if len(level) >= MANY_CELLS:  # With fewer, no empty range may be there to compare with.
        is_usable = ~_fitted_cells(window)
        is_usable &= kept >= kept[is_usable].max() / 2
        quiet, freedom = float(quantile(level[is_usable], rules.quiet_share)), 8 * freedom
        if rules.iterations is not None:
            some = slice(None, None, 1 + len(level) // rules.colour_cells)
            colour[first:] = _colour(
                heights[:, some] / level[some], first, is_real, rules.iterations, rules
            )
    if len(level) > ECHO_CELLS:
        uneven = 0 * level if is_real else _unevenness(spectrum[first:], heights, level)
        loudest, white = np.full_like(level, rules.loudest), window.leak.white
        if (one_axis := window.leak.one_axis) is not None:
            loudest, white = rules.loudest_in_a_sweep + one_axis, WHITE_MARGIN * window.leak.bias
        level, quiet = _bounded(level, uneven, quiet, loudest, white)
    elif not is_real:
        worst = level * (1 + _unevenness(spectrum[first:], heights, level))
        level = np.minimum(worst, _off_the_ring(window.cells))
        quiet = float(level.min())
    floor, allowance = np.outer(colour, level), rows * window.leak.variance
    ordinary = ordinary_terms(seconds)
    drift = np.zeros_like(level)
    if errors is not None:
        leak = _leak_spectrum(errors, terms, 2 * seconds * rules.walk_hz)
        # The model's bias is that of the worst cell. The lowest rates show what each one has.
        slow = max(round(2 * seconds * DRIFT_BAND_HZ), 4)
        shown = heights[:slow].sum(axis=0) / (leak[first : first + slow].sum() + 1e-9)
        bias = np.minimum(window.leak.bias, rules.bias_margin * shown)
        floor += np.outer(leak, bias)
        allowance += rows * rules.unsteady_share * bias
        # A quantile is used because a narrow line hides only a few rates.
        drift = bias * quantile(leak[ordinary], DRIFT_QUANTILE) / quiet
    raised = float(colour[ordinary].mean()) * level / (quiet + window.leak.white)
    return RangeDoppler(
        spectrum,
        seconds,
        first,
        floor,
        colour,
        level,
        quiet,
        allowance,
        freedom,
        raised,
        drift,
        kept,
        straight,
    )


def _fitted_cells(window: Window) -> Mask:
    """The cells [cells] of the strongest echo, whose noise the background's fit has taken out."""
    is_fitted = np.zeros(len(window.leak.bias), bool)
    if window.leak.errors is not None:
        is_fitted[np.argsort(window.leak.bias)[-ECHO_CELLS:]] = True
    return is_fitted


def _white_level(heights: Real, parts: int, rules: FloorRules) -> Real:
    """Each cell's noise [cells], from those bands of `heights` [terms, cells] that hold only
    noise.
    """
    width = min(rules.band_terms, len(heights) // 3)
    bands = heights[len(heights) % width :].reshape(-1, width, heights.shape[1]).mean(axis=1)
    # The lower quartile gives a rough level, by Wilson and Hilferty's form of chi-squared. The
    # result is the mean of all bands near that level.
    spread = 2 / (9 * parts * width)
    rough = quantile(bands, 0.25, axis=0) / (1 - spread - 0.674 * spread**0.5) ** 3
    is_noise = bands <= rough * (1 + 9 * spread**0.5)
    return np.asarray((bands * is_noise).sum(axis=0) / is_noise.sum(axis=0) + 1e-24, np.float32)


def _off_the_ring(cells: Complex) -> Real:
    """The most noise [cells] that there can be in cells which keep to a ring about their mean.

    A Doppler shift that is aliased makes an echo as white as noise, but it stays on its ring.
    """
    squares = power(cells)
    mean = squares.mean(axis=0) + 1e-24
    scatter = (squares / mean).var(axis=0)  # Gaussian noise gives 1 or more.
    return np.asarray(np.where(scatter < RING_SCATTER, scatter * mean / 4 + 1e-24, np.inf), "f")


def _unevenness(spectrum: Complex, heights: Real, level: Real) -> Real:
    """The share [cells] by which noise surely is stronger along one axis, as phase noise is.

    It is measured in the upper half of the band, and without the lines that stand there.
    """
    upper = slice(len(spectrum) // 2, None)
    noise = spectrum[upper] * (heights[upper] < NOISE_TOP * level)
    share = np.abs(np.einsum("ij,ij->j", noise, noise)) / (2 * len(noise) * level)
    return np.asarray(np.clip(share - UNEVEN_DEVIATIONS / len(noise) ** 0.5, 0, 1), np.float32)


def _bounded(
    level: Real, uneven: Real, quiet: float, loudest: Real, white: Real
) -> tuple[Real, float]:
    """Each cell's noise along its worst axis, and the level of the quiet cells."""
    quiet = float(quantile(level[level <= 2 * quiet], 0.5))
    most = loudest * quiet + white
    # The noise that a cell has beyond that of the others is jitter, which lies along one axis.
    worst = np.maximum(level * (1 + uneven), np.maximum(2 * level - 1.25 * quiet, quiet))
    return np.minimum(worst, most), quiet


def _colour(ratios: Real, first: int, is_real: bool, iterations: int, rules: FloorRules) -> Real:
    """The noise's power [terms] over its white level.

    `ratios` [terms, cells] is the map over that level.
    """
    lower, usual = REAL_NOISE if is_real else COMPLEX_NOISE
    amplitudes = np.sqrt(ratios)
    start = quantile(amplitudes, 0.3) / lower + 1e-9
    y = (amplitudes / start[:, None]).T
    w, h, _ = rnmf(
        y, np.ones((len(y), 1)), np.full((1, len(start)), usual), 2 * rules.sparse_level, iterations
    )
    powers = (quantile(w[:, 0], 0.5) * h[0] * start / usual) ** 2
    edges = _band_edges(first, len(powers))
    widths = np.diff(edges, append=len(powers))
    bands = np.add.reduceat(powers, edges) / widths
    # A receiver's noise falls with frequency. A hump is someone who echoes at every range.
    bands = np.minimum(bands, rules.hump * np.minimum.accumulate(bands))
    return np.maximum(np.interp(np.arange(len(powers)), edges + (widths - 1) / 2, bands), 1)


def _band_edges(first: int, count: int) -> Indices:
    """Where each band of the colour starts, among `count` terms. They widen with frequency."""
    terms = (first * (1 + count / first) ** (k / COLOUR_BANDS) for k in range(COLOUR_BANDS + 1))
    edges = {min(max(int(term + 1e-9) // 2 * 2 - first, 0), count - 1) for term in terms}
    return np.array(sorted(edges)[:-1])


def _leak_spectrum(errors: Real, terms: int, walk_terms: float) -> Real:
    """The spectrum [terms] of the cancelled errors, scaled to a power of 1, without its white part.

    Their trend stays in it, because what the fit leaves of a steady drift is not quite straight.
    Each second's fit also has an error of its own, which adds the tail of a random walk.
    """
    spectrum = (scipy.fft.dct(errors, axis=0, norm="ortho")[:terms] ** 2).sum(axis=1)
    variance = float(np.vdot(errors, errors)) / len(errors)  # Their mean is zero.
    spectrum = np.convolve(spectrum, np.full(5, 0.2 / (variance + 1e-30)), "same")
    spectrum = np.maximum(spectrum - 2 * quantile(spectrum, 0.5), 0)
    tail = walk_terms * spectrum.sum() / np.arange(1, terms + 1) ** 2
    return np.asarray(spectrum + tail, np.float32)
