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
