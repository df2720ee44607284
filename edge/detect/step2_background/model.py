"""The one model of the background: the still scene B, and what the receiver does to it.

Jitter, drift, a change of gain or of phase, and an offset are all linear in B while they are small:
they add complex multiples of B, B', B'' and a constant. Those are fitted to each frame and taken
out. The fit weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.dsp.echoes import ECHO_CELLS, MANY_CELLS, STEADY_UNREST, direct_cells, has_many_echoes
from edge.dsp.fasttime import derivatives
from edge.dsp.slowtime import centre
from native.arrays import Complex, Real
from native.kernels.fit import fit_shapes
from native.kernels.moments import moments
from native.steps import mean_power, power

ERRORS = 4  # the amounts of the four shapes, which go on with the cells as further columns
NO_ERROR = 1e-13  # of B's power: so little is rounding, and means that nothing was fitted
SKIRTS = np.full(5, 0.1, np.float32)  # a cell is distrusted with those up to two from it
FIRST_ROUNDS, ROUNDS = 5, 2  # of reweighting. After the first second the weights start close.
WHITE_MARGIN = 100.0  # what a fit leaves counts as noise, if white, up to this many times its bias


@dataclass(frozen=True)
class BackgroundRules:
    memory_s: float = 5.0
    """Of B and of the weights. It is longer than a breath, and shorter than drift."""
    quiet_share: float = 0.1
    """No cell weighs more than the one this far up from the stillest."""
    news_ratio: float = 8.0
    """A cell whose power rises so far over its usual holds something new."""
    plausible_error: float = 0.3
    """As a share of B. It holds back terms that the scene does not pin down."""
    bias_share: float = 3e-4
    """Of the power that was removed: the fit is good to 2% in amplitude."""
    white_share: float = 6e-6
    """Of a still echo's power, which a receiver may add as white noise."""
    direct_share: float = 1e-6
    """Of the direct wave's power. No receiver holds that steadier than 60 dB."""
    large_rad: float = 0.17
    """With this much jitter, what the corrections get wrong leaves no echo steadier than that. It
    is of third order, so its power falls with the sixth power of the jitter."""


class Moments(NamedTuple):
    """Of each cell in one second."""

    mean: Complex
    variance: Real
    steps: Real  # the mean power of its change from frame to frame


class Fit(NamedTuple):
    """One second, with the receiver's errors fitted out."""

    rows: Complex  # [frames, cells + ERRORS]: what has changed since the first second, and errors
    raw: Moments
    left: Moments  # of what the model does not explain


class Leak(NamedTuple):
    """What the receiver may still be adding to a window, as power [cells]."""

    bias: Real  # what the fit left; it has the waveform of `errors`
    variance: Real  # of any waveform
    white: Real  # the most that it may add as white noise
    errors: Real | None = None  # [time, terms]: what was fitted, if anything was

    @property
    def error_share(self) -> float:
        """The power of what was fitted, as a share of the still scene's."""
        return 0.0 if self.errors is None else float((self.errors**2).mean(axis=0).sum())

    def only(self, cells: slice) -> "Leak":
        return Leak(self.bias[cells], self.variance[cells], self.white[cells], self.errors)


