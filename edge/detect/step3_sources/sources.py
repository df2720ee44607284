"""Question 2: how many sources? Successive cancellation, strongest first.

A source is a place and a signature: the weights with which one waveform shows in each range cell.
Whatever follows that waveform, at any range, lag or power, is its echo and is subtracted. What
then passes the energy test in the residual is another source. A rate is never an identity.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.sighting import Outline
from edge.detect.step3_sources.arrival import ArrivalRules, first_strong_cell, outline_of
from edge.detect.step3_sources.chest import Arc, ArcRules, Echo, arc_of
from edge.detect.step3_sources.crowd import CrowdRules, breathers
from edge.detect.step3_sources.floor import RangeDoppler
from edge.detect.step3_sources.residual import (
    CancellingRules,
    ResidualMap,
    Test,
    waveform_terms,
    without_noise,
)
from edge.detect.step3_sources.window import Window
from edge.dsp.echoes import ECHO_REACH
from edge.dsp.fasttime import Downconverter, has_phase
from edge.dsp.slowtime import detrend
from hw import RadarProfile
from native.arrays import Complex, Mask, Real
from native.steps import power

FIT_LEAK_SHARE = 1e-3  # The fit copies a strong source into other cells, about 30 dB weaker.


@dataclass(frozen=True)
class SourceRules:
    rounds: int = 8
    """Up to this many waveforms are cancelled, at any range."""
    gate_rounds: int = 4
    """This many further rounds are kept for new places within the range gate, so that a busy
    rescuer outside it cannot use up every round."""
    place_m: float = 0.3
    """What lies within this distance of a source is part of it. It is half the length of a body."""
    arrival: ArrivalRules = ArrivalRules()
    cancelling: CancellingRules = CancellingRules()
    arc: ArcRules = ArcRules()
    crowd: CrowdRules = CrowdRules()


class Grid(NamedTuple):
    """The range cells, and the carrier's wavenumber: 0 if they have no phase, NaN if unknown."""

    ranges_m: Real
    in_gate: Mask
    step_m: float
    step_widths: float
    wavenumber: float
    columns: slice  # These columns of the history hold the cells.
    sweep_hz: float | None = None  # An analyser made the frames from a sweep of this width.

    @classmethod
    def of(cls, profile: RadarProfile, cells: Downconverter, in_gate: Mask) -> "Grid":
        wavenumber = math.nan if profile.carrier_hz is None else profile.wavenumber
        if not has_phase(profile):
            wavenumber = 0.0
        ranges_m = cells.ranges_m[cells.inner]
        sweep_hz = profile.sweep_hz if profile.kind == "baseband" else None
        return cls(
            ranges_m, in_gate, cells.step_m, cells.cell_widths, wavenumber, cells.inner, sweep_hz
        )


class Source(NamedTuple):
    place: int  # This is the cell with most energy. People who share a place have the same one.
    cell: int  # Its waveform is read in this cell.
    range_m: float  # This is the range of its first strong arrival.
    outline: Outline  # Its unit is metres.
    cosines: Real  # This is its waveform's cosine transform, divided by the root of `noise`.
    components: Real  # These are the principal components of its place, as [k, terms].
    arc: Arc | None
    noise: float
    evidence: float
    excess: float  # This is its energy, in the map's units.
    is_steady: bool  # This is true if a band shows it better than any short span does.
    coherence: float  # A stronger source explained this share of its cell.
    signature: Complex  # [cells]
    echoes: Real  # This energy [cells] was taken from each cell.
    # Among those who share its place, the strongest has rank 0. Alone, it has None.
    rank: int | None


class Found(NamedTuple):
    sources: list[Source]
    loss: Real  # They and the receiver's drift cost this factor [cells] in sensitivity.
    remnant: Real  # Their cancelling may have left this energy [cells].


def sources_in(
    window: Window, scene: RangeDoppler, grid: Grid, threshold: float, rules: SourceRules
) -> Found:
    reach = max(ECHO_REACH, round(rules.place_m / (grid.step_m or math.inf)))
    residual, found = ResidualMap(scene, threshold, reach, rules.cancelling), list[Source]()
    is_known, anywhere = np.zeros_like(grid.in_gate), np.ones_like(grid.in_gate)
    for turn in range(rules.rounds + rules.gate_rounds):
        top = residual.strongest(anywhere if turn < rules.rounds else grid.in_gate & ~is_known)
        if top is None:
            break
        if is_known[top]:  # This is only more of a source that is already known.
            noise = residual.noise(top)
            waveform = residual.along_main_axis(top) / math.sqrt(noise)
            residual.cancel(top, waveform[None], residual.components(top, 1, noise))
        else:
            found += _take(residual, top, reach, window, grid, rules)
            for source in found:
                is_known[max(source.cell - reach, 0) : source.cell + reach + 1] = True
    outside = {source.place: source.echoes for source in found if not grid.in_gate[source.place]}
    unshown = sum(map(_true_echoes, outside.values()), np.zeros(len(scene.level)))
    return Found(found, scene.drift + (residual.loss(unshown) if found else 1), residual.remnant)


