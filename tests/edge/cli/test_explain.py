"""`analyze --explain`."""

import json

import pytest

from edge.cli import main
from hw.mock import Breather, Mover, Scene, Walker
from tests.helpers import save

PERSON = Breather(range_m=4, snr_db=40)
OPERATOR = Breather(range_m=1, snr_db=40, breaths_per_min=23)
FAN = Mover(kind="fan", range_m=7, hertz=1.2, snr_db=36, depth_m=0.0005)


def explained(tmp_path, capsys, *words, **things):
    file = save(tmp_path / "scene.npz", Scene(radar="x4", **things))
    assert main(["analyze", str(file), "--explain", *words]) == 0
    return capsys.readouterr().out


def test_each_source_is_a_person_a_mover_or_nothing_for_a_reason(tmp_path, capsys):
    (config := tmp_path / "gate.toml").write_text("[detector]\nmin_range_m = 2\n")
    words = ["--json", "--config", str(config)]
    result = json.loads(
        explained(tmp_path, capsys, *words, people=(PERSON, OPERATOR), movers=(FAN,))
    )
    last = {round(one["range_m"]): (one["shown_as"], one["why"]) for one in result["explanation"]}
    assert last == {
        1: ("nothing", "it lies outside the range gate"),
        4: ("person", "its motion is breathing"),
        7: ("mover", "it is as quick and as steady as a motor"),
    }
    confirmed = next(one for one in result["explanation"] if one["shown_as"] == "person")
    assert confirmed["time_s"] == result["first_detection_s"]
    assert confirmed["breaths_per_min"] == pytest.approx(15, abs=2)


def test_a_walk_and_an_empty_scene_are_explained_in_words(tmp_path, capsys):
    walker = Walker(from_m=1, to_m=6, start_s=20)
    assert "mover   someone walks" in explained(tmp_path, capsys, walkers=(walker,))
    (tmp_path / "scene.npz").unlink()
    assert "there is no source" in explained(tmp_path, capsys, seconds=35)


def test_a_papers_method_has_no_explanation(tmp_path, capsys):
    assert main(["analyze", str(save(tmp_path / "a.npz")), "--explain", "--method", "vmd"]) == 1
    assert "give --method auto" in capsys.readouterr().err
