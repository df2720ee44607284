"""Takes out what the background's fit has left of jitter and drift in single cells.

The fit moves every still echo by the same amount. An echo that the model has wrong follows the
errors by an amount of its own, and so does one that takes another path through the cables. That
amount is measured only where the errors hold nothing like breathing.
"""

from typing import NamedTuple

import numpy as np

from edge.detect.facts import BREATHING_HZ, ORDINARY_HZ
from edge.dsp.numeric import real_product
from native.arrays import Complex, Mask, Real
from native.steps import mean_power, power

# This band reaches from above the drift to above the quickest breathing.
_BAND_HZ = (ORDINARY_HZ[0], BREATHING_HZ[1])
FEWEST_TERMS = 16  # A cell's amount is measured only if this many terms lie above that band.
# Errors with this many times more power in that band than above it may hold someone's breathing.
WHITE_RATIO = 2.0
SURE_RATIO = 25.0  # The jitter must explain this many times the energy of one of the cell's terms.
WORSE_RATIO = 1.5  # Cancelling it may leave at most this many times the power in the slow terms.
DRIFT_RATIO = 10.0  # The drift must explain this many times that energy.
DRIFT_SHARE = 0.9  # The errors are drift if this share of their energy lies below that band.
# An echo with less than this share of the strongest echo's power cannot have steered the fit.
FAINT_SHARE = 0.01
# A remnant has at most this many times the power of the fit's usual bias. That is the power of an
# echo that is off by three times the whole drift.
MOST_OVER_BIAS = 3e4


class Remnants(NamedTuple):
    """Cosine transforms of one window, in which the terms below `first` are too slow for life."""

    spectrum: Complex  # It is [terms, cells], has no trend, and is corrected in place.
    errors: Real  # The fit took these out. They are [terms, k], and have no trend either.
    seconds: float
    first: int

    def cancel_by_jitter(self, is_whole: Mask) -> None:
        """Jitter is white, so it shows each cell's amount above the band of breathing."""
        slowest, quickest = (round(2 * self.seconds * hertz) for hertz in _BAND_HZ)
        if len(self.spectrum) - quickest < FEWEST_TERMS:
            return
        delay, quick = self._main_error(slice(quickest, None)), self.spectrum[quickest:]
        if np.mean(delay[slowest:quickest] ** 2) >= WHITE_RATIO * np.mean(delay[quickest:] ** 2):
            return
        amounts = real_product(delay[None, quickest:], quick)[0]
        is_sure = is_whole & (power(amounts) > SURE_RATIO * mean_power(quick))
        # The noise of a cell beside the direct wave steers the fit, and so follows the errors too.
        # Such a cell does not follow their drift, which the subtraction would put into it.
        slow = self.spectrum[self.first : slowest].compress(is_sure, axis=1)
        if slow.size:
            left = slow - np.outer(delay[self.first : slowest], amounts[is_sure])
            is_sure[is_sure] = mean_power(left) < WORSE_RATIO * mean_power(slow)
        self._subtract(delay, amounts, is_sure)

    def cancel_by_drift(self, is_whole: Mask, bias_energy: Real) -> None:
        """Without jitter, the drift itself must show the amount. `bias_energy` is [cells]."""
        first, end = self.first, round(2 * self.seconds * _BAND_HZ[0])
        drift = self._main_error(slice(None))
        if end <= first or drift[:end] @ drift[:end] < DRIFT_SHARE:
            return
        amounts = real_product(drift[None], self.spectrum)[0]
        slow, energies = self.spectrum[first:end], power(amounts)
        left = mean_power(slow - np.outer(drift[first:end], amounts))
        is_sure = (left < mean_power(slow)) & (energies > DRIFT_RATIO * left)
        is_faint = bias_energy < FAINT_SHARE * bias_energy.max()
        is_possible = energies < MOST_OVER_BIAS * bias_energy
        self._subtract(drift, amounts, is_whole & is_sure & is_faint & is_possible)

    def _main_error(self, among: slice) -> Real:
        """The combination [terms] of the errors that is largest among these terms, and 1 there."""
        energies, vectors = np.linalg.eigh(self.errors[among].T @ self.errors[among])
        return np.asarray(self.errors @ vectors[:, -1] / np.sqrt(energies[-1] + 1e-30))

    def _subtract(self, error: Real, amounts: Complex, cells: Mask) -> None:
        if cells.any():
            self.spectrum[:, cells] -= np.outer(error, amounts[cells])
