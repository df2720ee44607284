"""One sheet that shows what the detector saw in a whole recording."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from edge.detect.facts import BREATHING_HZ
from edge.detect.view import TOP_DB, View
from edge.formats.text import printable
from edge.measuring.course import rates_of
from edge.measuring.results import ChestMotion, Measurement, Series
from edge.plots.curves import save
from edge.plots.picture import RATES_PER_MIN, Picture
from edge.report import Person
from edge.site.words import of_depth_seen
from edge.summary import Summary
from native.arrays import Real

# A waterfall has at most this many columns, so a long recording's seconds are pooled.
MOST_COLUMNS = 1200
MOST_MARKED_BREATHS = 300
SPAN_DB = 45
NEAR_PER_MIN = 2.0  # A person's peak is looked for this far beyond the rates that they had.
COLOURS = ("tab:red", "tab:orange", "tab:cyan", "tab:pink", "tab:green")

Place = tuple[float, float]  # It is a rate and a range.


def draw_sheet(path: Path, name: str, method: str, result: Measurement, picture: Picture) -> None:
    """The pictures always come from the default method's stages; the people, from `method`."""
    summary, people = result.summary, result.summary.people[: len(COLOURS)]
    rows = len(people) + sum(person.id in result.waveforms for person in people)
    figure = Figure(figsize=(11, 6.5 + 1.5 * rows), layout="constrained")
    title = f"{summary.state}, {len(summary.people)} found by {method}"
    if summary.state == "clear":
        title = f"{method} found nothing {of_depth_seen(summary.coverage)}"
    figure.suptitle(f"{printable(name)}: {title}", fontsize="x-large", parse_math=False)
    if (view := picture.view) is None:
        figure.text(0.5, 0.5, summary.reason or "too few good frames to draw", ha="center")
        return save(figure, path)
    grid = figure.add_gridspec(2 + rows, 2, height_ratios=[2.6, 2.2, *[1] * rows])
    after = picture.after()
    peaks = {one.id: peak_of(after, view, one, result.series[one.id]) for one in people}
    _map(figure.add_subplot(grid[0, 0]), view, picture.before, peaks, "Before")
    _map(figure.add_subplot(grid[0, 1]), view, after, peaks, "After")
    _waterfall(above := figure.add_subplot(grid[1, :]), view, picture, summary)
    panels = (figure.add_subplot(grid[row, :], sharex=above) for row in range(2, 2 + rows))
    for person, colour in zip(people, COLOURS, strict=False):
        if chest := result.waveforms.get(person.id):
            _chest(next(panels), person, chest, colour)
        _rates(next(panels), person, result.series[person.id], colour)
    above.set_xlim(picture.start_s, picture.start_s + summary.seconds)
    figure.axes[-1 if rows else 2].set_xlabel("time, s")
    return save(figure, path)


def peak_of(powers: Real, view: View, person: Person, series: Series) -> Place:
    """The highest peak of a map [rates, cells] at a person's range, among their rates."""
    slowest, fastest = rates_of(series) or (person.breaths_per_min, person.breaths_per_min)
    cell = int(np.abs(view.ranges_m - (person.range_m or 0)).argmin())
    heights = powers[:, max(cell - 1, 0) : cell + 2].sum(axis=1)
    apart = np.abs(RATES_PER_MIN - np.clip(RATES_PER_MIN, slowest, fastest))
    is_peak = (heights >= np.roll(heights, 1)) & (heights >= np.roll(heights, -1))
    heights = heights * (
        is_peak & (apart <= NEAR_PER_MIN) & (60 * BREATHING_HZ[0] <= RATES_PER_MIN)
    )
    per_min = RATES_PER_MIN[heights.argmax()] if heights.any() else person.breaths_per_min
    return float(per_min), person.range_m or 0


def _extent(view: View) -> tuple[float, float]:
    return (view.ranges_m[0], view.ranges_m[-1]) if len(view.ranges_m) > 1 else (-0.5, 0.5)


