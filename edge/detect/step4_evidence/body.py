"""Tells a chest's motion from the rest of its body's.

A body near the radar is many reflectors. Arms, head and sway then outweigh the breath in every
cell, but each has a signature of its own, so some combination of the cells holds the chest alone.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from edge.dsp.slowtime import detrend, running_mean
from native.arrays import Real
from native.steps import quantile


@dataclass(frozen=True)
class BodyRules:
    """The breathing model is fitted to these: refit it after a change."""

    fewest_components: int = 3
    """One reflector gives two: along its arc and across it."""
    fidget_ratio: float = 8.0
    """Times the median effort. Gaussian sway reaches 5 in a minute."""
    slowest_hz: float = 0.14
    fastest_hz: float = 0.6
    """The band that the combination favours: ordinary breathing, 8 to 36 a minute."""
    spans_s: tuple[float, ...] = (12.0, 16.0, 22.0, 32.0)
    """The last seconds that are tried. Signatures change when the body shifts."""
    prior_odds: float = 1.2
    """Added to the log odds: so small a place is taken to be a body thrice as often as a bush. With
    less, fewer people who fidget are confirmed; with more, a bush often passes."""


def is_body(components: Real, rate_hz: float, rules: BodyRules) -> bool:
    """Whether a place [time, k] holds many reflectors, or fidgets. Steady sway does neither."""
    effort = _effort(np.diff(components, axis=0), rate_hz)
    is_restless = effort.max() > rules.fidget_ratio * quantile(effort, 0.5)
    return components.shape[1] >= rules.fewest_components or bool(is_restless)


def _effort(steps: Real, rate_hz: float) -> Real:
    """The power of steps [time, k] over two seconds."""
    half = max(round(rate_hz), 1)
    return running_mean(np.pad((steps * steps).sum(axis=1), half, "edge"), 2 * half + 1)


def chest_cosines(components: Real, rate_hz: float, span_s: float, rules: BodyRules) -> Real:
    """The cosine transform of the chest's last `span_s`, from a place's components [time, k]."""
    recent = components[-round(span_s * rate_hz) :]
    steps = np.diff(recent, axis=0, prepend=recent[:1])
    # A fidget is turned down, or it would choose the combination.
    effort = _effort(steps, rate_hz)
    steps *= np.sqrt(np.minimum(2 * quantile(effort, 0.4) / (effort + 1e-30), 1))[:, None]
    terms = scipy.fft.dct(detrend(steps.cumsum(axis=0)), axis=0, norm="ortho")
    terms[:2] = 0
    hertz = np.arange(len(terms))[:, None] / (2 * span_s)
    wanted = terms * ((hertz > rules.slowest_hz) & (hertz < rules.fastest_hz))
    unwanted = terms * np.where(
        hertz < rules.fastest_hz, hertz <= rules.slowest_hz, 2 * hertz / rules.fastest_hz
    )
    inside = wanted.T @ wanted
    # The largest ratio of the two energies, held back from combinations that hold almost nothing.
    outside = (
        unwanted.T @ unwanted + 0.1 * inside + (1e-3 * inside.trace() + 1e-30) * np.eye(len(inside))
    )
    whitener = np.linalg.inv(np.linalg.cholesky(outside))
    weights = whitener.T @ np.linalg.eigh(whitener @ inside @ whitener.T)[1][:, -1]
    chest = terms @ weights / np.linalg.norm(weights)
    # What the body adds above the breathing band is noise to the chest.
    noise = float(np.mean(chest[-len(chest) // 2 :] ** 2))
    return np.asarray(chest / max(noise, 1) ** 0.5)