def _true_echoes(echoes: Real) -> Real:
    """A source's energy [cells], less what the background's fit has copied into them."""
    return np.asarray(np.maximum(echoes - FIT_LEAK_SHARE * echoes.max(), 0))


def spread_source(
    waveform: Real, cells: slice, test: Test, scene: RangeDoppler, grid: Grid, rules: SourceRules
) -> Source:
    """The source whose waveform, in noise of unit variance, was gathered from these cells."""
    waveform = waveform[: waveform_terms(scene)]
    clean, weights = without_noise(waveform), np.zeros(len(scene.level), np.complex64)
    weights[cells] = clean @ scene.cosines[: len(clean), cells] / np.linalg.norm(clean)
    profile = power(weights)
    cell = int(profile.argmax())
    return Source(
        place=cell,
        cell=cell,
        range_m=_range_m(profile, scene.level, grid, rules.arrival),
        outline=_outline_m(profile, scene.level, grid, rules.arrival),
        cosines=waveform,
        components=waveform[None],
        arc=None,
        noise=scene.quiet,
        evidence=test.evidence,
        excess=test.excess,
        is_steady=test.is_steady,
        coherence=test.coherence,
        signature=weights / (np.linalg.norm(weights) + 1e-30),
        echoes=profile,
        rank=None,
    )


def _take(
    residual: ResidualMap, top: int, reach: int, window: Window, grid: Grid, rules: SourceRules
) -> list[Source]:
    """Cancel the sources in the place around cell `top`, and return them."""
    scene, test = residual.map, residual.test(top)
    cell = top
    if rules.arc.wraps(grid.wavenumber):
        # A deep breath's Doppler then fills the band, and lifts the floor of its own best cell.
        near = slice(max(top - reach, 0), top + reach + 1)
        cell = near.start + int(power(window.cells[:, near]).sum(axis=0).argmax())
    noise, arc = residual.noise(cell), _arc(window, cell, scene.quiet, grid, rules.arc)
    parts = residual.components(top, reach, noise)
    crowd = [] if arc and arc.is_clean else breathers(parts[:3], residual.rate_hz, rules.crowd)
    if crowd:
        waveforms, arc = np.array(crowd), None
        taken = residual.cancel(top, waveforms, parts[:3])
    else:
        waveforms = residual.along_main_axis(cell)[None] / math.sqrt(noise)
        taken = residual.cancel(top, waveforms, residual.components(top, 1, noise))
    is_own = (np.abs(np.arange(len(scene.level)) - top) <= reach) | taken.is_arrival
    signatures = taken.weights * is_own
    profiles = (taken.energy * is_own)[None] if arc else power(signatures)
    echoes = taken.energy[None] if arc else power(taken.weights) * (taken.energy > 0)
    if arc:
        waveforms = _cosines_of(arc.phase[None], arc.radius / math.sqrt(noise), residual)
    return [
        Source(
            place=top,
            cell=int(profile.argmax()) if crowd else cell,
            range_m=_range_m(profile, scene.level, grid, rules.arrival),
            outline=_outline_m(echoes[rank], scene.level, grid, rules.arrival),
            cosines=waveforms[rank],
            components=parts,
            arc=arc,
            noise=noise,
            evidence=test.evidence,
            excess=float(profile.max()) if crowd else test.excess,
            is_steady=test.is_steady,
            coherence=test.coherence,
            signature=signatures[rank] / (np.linalg.norm(signatures[rank]) + 1e-30),
            echoes=taken.energy,
            rank=rank if crowd else None,
        )
        for rank, profile in enumerate(profiles)
    ]


def _arc(window: Window, cell: int, quiet: float, grid: Grid, rules: ArcRules) -> Arc | None:
    # This is the noise of one sample.
    noise = 2 * quiet * min(2.3 * window.band_hz / window.rate_hz, 1)
    cells = window.uncut[:, max(cell - 2, 0) : cell + 3]
    echo = Echo(cells, min(cell, 2), window.cut[:, cell], noise, window.rate_hz)
    return arc_of(echo, grid.wavenumber, rules)


def _cosines_of(phases: Real, scale: float, residual: ResidualMap) -> Real:
    terms = scipy.fft.dct(detrend(phases.T).T * scale, norm="ortho")[:, : residual.terms]
    terms[:, : residual.map.first] = 0
    return terms


def _range_m(profile: Real, level: Real, grid: Grid, rules: ArrivalRules) -> float:
    cell = first_strong_cell(_gated(profile, grid), level, 1 / grid.step_widths, rules)
    return float(grid.ranges_m[0]) + cell * grid.step_m


def _outline_m(profile: Real, level: Real, grid: Grid, rules: ArrivalRules) -> Outline:
    edge, tail = outline_of(_gated(profile, grid), level, 1 / grid.step_widths, rules)
    return Outline(float(grid.ranges_m[0]) + edge * grid.step_m, tail * grid.step_m)


def _gated(profile: Real, grid: Grid) -> Real:
    """Leave out what lies beyond the range gate, so that a chance likeness cannot move a source
    there.
    """
    return profile * grid.in_gate if grid.in_gate[profile.argmax()] else profile
