"""Applies the range gate, and corrects apparent ranges for the wall's delay."""

import numpy as np

from edge.detect.facts import BODY_M
from edge.detect.sighting import Outline
from edge.settings import DetectorSettings
from edge.words import Words
from edge.words.refusal import Refusal
from hw import RadarProfile
from native.arrays import Mask, Real

LEAST_SPAN_M = 0.2  # Each span is widened by this, because a chest is deeper than one cell.

OutlineM = tuple[float | None, float | None]  # These are the `edge_m` and `tail_m` of a report.


class Gate:
    """`inside` marks the cells that lie within the gate. `true_m` is each cell's true range."""

    def __init__(self, profile: RadarProfile, settings: DetectorSettings, ranges_m: Real) -> None:
        self._settings, self._has_range = settings, profile.samples > 1
        self.true_m = np.array([settings.true_range_m(range_m) for range_m in ranges_m])
        self.inside = np.array([self.holds(range_m) for range_m in ranges_m])
        if not self.inside.any():  # With no cell to search, the box could only say `clear`.
            raise Refusal(
                Words("refusal.empty_gate", from_m=float(ranges_m[0]), to_m=float(ranges_m[-1])),
                f"the range gate leaves nothing of this radar's {ranges_m[0]:.1f} to "
                f"{ranges_m[-1]:.1f} m: change min_range_m or max_range_m",
            )
        searched = ranges_m[self.inside]
        self.from_m, self.to_m = (self.reported_m(range_m) for range_m in searched[[0, -1]])

    def spans_m(self, marked: Mask) -> tuple[tuple[float, float], ...]:
        """The true ranges at which each run of marked cells inside the gate starts and ends."""
        if not self._has_range:
            return ()
        edges = np.diff((marked & self.inside).astype(int), prepend=0, append=0)
        firsts, lasts = self.true_m[edges[:-1] > 0], self.true_m[edges[1:] < 0]
        is_apart = firsts[1:] - lasts[:-1] > BODY_M  # A narrower gap is closed.
        firsts, lasts = (
            np.append(firsts[:1], firsts[1:][is_apart]),
            np.append(lasts[:-1][is_apart], lasts[-1:]),
        )
        firsts = np.maximum(firsts - LEAST_SPAN_M / 2, self.from_m or 0.0)
        lasts = np.minimum(lasts + LEAST_SPAN_M / 2, self.to_m or 0.0)
        return tuple(zip(firsts.round(2).tolist(), lasts.round(2).tolist(), strict=True))

    def holds(self, apparent_m: float) -> bool:
        return self._settings.in_gate(apparent_m if self._has_range else None)

    def reported_m(self, apparent_m: float) -> float | None:
        return round(self._settings.true_range_m(float(apparent_m)), 3) if self._has_range else None

    def reported_outline(self, outline: Outline | None) -> OutlineM:
        if outline is None or not self._has_range:
            return None, None
        return self.reported_m(outline.edge), round(outline.tail, 2)
