"""The one model of the background: the still scene B, and what the receiver does to it.

Jitter, drift, a change of gain or of phase, and an offset are all linear in B while they are small:
they add complex multiples of B, B', B'' and a constant. Those are fitted to each frame and taken
out. The fit weights each cell by its stillness, so that a person is outvoted and not fitted away.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge.dsp.echoes import ECHO_REACH, MANY_CELLS, STEADY_UNREST, direct_cells, has_many_echoes
from edge.dsp.fasttime import derivatives
from edge.dsp.slowtime import centre
from native.arrays import Complex, Real
from native.kernels.fit import fit_shapes
from native.kernels.moments import moments
from native.steps import mean_power, power

ERRORS = 4  # There are four shapes. Their fitted amounts follow the cells as further columns.
NO_ERROR = 1e-13  # An error below this share of B's power is rounding: nothing was fitted.
# A restless cell also lowers the weights of two cells on each side.
SKIRTS = np.full(5, 0.1, np.float32)
# The fit is reweighted this many times. After the first second the weights start close, so fewer
# rounds are needed.
FIRST_ROUNDS, ROUNDS = 5, 2
# White noise that the fit leaves may have up to this many times the power of its bias.
WHITE_MARGIN = 100.0


@dataclass(frozen=True)
class BackgroundRules:
    memory_s: float = 5.0
    """B and the weights remember this long. That is longer than a breath, and shorter than
    drift."""
    quiet_share: float = 0.1
    """This share of the cells, the stillest ones, all get the same weight. No cell gets more."""
    news_ratio: float = 8.0
    """A cell holds something new if its power rises to this many times its usual power."""
    plausible_error: float = 0.3
    """An error is expected to be within this share of B. That limits the terms that the scene does
    not determine."""
    bias_share: float = 3e-4
    """The fit leaves this share of the power that it removes. That is 2% in amplitude."""
    white_share: float = 6e-6
    """A receiver may add this share of a still echo's power as white noise."""
    direct_share: float = 1e-6
    """The direct wave may vary by this share of its power. No receiver holds it steadier than 60
    dB."""
    large_rad: float = 0.17
    """With this much jitter, the corrections leave every echo as unsteady as the direct wave. What
    they get wrong is of third order, so its power goes with the sixth power of the jitter."""


class Moments(NamedTuple):
    """The statistics [cells] of one second."""

    mean: Complex
    variance: Real
    steps: Real  # This is the mean power of a cell's change from frame to frame.


class Fit(NamedTuple):
    """One second, with the receiver's errors fitted out."""

    # Each row holds what has changed since the first second, and then the errors. The shape is
    # [frames, cells + ERRORS].
    rows: Complex
    raw: Moments
    left: Moments  # These describe what the model does not explain.


class Leak(NamedTuple):
    """What the receiver may still be adding to a window, as power [cells]."""

    bias: Real  # The fit left this. It has the waveform of `errors`.
    variance: Real  # This may have any waveform.
    white: Real  # This is the most that may be added as white noise.
    # These [time, terms] were fitted. None means that nothing was fitted.
    errors: Real | None = None
    one_axis: Real | None = None  # An analyser's noise can favour one axis by this share.
    origin: complex | None = None  # One channel's phase may step about this point of its rows.

    def only(self, cells: slice) -> "Leak":
        return self._replace(
            bias=self.bias[cells],
            variance=self.variance[cells],
            white=self.white[cells],
            one_axis=None if self.one_axis is None else self.one_axis[cells],
        )


