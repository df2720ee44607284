"""An A121's subsweeps on one even grid of ranges, with one phase across each echo.

Unless its phase enhancement is on, an echo's phase turns along range. A filter along range would
then cancel the echo.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from native.arrays import Complex, Indices, Real, Stored

# In two real recordings, the phase turned by this from one point to the next.
USUAL_TURN_RAD = np.radians(-4.0)
PATTERN_POINTS = 24  # The turn is uneven, and its pattern repeats after this many points.
# Neighbours' turn is measured if they move together by this many standard deviations.
SURE_DEVIATIONS = 4.0
MOST_CELLS = 1024
MOST_GAIN = 8.0  # One subsweep's noise is assumed to be at most this many times that of another.
# This is the lower quartile of the second differences of complex noise of power 1.
QUARTILE_OF_BENDS = 1.314
# The joined cells are already filtered, so their pulse is stated as only this share of a step.
JOINED_WIDTH = 0.5


class Subsweep(NamedTuple):
    columns: Indices  # These columns of a frame hold it.
    points: Indices  # These are their ranges, in `unit_m`.
    step: int
    unit_m: float
    width_m: float | None  # This is an echo's width, as a standard deviation.
    is_turning: bool

    @property
    def ranges_m(self) -> Real:
        return self.points * self.unit_m

    @property
    def step_m(self) -> float:
        return self.step * self.unit_m


class Grid(NamedTuple):
    start_m: float
    step_m: float
    cells: int
    width_m: float | None
    # It makes cells from chunks [frames, points].
    cells_of: Callable[[Iterable[Stored]], Iterable[Stored]]


def spans_of(subsweeps: Iterable[Subsweep]) -> list[list[Subsweep]]:
    """The subsweeps in groups, between which lie ranges that nothing covers."""
    spans: list[list[Subsweep]] = []
    for one in sorted(subsweeps, key=lambda one: one.points[0]):
        ends = (
            other.points[-1] + 2 * max(other.step, one.step)
            for span in spans[-1:]
            for other in span
        )
        if one.points[0] > max(ends, default=-np.inf):
            spans.append([])
        spans[-1].append(one)
    return spans


def joined(span: list[Subsweep], some: Complex) -> Grid:
    """`some` is frames [some, points], which show each subsweep's turn and noise."""
    moving = np.nan_to_num(some - some.mean(axis=0))
    turns = [np.exp(-1j * _phases(one, moving[:, one.columns])) for one in span]
    if len(span) == 1:
        (one,) = span
        return Grid(
            float(one.ranges_m[0]),
            one.step_m,
            len(one.points),
            one.width_m,
            lambda chunks: (frames[:, one.columns] * turns[0] for frames in chunks),
        )
    start_m, end_m = span[0].ranges_m[0], max(one.ranges_m[-1] for one in span)
    finest_m = min(max(one.step_m, one.width_m or 0) for one in span)
    step_m = max(finest_m, (end_m - start_m) / (MOST_CELLS - 1))
    cells_m = start_m + step_m * np.arange(round((end_m - start_m) / step_m) + 1)
    weights, noises = np.zeros((some.shape[1], len(cells_m)), complex), _noises(span, some)
    # Subsweeps have no phase in common, so each cell takes only one of them. The finest comes last,
    # and so wins.
    for k in sorted(range(len(span)), key=lambda k: -span[k].step):
        own, bells = _matched(span[k], cells_m)
        weights[:, own] = 0
        weights[np.ix_(span[k].columns, own)] = turns[k][:, None] * bells / noises[k]

    def cells_of(chunks: Iterable[Stored]) -> Iterator[Stored]:
        """Cells between the points of a coarse subsweep get noise alone. Copies of a point would
        share its noise, and the detector would take that for motion."""
        rng, is_between = np.random.default_rng(0), ~weights.any(axis=0)
        for frames in chunks:
            cells = frames @ weights
            cells[:, is_between] = rng.normal(0, 0.5**0.5, (len(cells), is_between.sum(), 2)) @ [
                1,
                1j,
            ]
            yield cells

    return Grid(float(start_m), step_m, len(cells_m), JOINED_WIDTH * step_m, cells_of)


def _matched(one: Subsweep, cells_m: Real) -> tuple[Indices, Real]:
    """The cells nearest to its points, and their matched filters [points, cells] of unit energy."""
    wanted_m = one.ranges_m[:: max(int((one.width_m or 0) / one.step_m), 1)]
    own = np.unique(np.abs(cells_m[:, None] - np.append(wanted_m, one.ranges_m[-1])).argmin(axis=0))
    apart = ((one.ranges_m[:, None] - cells_m[own]) / (one.width_m or one.step_m / 2)) ** 2
    bells = np.exp(-0.5 * (apart - apart.min(axis=0)))
    return own, bells / np.linalg.norm(bells, axis=0)


def _phases(one: Subsweep, moving: Complex) -> Real:
    """The phase [points] of one echo along range. It is measured where something moves."""
    turns = np.full(len(one.points) - 1, USUAL_TURN_RAD * one.step * one.is_turning)
    together = (moving[:, 1:] * moving[:, :-1].conj()).sum(axis=0)
    energies = (np.abs(moving) ** 2).sum(axis=0)
    by_chance, places = energies[1:] * energies[:-1] / len(moving), one.points[1:] % PATTERN_POINTS
    for place in np.unique(places) if one.is_turning else ():
        alike = places == place
        if abs(total := together[alike].sum()) > SURE_DEVIATIONS * np.sqrt(by_chance[alike].sum()):
            turns[alike] = np.angle(total)
    return np.append(0.0, turns.cumsum())


def _noises(span: list[Subsweep], some: Complex) -> Real:
    """The deviation of each subsweep's noise. Their gains and their averages differ."""
    if len(some) < 10:
        return np.ones(len(span))
    bends = np.quantile(np.abs(np.diff(np.nan_to_num(some), 2, axis=0)), 0.25, axis=0)
    noises = np.array([np.median(bends[one.columns]) for one in span]) / QUARTILE_OF_BENDS + 1e-3
    return np.asarray(np.minimum(noises, MOST_GAIN * noises.min()))
