"""The sheet that --plot draws."""

import pytest

from edge.cli import main
from hw.mock import Breather, Mover, Scene
from tests.helpers import ONE_PERSON, save

BUSH = Mover(kind="foliage", range_m=3, hertz=0.25)
TWO = Scene(
    seconds=70, people=(Breather(range_m=3.2, snr_db=50), Breather(range_m=7.5, breaths_per_min=24))
)


@pytest.mark.parametrize(
    ("scene", "method", "words"),
    [
        (ONE_PERSON, "auto", ["life, 1 found", "#1 at 2.50 m", "Before clutter removal"]),
        (Scene(radar="x4", seconds=20, movers=(BUSH,)), "auto", ["motion, 0 found", "mover at "]),
        (ONE_PERSON, "vmd", ["found by vmd", "#1 at"]),
        (Scene(radar="cw-220ghz", seconds=30, people=TWO.people[:1]), "auto", ["#1: chest"]),
        (Scene(radar="x4", seconds=3), "auto", ["too few good frames"]),
    ],
)
def test_the_sheet_shows_what_was_found(scene, method, words, tmp_path):
    file, sheet = save(tmp_path / r"$\bad$.npz", scene), tmp_path / "a.svg"
    assert main(["analyze", str(file), "--method", method, "--plot", str(sheet)]) == 0
    assert [word for word in words if word not in sheet.read_text()] == []


def test_the_sheet_spans_the_recording_and_circles_the_peak(tmp_path, monkeypatch):
    """The rate rises and then stays, so the map's peak is not at the median rate."""
    quickens = Breather(
        range_m=2.5, snr_db=45, breaths_per_min=12, final_breaths_per_min=26, ramp_s=130
    )
    file, figures = save(tmp_path / "a.npz", Scene(radar="x4", seconds=200, people=(quickens,))), []
    monkeypatch.setattr("edge.plots.sheet.save", lambda figure, _: figures.append(figure))
    assert main(["analyze", str(file), "--plot", str(tmp_path / "a.png")]) == 0
    panels = {axes.get_title(): axes for axes in figures[0].axes}
    after, chest = panels["After clutter removal"], panels["#1 at 2.50 m: chest"]
    assert chest.lines[0].get_xdata()[[0, -1]] == pytest.approx([0, 200], abs=4)
    decibels, top_per_min = after.images[0].get_array(), after.images[0].get_extent()[1]
    peak_per_min = decibels.max(axis=0).argmax() / (decibels.shape[1] - 1) * top_per_min
    assert after.lines[0].get_xdata()[0] == pytest.approx(peak_per_min, abs=0.3)
    assert peak_per_min == pytest.approx(26, abs=1.5)