class Background:
    """Made from the first second of cells [frames, cells] of a scene.

    A chip that sweeps its frame in windows has errors of its own in each. `seams` are the cells at
    which a further one starts.
    """

    def __init__(self, cells: Complex, seams: tuple[int, ...], rules: BackgroundRules) -> None:
        self._rules, self._seams, self._seconds = rules, seams, 0
        self._parts = [slice(*ends) for ends in pairwise((0, *seams, cells.shape[1]))]
        self._first, self._spread, _ = moments(cells)
        self._still = self._first.copy()  # This is B, as the receiver shows it now.
        self._change = np.zeros_like(self._first)  # The scene has changed by this since the start.
        # The receiver has changed by this since then.
        self._errors = np.zeros(ERRORS, np.complex64)
        self._unrest = _unrest(self._spread, self._first)
        self._shapes = self._shapes_for(None)

    def fit(self, cells: Complex, slopes: Complex | None = None) -> Fit:
        """Fit one second. `slopes` [2, cells] are B' and B'', if RF frames give better ones."""
        self._shapes = self._shapes_for(slopes)
        fit = self._fit(cells, self._spread)
        unexplained = fit.left.variance + power(fit.left.mean)
        # The edges of a new echo are too faint to be outvoted. So the fit is repeated, with less
        # weight near the echo's middle.
        if (unexplained > self._rules.news_ratio * self._spread).any():
            fit = self._fit(cells, np.maximum(self._spread, unexplained))
        return fit

    def refit(self, moved: Complex) -> None:
        """Fit the errors again, in place, in centred cells from which rocking has been taken."""
        self._fit_out(moved, mean_power(moved), is_known=False)

    def as_received(self, rows: Complex) -> Complex:
        """The cells of a history's rows, with the still scene and the receiver's errors."""
        cells = rows[:, :-ERRORS] + self._first
        cells += rows[:, -ERRORS:] @ self._shapes
        return np.asarray(cells)

    def learn(self, fit: Fit) -> None:
        """Update the model with a second that was not spoilt."""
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
        """What may be left in a window with these `errors` [time, ERRORS] and this jitter."""
        rules, loudness = self._rules, power(self._still)
        # What is wrong with the model of an echo reaches a little further than the echo.
        reach = np.convolve(loudness, np.array([0.1, 0.3, 0.5, 0.3, 0.1], np.float32))[2:-2]
        # The shapes overlap, so the errors are measured by their parts along B and B'.
        overlaps = self._shapes @ self._shapes[:2].conj().T
        errors = centre(errors @ (overlaps / (overlaps[0, 0].real + 1e-30)))[0]
        removed = float(mean_power(errors).max()) * len(self._parts)
        if removed < NO_ERROR:
            origin = -complex(self._first[0]) if len(reach) == 1 else None
            return Leak(0 * reach, 0 * reach, rules.white_share * reach, origin=origin)
        variance = rules.direct_share * loudness
        variance[direct_cells(loudness).stop :] *= min((jitter_rad / rules.large_rad) ** 6, 1)
        # An echo at a seam lies in both windows, and neither fit suits it.
        for seam in self._seams:
            near = slice(max(seam - ECHO_REACH, 0), seam + ECHO_REACH)
            variance[near] += removed * loudness[near].max()
        bias = rules.bias_share * removed * reach
        white = rules.white_share * reach + WHITE_MARGIN * bias
        return Leak(bias, variance, white, errors.view(np.float32))

    def one_axis_shares(self) -> Real:
        """The largest share [cells] by which an analyser's phase noise can favour one axis.

        It does so midway between two still echoes, on either side of the circle of ranges.
        """
        sizes = np.abs(self._still)
        pairs = np.fft.ifft(np.fft.fft(sizes) ** 2).real / (sizes @ sizes + 1e-30)
        return np.asarray(pairs[2 * np.arange(len(sizes)) % len(sizes)], np.float32)

    def _fit(self, cells: Complex, spread: Real) -> Fit:
        left, rows = cells - self._still, np.empty((len(cells), len(self._still) + ERRORS), "F")
        spread = np.maximum(spread, np.convolve(spread, SKIRTS)[2:-2])
        errors = self._fit_out(left, spread, is_known=self._seconds > 0)
        np.add(errors, self._errors, out=rows[:, -ERRORS:])
        np.add(left, self._change, out=rows[:, :-ERRORS])
        return Fit(rows, Moments(*moments(cells)), Moments(*moments(left)))

    def _shapes_for(self, slopes: Complex | None) -> Complex:
        """The shapes [4, cells]: B, B', B'' and a constant, each with the energy of B."""
        shapes = np.ones((4, len(self._still)), np.complex64)
        if len(self._still) < MANY_CELLS:  # With so few cells, the shapes are never fitted.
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