class Background:
    """Made from the first second of cells [frames, cells] of a scene.

    A chip that sweeps its frame in windows has errors of its own in each. `seams` are the cells at
    which a further one starts.
    """

    def __init__(self, cells: Complex, seams: tuple[int, ...], rules: BackgroundRules) -> None:
        self._rules, self._seams, self._seconds = rules, seams, 0
        self._parts = [slice(*ends) for ends in pairwise((0, *seams, cells.shape[1]))]
        self._first, self._spread, _ = moments(cells)
        self._still = self._first.copy()  # B, as the receiver shows it now
        self._change = np.zeros_like(self._first)  # how the scene itself has changed since
        self._errors = np.zeros(ERRORS, np.complex64)  # and how the receiver has
        self._unrest = _unrest(self._spread, self._first)
        self._shapes = self._shapes_for(None)

    def fit(self, cells: Complex, slopes: Complex | None = None) -> Fit:
        """`slopes` [2, cells] are B' and B'' where RF frames give them better than the cells do."""
        self._shapes = self._shapes_for(slopes)
        fit = self._fit(cells, self._spread)
        unexplained = fit.left.variance + power(fit.left.mean)
        # The skirts of a new echo are too faint to be outvoted, until its middle gives them away.
        if (unexplained > self._rules.news_ratio * self._spread).any():
            fit = self._fit(cells, np.maximum(self._spread, unexplained))
        return fit

    def refit(self, moved: Complex) -> None:
        """Correct a window of centred cells in place, from which something else was taken."""
        self._fit_out(moved, mean_power(moved), is_known=False)

    def as_received(self, rows: Complex) -> Complex:
        """The cells of a history's rows, with the still scene and the receiver's errors."""
        cells = rows[:, :-ERRORS] + self._first
        cells += rows[:, -ERRORS:] @ self._shapes
        return np.asarray(cells)

    def learn(self, fit: Fit) -> None:
        """Take in a second that was sound."""
        self._seconds += 1
        gain = 1 / min(self._seconds, self._rules.memory_s)
        drift = fit.raw.mean - self._still
        unrest = _unrest(fit.raw.variance + power(drift), self._still)
        self._unrest += (unrest - self._unrest) / min(self._seconds, 2 * self._rules.memory_s)
        self._spread += gain * (fit.left.variance + power(fit.left.mean) - self._spread)
        self._still += gain * drift
        self._change += gain * fit.left.mean
        self._errors += gain * (fit.rows[:, -ERRORS:].sum(axis=0) / len(fit.rows) - self._errors)

    def leak(self, errors: Complex, jitter_rad: float) -> Leak:
        """For a window with these `errors` [time, ERRORS], of frames with this much jitter."""
        rules, loudness = self._rules, power(self._still)
        # What is wrong with the model of an echo reaches a little further than the echo.
        reach = np.convolve(loudness, np.array([0.1, 0.3, 0.5, 0.3, 0.1], np.float32))[2:-2]
        # The shapes overlap, so the errors are measured by their parts along B and B'.
        overlaps = self._shapes @ self._shapes[:2].conj().T
        errors = centre(errors @ (overlaps / (overlaps[0, 0].real + 1e-30)))[0]
        removed = float(mean_power(errors).max()) * len(self._parts)
        if removed < NO_ERROR:
            return Leak(0 * reach, 0 * reach, rules.white_share * reach)
        variance = rules.direct_share * loudness
        variance[direct_cells(loudness).stop :] *= min((jitter_rad / rules.large_rad) ** 6, 1)
        for seam in self._seams:  # an echo there lies in both windows, and neither fit suits it
            near = slice(max(seam - ECHO_CELLS // 2, 0), seam + ECHO_CELLS // 2)
            variance[near] += removed * loudness[near].max()
        bias = rules.bias_share * removed * reach
        white = rules.white_share * reach + WHITE_MARGIN * bias
        return Leak(bias, variance, white, errors.view(np.float32))

    def _fit(self, cells: Complex, spread: Real) -> Fit:
        left, rows = cells - self._still, np.empty((len(cells), len(self._still) + ERRORS), "F")
        spread = np.maximum(spread, np.convolve(spread, SKIRTS)[2:-2])
        errors = self._fit_out(left, spread, is_known=self._seconds > 0)
        np.add(errors, self._errors, out=rows[:, -ERRORS:])
        np.add(left, self._change, out=rows[:, :-ERRORS])
        return Fit(rows, Moments(*moments(cells)), Moments(*moments(left)))

    def _shapes_for(self, slopes: Complex | None) -> Complex:
        """[4, cells]: B, B', B'' and a constant, each with the energy of B."""
        shapes = np.ones((4, len(self._still)), np.complex64)
        if len(self._still) < MANY_CELLS:  # then they are never fitted
            return shapes
        shapes[0] = self._still
        shapes[1:3] = derivatives(self._still)[1:] if slopes is None else slopes
        parts = shapes.view(np.float32)
        energies = np.einsum("ij,ij->i", parts, parts)
        parts *= np.sqrt(energies[0] / (energies + 1e-30))[:, None]
        return shapes

    def _fit_out(self, moved: Complex, spread: Real, is_known: bool) -> Complex:
        """Correct `moved` in place, and return its errors. A known `spread` is a lower bound."""
        rules, errors = self._rules, np.zeros((len(moved), ERRORS), np.complex64)
        rounds, usual = (ROUNDS, spread) if is_known else (FIRST_ROUNDS, 0 * spread)
        for part in self._parts:
            if has_many_echoes(self._unrest[part] < STEADY_UNREST):
                shapes, prior = self._shapes[:, part], rules.plausible_error**-2
                amounts, moved[:, part] = fit_shapes(
                    moved[:, part],
                    shapes,
                    spread[part],
                    usual[part],
                    rounds,
                    prior,
                    rules.quiet_share,
                )
                errors += amounts / len(self._parts)
        return errors


def _unrest(motion: Real, still: Complex) -> Real:
    """Motion over the still echo's power. It is capped, so that one step in gain counts little."""
    return np.minimum(motion / (power(still) + 1e-30), 2 * STEADY_UNREST)
