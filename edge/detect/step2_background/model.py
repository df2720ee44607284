"""Cancels the timing, phase and gain errors that a whole frame shares.

Small errors are linear in the background B: they add multiples of B, B' and B''. The fit
weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.dsp.align import direct_cells
from edge.dsp.numeric import real_product
from native.arrays import Complex, Real
from native.kernels.fit import fit_shapes
from native.steps import mean_power, power


@dataclass(frozen=True)
class JitterRules:
    steady_ratio: float = 10.0
    """A cell is steady when its echo has this many times the power of its motion."""
    fewest_cells: float = 14
    """Steady ones. One echo covers about ten, and in one echo jitter and breathing look alike."""
    lags_s: tuple[float, ...] = (1.4, 2.5)
    """Over one of these any breath changes by much of its depth, and drift by little."""
    rounds: int = 5
    """Of reweighting; the weights have settled by then."""
    quiet_share: float = 0.1
    """No cell weighs more than the one this far up from the stillest."""
    plausible_error: float = 0.3
    """As a share of B. It holds back terms that the scene does not pin down."""
    bias_share: float = 3e-4
    """Of the power that was removed: the fit is good to 2% in amplitude."""
    white_margin: float = 100.0
    white_share: float = 6e-6
    """White residue is noise up to that many times the bias, and this share of the still echoes."""
    seam_cells: int = 3
    """To each side of a seam, an echo is in both windows, and neither fit suits it."""
    direct_share: float = 1e-6
    """Of the direct wave's power. No receiver holds that steadier than 60 dB."""
    large_rad: float = 0.17
    """With this much jitter, what the corrections get wrong leaves no echo steadier than that.
    Being of third order, it falls with the cube."""
    smooth_guard: float = 0.02
    """A cell's misfit is measured on second differences, where jitter outweighs breathing. This
    share of the correction's power is added to theirs, since a smooth one may be the person."""
    largest_misfit: float = 2.0
    """As a share of a cell's correction."""
    chance_misfit: float = 12.0
    """Noise alone gives a misfit of variance 4 / samples; three times that is discounted."""


class Background(NamedTuple):
    slopes: Complex  # [2, cells]: B' and B''
    jitter_rad: float  # deviation of the raw frames' delay, at the carrier
    seams: tuple[int, ...] = ()  # the cells at which a window starts that has jitter of its own


class Residual(NamedTuple):
    """What the receiver may still be adding, as power [cells]."""

    bias: Real  # what the fit left; it has the waveform of `errors`
    variance: Real  # of any waveform
    white: Real  # the most that it may add as white noise
    errors: Real | None = None  # [time, terms]: what was fitted

    def only(self, cells: slice) -> "Residual":
        return Residual(self.bias[cells], self.variance[cells], self.white[cells], self.errors)


def cancel_jitter(
    moved: Complex,
    still: Complex,
    background: Background | None,
    rate_hz: float,
    rules: JitterRules,
) -> Residual:
    """Correct centred cells [time, cells] in place."""
    loudness, spread = power(still), mean_power(moved)
    white = rules.white_share * _with_skirts(loudness)
    removed, fits, seams = np.zeros_like(spread), [], background.seams if background else ()
    for part in (slice(*ends) for ends in pairwise((0, *seams, len(still)))):
        cells = moved[:, part]
        if background and _has_steady_echoes(cells, loudness[part], spread[part], rate_hz, rules):
            shapes = np.concatenate([still[None, part], background.slopes[:, part]])
            errors, removed[part] = _fit_out(cells, shapes, spread[part], rules)
            fits.append(errors)
    if not (background and fits):
        return Residual(0 * spread, 0 * spread, white)
    variance = rules.direct_share * loudness
    variance[direct_cells(loudness).stop :] *= min(
        (background.jitter_rad / rules.large_rad) ** 3, 1
    )
    for near in (slice(max(seam - rules.seam_cells, 0), seam + rules.seam_cells) for seam in seams):
        variance[near] += removed[near].max()
    bias = rules.bias_share * _with_skirts(removed)
    return Residual(bias, variance, white + rules.white_margin * bias, np.hstack(fits))


def _fit_out(
    moved: Complex, shapes: Complex, spread: Real, rules: JitterRules
) -> tuple[Real, Real]:
    """Correct one window's cells in place. Returns its errors, and the power [cells] removed."""
    energies = power(shapes).sum(axis=1, keepdims=True)
    shapes = shapes * np.sqrt(energies[0] / (energies + 1e-30))
    shapes = np.concatenate([shapes, 1j * shapes])
    prior = rules.plausible_error**-2
    errors = fit_shapes(moved, shapes, spread, rules.rounds, prior, rules.quiet_share)
    removed = _power_of(errors, shapes)
    moved -= real_product(errors, shapes * (1 + _misfit(moved, errors, shapes, removed, rules)))
    return errors, removed


def _has_steady_echoes(
    moved: Complex, loudness: Real, spread: Real, rate_hz: float, rules: JitterRules
) -> bool:
    def enough(motion: Real) -> bool:
        return bool(np.count_nonzero(loudness > rules.steady_ratio * motion) >= rules.fewest_cells)

    lags = [max(round(lag_s * rate_hz), 1) for lag_s in rules.lags_s]
    return enough(spread) or enough(
        np.max([mean_power(moved[lag:] - moved[:-lag]) for lag in lags], axis=0)
    )


def _misfit(
    moved: Complex, errors: Real, shapes: Complex, removed: Real, rules: JitterRules
) -> Complex:
    """The share [cells] by which the correction falls short, where the model of B is off."""
    rough_errors = np.diff(errors, 2, axis=0)
    rough = np.diff(moved, 2, axis=0) - real_product(rough_errors, shapes)
    scale = len(rough) * (_power_of(rough_errors, shapes) + rules.smooth_guard * removed + 1e-24)
    share = (real_product(rough_errors.T, rough) * shapes.conj()).sum(axis=0) / scale
    by_chance = rules.chance_misfit * mean_power(rough) / scale
    share *= np.maximum(1 - by_chance / (power(share) + 1e-12), 0)
    return np.asarray(share / np.maximum(np.abs(share) / rules.largest_misfit, 1))


def _power_of(errors: Real, shapes: Complex) -> Real:
    """The mean square [cells] of errors @ shapes."""
    gram = errors.T.astype(float) @ errors / len(errors)
    return np.asarray(np.maximum((shapes.conj() * (gram @ shapes)).real.sum(axis=0), 0), np.float32)


def _with_skirts(powers: Real) -> Real:
    """What is wrong with the model of an echo reaches a little further than the echo."""
    return np.convolve(powers, np.array([0.1, 0.3, 0.5, 0.3, 0.1], np.float32))[2:-2]
