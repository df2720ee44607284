"""The waveforms that may be a source's chest: all of its motion, and its last few breaths.

A body near the radar is many reflectors. Arms, head and sway then outweigh the breath in every
cell, but each has a signature of its own, so some combination of the cells holds the chest alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.facts import BREATHING_HZ, ORDINARY_HZ, SHORT_WINDOW_S
from edge.detect.sighting import Objection
from edge.detect.step3_sources.search import Search
from edge.detect.step3_sources.sources import Grid, Source
from edge.detect.step4_evidence.features import is_a_motor, waveform_features
from edge.detect.step4_evidence.place import place_features
from edge.detect.step4_evidence.waveform import RATE_HZ, Waveform
from edge.dsp.slowtime import detrend, running_mean
from native.arrays import Real
from native.steps import quantile


@dataclass(frozen=True)
class CandidateRules:
    """The breathing model is fitted to these: refit it after a change."""

    least_energy: float = 35.0
    """A rhythm must have this energy, in units of the noise density. A weaker one may be noise
    beside whatever passed the energy test."""
    spans_s: tuple[float, ...] = (12.0, 19.0, 30.0)
    """The last part of the window is also tried, at each of these lengths. Breathing changes, and a
    signature changes when a body shifts."""


class Candidate(NamedTuple):
    hertz: float
    features: dict[str, float]
    is_whole: bool  # This is true for the source's own waveform over the whole window.


def candidates(
    source: Source, whole: Waveform, search: Search, grid: Grid, rules: CandidateRules
) -> Iterator[Candidate]:
    """The waveforms whose rhythm a chest could have. The source's `whole` motion comes first."""
    place = place_features(source, search, grid, whole.trimmed.seconds)
    for waveform, combined in _waveforms(source, whole, rules):
        moving = waveform.trimmed
        if not (objection_to(moving, rules) or is_a_motor(features := waveform_features(moving))):
            making = {"is_whole": waveform is whole, "is_combined": combined}
            yield Candidate(moving.breath_hz, features | place | making, waveform is whole)


def objection_to(moving: Waveform, rules: CandidateRules) -> Objection | None:
    """Why a waveform's rhythm cannot be a chest's, if it cannot."""
    slowest_hz, fastest_hz = BREATHING_HZ
    # Some turns of a quick rhythm are missed in the count, so its spectrum is checked too.
    if moving.breath_hz < slowest_hz or max(moving.breath_hz, moving.rhythm_hz) > fastest_hz:
        return Objection.NO_BREATHING_RATE
    return Objection.NO_RHYTHM if moving.rhythm_energy < rules.least_energy else None


def _waveforms(
    source: Source, whole: Waveform, rules: CandidateRules
) -> Iterator[tuple[Waveform, bool]]:
    """Each waveform, and whether it is a combination of the place's components."""
    yield whole, False
    seconds = whole.seconds
    is_long = seconds > SHORT_WINDOW_S + rules.spans_s[0]  # Its sources are too faint for spans.
    if seconds < rules.spans_s[0] or is_long or source.rank is not None:
        return
    if len(source.components) > 1:
        components = scipy.fft.idct(source.components, norm="ortho").T
        for span_s in sorted({min(span_s, seconds) for span_s in rules.spans_s}):
            terms = chest_cosines(components, len(components) / seconds, span_s)
            yield Waveform.of_cosines(terms, span_s, whole.rules, whole.cut_s), True
        return
    for span_s in rules.spans_s:
        if span_s < seconds * 2 / 3:
            recent = detrend(whole.samples[-round(span_s * RATE_HZ) :])
            yield Waveform(recent, whole.top_hz, whole.rules, whole.cut_s), False


def chest_cosines(components: Real, rate_hz: float, span_s: float) -> Real:
    """The cosine transform of the chest's last `span_s`, from a place's components [time, k]."""
    recent, (slowest_hz, fastest_hz) = components[-round(span_s * rate_hz) :], ORDINARY_HZ
    steps = np.diff(recent, axis=0, prepend=recent[:1])
    # A fidget is turned down, or it would choose the combination.
    half = max(round(rate_hz), 1)
    effort = running_mean(np.pad((steps * steps).sum(axis=1), half, "edge"), 2 * half + 1)
    steps *= np.sqrt(np.minimum(2 * quantile(effort, 0.4) / (effort + 1e-30), 1))[:, None]
    terms = scipy.fft.dct(detrend(steps.cumsum(axis=0)), axis=0, norm="ortho")
    terms[:2] = 0
    hertz = np.arange(len(terms))[:, None] / (2 * span_s)
    wanted = terms * ((hertz >= slowest_hz) & (hertz < fastest_hz))
    unwanted = terms * np.where(hertz < fastest_hz, hertz < slowest_hz, 2 * hertz / fastest_hz)
    inside = wanted.T @ wanted
    # This maximises the ratio of the two energies. The added terms rule out combinations that hold
    # almost nothing.
    outside = (
        unwanted.T @ unwanted + 0.1 * inside + (1e-3 * inside.trace() + 1e-30) * np.eye(len(inside))
    )
    whitener = np.linalg.inv(np.linalg.cholesky(outside))
    weights = whitener.T @ np.linalg.eigh(whitener @ inside @ whitener.T)[1][:, -1]
    chest = terms @ weights / np.linalg.norm(weights)
    # What the body adds above the breathing band is noise to the chest.
    noise = float(np.mean(chest[-len(chest) // 2 :] ** 2))
    return np.asarray(chest / max(noise, 1) ** 0.5)
