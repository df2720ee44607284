"""Yan et al. 2016: people at one range, separated by variational mode decomposition."""

from typing import NamedTuple

import numpy as np

from edge.detect.papers.base import Estimate, Method, Take, busiest_echo
from edge.dsp import rates
from edge.dsp.slowtime import detrend, narrow_band, taper
from native.arrays import Complex, Real, Signal
from native.kernels.vmd import vmd
from native.steps import power

CUTOFF_HZ = 0.7
ALPHA, ALPHA_RATE_HZ = 20_000.0, 152.6  # Alpha scales with the square of the rate.
DECIMATED_HZ = 7.0
ITERATIONS, TOLERANCE = 500, 1e-9
SMOOTHING_BREATHS = 3.0
HOLD_SHARE = 0.25
EDGE_S = 4.0

# The paper sets the number of modes by hand. Here it is the number of peaks in the spectrum,
# blurred by BLUR_HZ, that have PEAK_SHARE of the highest and a valley between them.
MOST_MODES = 4
BLUR_HZ, PEAK_SHARE, VALLEY_SHARE = 0.02, 0.05, 0.6
SLOWEST_HZ = 0.09
NOISE_RATIO = 8.0  # A blurred peak must be this many times the noise.
# What is locked to a slower mode's phase, or to twice that, belongs to that mode. A mode is a
# person if this share of it is left.
OWN_SHARE = 0.5


class Curve(NamedTuple):
    """One person's mode and breathing rate over time. The rate is NaN in a breath hold."""

    rate_hz: float
    mode: Real
    hertz: Real
    margin: float


def modes_of(trace: Real, rate_hz: float, starts_hz: Real) -> tuple[Real, Real, float]:
    """Low-pass and VMD (eq. 9-12): the modes [count, time], their centres, and their rate."""
    every = max(1, int(rate_hz / DECIMATED_HZ))
    slow, slow_hz = rates.low_pass(detrend(trace), CUTOFF_HZ, rate_hz)[::every], rate_hz / every
    alpha = ALPHA * (slow_hz / ALPHA_RATE_HZ) ** 2
    modes, centres = vmd(slow, np.asarray(starts_hz) / slow_hz, alpha, ITERATIONS, TOLERANCE)
    return modes, centres * slow_hz, slow_hz


def rate_curve(analytic: Complex, rate_hz: float, centre_hz: float) -> Real:
    """The Hilbert rate, averaged over three periods (eq. 13), where the mode is deep enough."""

    def averaged(values: Signal, breaths: float) -> Signal:
        box = np.ones(min(len(values), round(breaths * rate_hz / max(centre_hz, SLOWEST_HZ))))
        return np.convolve(values, box, "same") / np.convolve(np.ones(len(values)), box, "same")

    # Mirroring and the Hilbert transform both bend the phase at the ends, which so count less.
    steps = analytic[1:] * analytic[:-1].conj()
    steps *= taper(len(steps), min(1, 2 * EDGE_S * rate_hz / len(steps))) ** 2
    hertz = np.angle(averaged(np.r_[steps[:1], steps], SMOOTHING_BREATHS)) * rate_hz / (2 * np.pi)
    depth = averaged(np.abs(analytic), 1)
    return np.where(depth >= HOLD_SHARE * np.quantile(depth, 0.8), hertz, np.nan)


def curves(trace: Real, rate_hz: float) -> list[Curve]:
    """One curve for each person in a real trace [time], strongest first."""
    starts_hz, margins = _peaks(trace, rate_hz)
    if not len(starts_hz):
        return []
    modes, centres_hz, slow_hz = modes_of(trace, rate_hz, starts_hz)
    people, known = [], np.zeros((len(modes[0]), 0), complex)
    for k in np.argsort(centres_hz).tolist():
        whole = narrow_band(modes[k], slow_hz, centres_hz[k], np.inf)
        own = whole - known @ np.linalg.lstsq(known, whole, rcond=None)[0]
        if centres_hz[k] >= SLOWEST_HZ and power(own).sum() > OWN_SHARE * power(whole).sum():
            turns = np.exp(1j * np.outer(np.angle(own), [1, 2]))
            known = np.hstack([known, np.abs(own)[:, None] * turns])
            people.append(
                Curve(slow_hz, own.real, rate_curve(own, slow_hz, centres_hz[k]), margins[k])
            )
    return sorted(people, key=lambda curve: -curve.margin)


def _peaks(trace: Real, rate_hz: float) -> tuple[Real, Real]:
    """The frequencies to start modes at, strongest first, and how far each is above the noise."""
    hertz, sizes = rates.spectrum(
        detrend(trace), rate_hz, (SLOWEST_HZ / 2, 2 * CUTOFF_HZ), padding=4
    )
    blur = np.exp(-0.5 * ((hertz[:, None] - hertz) / BLUR_HZ) ** 2)
    blurred = blur @ power(sizes) / blur.sum(axis=1)
    margins = blurred / (NOISE_RATIO * np.median(blurred) + 1e-30)
    crests = 1 + np.flatnonzero((blurred[1:-1] > blurred[:-2]) & (blurred[1:-1] >= blurred[2:]))
    crests = crests[
        (hertz[crests] >= SLOWEST_HZ) & (hertz[crests] <= CUTOFF_HZ) & (margins[crests] >= 1)
    ]
    chosen: list[int] = []
    for k in crests[np.argsort(-blurred[crests])].tolist():
        valleys = [blurred[min(j, k) : max(j, k)].min() for j in chosen]
        is_tall = not chosen or blurred[k] > PEAK_SHARE * blurred[chosen[0]]
        if is_tall and max(valleys, default=0) < VALLEY_SHARE * blurred[k]:
            chosen.append(k)
    return hertz[chosen[:MOST_MODES]], margins[chosen[:MOST_MODES]]


def people_in(take: Take) -> tuple[float, list[Curve]]:
    """The range that varies most, and the people there.

    In one RF sample, a person at a crest of the carrier shows only as a harmonic. The upper
    sideband of that range's I/Q holds everyone, whatever their carrier phase.
    """
    range_m, echo = busiest_echo(take)
    echo, rate_hz = detrend(echo), take.profile.frame_rate_hz
    return range_m, curves(echo.real - narrow_band(echo.imag, rate_hz, 0, np.inf).imag, rate_hz)


def find(take: Take) -> list[Estimate]:
    range_m, people = people_in(take)
    estimates = []
    for curve in people:
        known = np.flatnonzero(np.isfinite(curve.hertz))
        latest = known[-round(10 * curve.rate_hz) :]
        silent_s = float(len(curve.hertz) - 1 - known[-1]) / curve.rate_hz
        hertz = float(np.clip(np.median(curve.hertz[latest]), SLOWEST_HZ, CUTOFF_HZ))
        estimates.append(Estimate(range_m, hertz, float(curve.margin), silent_s=silent_s))
    return estimates


METHOD = Method(find, window_s=50.0, kinds=("rf", "baseband", "magnitude", "cw"))