def _map(axes: Any, view: View, powers: Real, peaks: dict[int, Place], when: str) -> None:
    shown = RATES_PER_MIN[30 * view.rate_hz >= RATES_PER_MIN]
    decibels = 10 * np.log10(powers[: len(shown)] + 1e-30).T
    low, has_range = float(np.median(decibels)), len(decibels) > 1
    if has_range:
        high = float(np.clip(decibels.max(), low + 15, low + SPAN_DB))
        extent = (0, shown[-1], *_extent(view))
        axes.imshow(decibels, aspect="auto", origin="lower", extent=extent, vmin=low, vmax=high)
    else:
        axes.plot(shown, decibels[0] - low)
    for (person, (per_min, range_m)), colour in zip(peaks.items(), COLOURS, strict=False):
        place = per_min, range_m if has_range else np.interp(per_min, shown, decibels[0] - low)
        axes.plot(*place, "o", markersize=20, fillstyle="none", color=colour, markeredgewidth=2)
        ink = "white" if has_range else "black"
        axes.annotate(f"#{person}", place, (13, 8), textcoords="offset points", color=ink)
    axes.set(title=f"{when} clutter removal", xlabel="cycles a minute")
    axes.set_ylabel("range, m" if has_range else "dB over the median")


def _waterfall(axes: Any, view: View, picture: Picture, summary: Summary) -> None:
    first, pool_s = int(picture.start_s), int(summary.seconds // MOST_COLUMNS) + 1
    columns = np.full(
        ((max(picture.motion_db) - 1 - first) // pool_s + 1, len(view.ranges_m)), np.nan
    )
    for second, row in picture.motion_db.items():
        column = columns[(second - 1 - first) // pool_s]
        np.fmax(column, row, out=column)
    extent = (first, first + len(columns) * pool_s, *_extent(view))
    image = axes.imshow(
        columns.T, aspect="auto", origin="lower", extent=extent, vmin=0, vmax=TOP_DB
    )
    for k, mover in enumerate(sorted(summary.movers, key=lambda mover: mover.range_m or 0)):
        axes.axhline(mover.range_m or 0, color="white", linestyle=":", linewidth=1)
        where = "mover" if mover.range_m is None else f"mover at {mover.range_m:.2f} m"
        # The labels are staggered, so that none overlap.
        place, offset = (picture.start_s, mover.range_m or 0), (4 + 100 * (k % 3), 3)
        axes.annotate(where, place, offset, textcoords="offset points", color="white")
    axes.set(title="Motion", ylabel="range, m")
    axes.yaxis.set_visible(len(view.ranges_m) > 1)
    axes.figure.colorbar(image, label="dB over the quiet ranges", pad=0.01)


def _title(person: Person, what: str) -> str:
    where = "" if person.range_m is None else f" at {person.range_m:.2f} m"
    return f"#{person.id}{where}: {what}"


def _chest(axes: Any, person: Person, chest: ChestMotion, colour: str) -> None:
    axes.plot(chest.time_s, chest.motion, colour, linewidth=1)
    if len(chest.breaths_s) <= MOST_MARKED_BREATHS:
        peaks = chest.motion[chest.time_s.searchsorted(chest.breaths_s)]
        axes.plot(chest.breaths_s, peaks, "k.", markersize=3)
    for start_s, end_s in chest.pauses_s:
        axes.axvspan(start_s, end_s, color="0.85", zorder=0)
    axes.set_title(_title(person, "chest, with pauses in grey" if len(chest.pauses_s) else "chest"))
    axes.set(**({"ylabel": "mm"} if chest.is_mm else {"ylabel": "no scale", "yticks": []}))


def _rates(axes: Any, person: Person, series: Series, colour: str) -> None:
    heart = f", and a heart rate of {person.heart_bpm:.0f}" if person.heart_bpm else ""
    axes.plot(series.time_s, series.breaths_per_min, ".-", color=colour, markersize=3)
    highest = np.nanmax([*series.breaths_per_min, person.breaths_per_min])
    axes.set_title(_title(person, f"a median of {person.breaths_per_min:.1f} a minute{heart}"))
    axes.set(ylabel="breaths/min", ylim=(0, 1.3 * highest))
    axes.grid(alpha=0.3)
