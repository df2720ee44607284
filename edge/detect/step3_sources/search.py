"""The search of one window: from a span of the history to its sources and bursts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.detect.sighting import Burst
from edge.detect.step2_background.model import ERRORS, Background, Leak
from edge.detect.step2_background.rocking import RockingRules, cancel_rocking, find_rocking
from edge.detect.step3_sources.bursts import events
from edge.detect.step3_sources.floor import FloorRules, RangeDoppler, range_doppler
from edge.detect.step3_sources.history import Recent
from edge.detect.step3_sources.residual import Test
from edge.detect.step3_sources.sensitivity import Sensitivity
from edge.detect.step3_sources.sources import Grid, Source, SourceRules, sources_in, spread_source
from edge.detect.step3_sources.spread import SpreadRules, SpreadTest
from edge.detect.step3_sources.window import Window, WindowRules, prepare
from edge.dsp.slowtime import centre
from native.arrays import Real


@dataclass(frozen=True)
class SearchRules:
    alarm_margin: float = 100.0
    """The threshold lets noise cause this many times fewer false alarms than the user allows. The
    rest of the allowance is for disturbances that are not Gaussian. This costs 0.8 dB."""
    rocking: RockingRules = RockingRules()
    window: WindowRules = WindowRules()
    floor: FloorRules = FloorRules()
    sources: SourceRules = SourceRules()
    spread: SpreadRules | None = SpreadRules()
    """None leaves the test for a spread echo out."""


class Search(NamedTuple):
    """What one window holds."""

    window: Window
    map: RangeDoppler
    sources: list[Source]
    bursts: list[Burst]
    certain: float  # A source needs this much evidence to be taken for a person.
    loss: Real  # To show, a person must be this many times stronger [cells] than in a quiet scene.
    sensitivity: Sensitivity


class Searcher:
    """`rocks` says whether the last search found that the box rocks."""

    def __init__(self, grid: Grid, false_alarms_per_day: float, rules: SearchRules) -> None:
        self._grid, self._rules, self.rocks = grid, rules, False
        cfar, cells = rules.sources.cancelling.cfar, len(grid.ranges_m)
        self._spread = SpreadTest.of(grid, rules.spread)
        # Where there are two tests, each gets half of the false alarms.
        trials = cells * (2 if self._spread else 1)
        self._certain = cfar.threshold(trials, false_alarms_per_day / rules.alarm_margin)
        self._least = min(self._certain, cfar.threshold(trials, cfar.false_movers_per_day))

    def search(
        self, span: Recent, background: Background, jitter_rad: float, known: int
    ) -> Search | None:
        """Search a span, and cancel rocking if there is any. None if too much of it is missing.

        The test for rocking is costly. So it runs only if more moves than the `known` sources.
        """
        rows, rules, found = span.rows, self._rules.rocking, None
        leak = background.leak(rows[:, -ERRORS:], jitter_rad)
        if self._grid.sweep_hz:
            leak = leak._replace(one_axis=background.one_axis_shares())
        if not self.rocks:
            found = self.look(span, leak)
        is_more = found and (len(found.sources) > known or found.bursts)
        if not (self.rocks or is_more):
            return found
        # For a long window, `cells` and `found` hold megabytes each. They are deleted before the
        # next look, which needs as much again.
        cells = background.as_received(rows)
        rocking = find_rocking(cells, self._grid.wavenumber, self._grid.step_m, self.rocks, rules)
        self.rocks = rocking is not None
        if rocking is None:
            del cells
            return found or self.look(span, leak)
        del found
        moved, mean, _ = centre(cells)
        del cells
        left = cancel_rocking(moved, rocking, rules)
        background.refit(moved)
        moved += mean
        span, leak = span._replace(rows=moved), leak._replace(variance=leak.variance + left)
        return self.look(span, leak, rocking.is_too_much)

    def look(self, span: Recent, leak: Leak, is_rocking: bool = False) -> Search | None:
        """Search a span in which nothing more is to be cancelled."""
        rules, grid = self._rules, self._grid
        cells, leak = span.rows[:, grid.columns], leak.only(grid.columns)
        if (window := prepare(span, cells, leak, is_rocking, rules.window)) is None:
            return None
        scene = range_doppler(window, not grid.wavenumber, rules.floor)
        sources, loss, remnant = sources_in(window, scene, grid, self._least, rules.sources)
        bursts, gathered = self._bursts(window, scene), np.zeros_like(grid.in_gate)
        if self._spread and not (sources or bursts):
            sources, gathered = self._spread_sources(self._spread, scene), self._spread.covers
        heard = Sensitivity.of(window, scene, self._least, remnant, gathered)
        return Search(window, scene, sources, bursts, self._certain, loss, heard)

    def _spread_sources(self, test: SpreadTest, scene: RangeDoppler) -> list[Source]:
        """The one echo, if any, that no single cell shows."""
        echo, rules = test(scene), self._rules.sources
        # This test makes fewer trials than all the cells do, so the same evidence counts for more.
        cell_trials = len(scene.level) * rules.cancelling.cfar.trials_per_cell_s
        evidence = echo.evidence + math.log(cell_trials / test.trials_per_s)
        if evidence < self._least:
            return []
        result = Test(evidence, echo.excess * scene.quiet, is_steady=True, coherence=0.0)
        return [spread_source(echo.waveform, echo.cells, result, scene, self._grid, rules)]

    def _bursts(self, window: Window, scene: RangeDoppler) -> list[Burst]:
        if not window.effort.any():
            return []
        time_s = window.end_s - np.arange(len(window.effort), 0, -1) * window.slot / window.rate_hz
        rules = self._rules.window.bursts
        return events(window.effort, time_s, self._grid.ranges_m, 4 * scene.quiet, rules)
