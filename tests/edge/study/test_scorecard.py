"""The scorecard's judge, its rules, and the command. `.ci/run` also runs all its families."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.cli import main
from edge.detect.tuning import Tuning
from edge.report import Mover, Person, Report, State, Stopped
from edge.study.scorecard import scoring
from edge.study.scorecard.recordings import load_truths
from edge.study.scorecard.rules import RULES, Rule
from edge.study.scorecard.scoring import FAMILIES
from edge.study.scorecard.truth import Someone, Truth, fault_in
from hw import InputError
from tests.helpers import ONE_PERSON, save

FOUND = Person(id=1, range_m=3.0, breaths_per_min=15, heart_bpm=None, confidence=0.9, snr_db=30)
THERE = Someone(range_m=3.1, breaths_per_min=16, heart_bpm=70)
MOVER = Mover(range_m=3.0, snr_db=20)


def life(*people, **changes):
    return {"state": State.LIFE, "people": people or (replace(FOUND, **changes),)}


def stopped(since_s):
    last = Stopped(id=1, range_m=3.0, since_s=since_s, breaths_per_min=15)
    return {"state": State.UNSURE, "stopped": (last,)}


CLEAR, UNSURE = {"state": State.CLEAR}, {"state": State.UNSURE}
MOTION = {"state": State.MOTION, "movers": (MOVER,)}


def seconds(*spells):
    """Reports from pairs of a number of seconds and what is shown in them."""
    shown = [fields for count, fields in spells for _ in range(count)]
    return [Report(time_s=float(second), **fields) for second, fields in enumerate(shown, 1)]


@pytest.mark.parametrize(
    ("someone", "spells", "fault"),
    [
        (THERE, [(20, UNSURE), (80, life())], None),
        (THERE, [(99, life()), (1, life(FOUND, FOUND))], "it counts 2 for 1, at 100 s"),
        (THERE, [(40, CLEAR), (60, life())], "it says clear at 40 s"),
        (THERE, [(100, life(range_m=3.6))], "marked for only 0%"),
        (THERE, [(70, MOTION), (30, life())], "confirmed for only 49%"),
        (THERE, [(100, life(paused=True))], "called paused for 100%"),
        (THERE, [(100, life(breaths_per_min=8))], "a rate of 16.0 reads 8"),
        (THERE, [(99, life()), (1, life(heart_bpm=90))], "a heart rate of 70 reads as 90"),
        (THERE, [(98, life()), (1, MOTION), (1, life())], "the person is lost at 99 s"),
        (replace(THERE, stops_s=50), [(60, life()), (40, stopped(52))], None),
        (replace(THERE, stops_s=50), [(100, life())], "a stop at 50 s is not shown at 75 s"),
        (replace(THERE, stops_s=50), [(60, life()), (40, stopped(20))], "is given as 20 s"),
        (replace(THERE, leaves_s=50), [(60, life()), (40, CLEAR)], None),
        (replace(THERE, leaves_s=50), [(60, life()), (40, stopped(50))], "still named at 90 s"),
    ],
)
def test_one_wrong_second_or_measure_is_named(someone, spells, fault):
    found = fault_in(seconds(*spells), Truth(people=(someone,)))
    assert found is None if fault is None else fault in found


@pytest.mark.parametrize(
    ("truth", "spells", "fault"),
    [
        (Truth(), [(59, MOTION), (1, life())], "it counts 1 for 0"),
        (Truth(clear_from_s=30), [(40, UNSURE), (20, CLEAR)], "clear for only 65%"),
        (Truth(never_clear=True), [(59, MOTION), (1, CLEAR)], "it says clear at 60 s"),
        (Truth(still=True), [(59, CLEAR), (1, MOTION)], "it shows a mover at 60 s"),
        (Truth(says="it rocks"), [(60, UNSURE)], "it says that it rocks for only 0%"),
    ],
)
def test_an_empty_scene_is_judged_too(truth, spells, fault):
    assert fault in fault_in(seconds(*spells), truth)


def test_a_truth_that_leaves_nothing_to_judge_cannot_pass():
    with pytest.raises(InputError, match="settle_s leaves no second"):
        fault_in(seconds((30, CLEAR)), Truth(people=(THERE,)))


def test_a_scene_is_fixed_by_its_family_seed_and_number():
    for family in FAMILIES.values():
        scene = family.case(0, 0).scene
        assert scene == family.case(0, 0).scene
        assert family.case(1, 0).scene != scene != family.case(0, 1).scene


def test_the_manual_lists_every_family_and_every_rule():
    manual = (Path(__file__).parents[3] / "docs/scorecard.md").read_text()
    assert [name for name in FAMILIES if f"| `{name}` |" not in manual] == []
    for name, rule in RULES.items():
        assert rule.off() != Tuning() and rule.family in FAMILIES and f"| {name} |" in manual


def test_a_rule_is_shown_to_be_needed_and_an_idle_one_fails_the_run(monkeypatch, capsys):
    line = ["scorecard", "hall", "--rules", "--scenes", "4"]
    assert main([*line, "--json"]) == 0
    card = json.loads(capsys.readouterr().out)
    assert card["holds"] and [one["right"] for one in card["families"]] == [4]
    assert card["rules"] == [{"rule": "no hump in the floor", "family": "hall", "right_without": 0}]
    monkeypatch.setitem(RULES, "idle", Rule("departure.shift_ratio", 0, "hall"))
    assert main(line) == 1
    assert 'hall passes without the rule "idle".' in capsys.readouterr().out


def test_a_short_run_allows_for_chance_but_never_where_no_scene_may_miss():
    def needed(family, cases):
        score = scoring.Score.of(family, [None] * cases, FAMILIES[family].least)
        return scoring._with_chance_allowed(score).needed

    assert [needed("blind", cases) for cases in (1, 8, 30)] == [1, 8, 30]
    assert [needed("one", cases) for cases in (1, 8, 30)] == [1, 6, 27]


TRUTHS = """version = 1
settle_s = 20
least = 0.5

[[recording]]
file = "one.npz"
people = [{range_m = 2.5, breaths_per_min = 18}]

[[recording]]
file = "one.npz"
people = [{range_m = 2.5, breaths_per_min = 9}]

[[recording]]
file = "one.npz"
family = "gated"
min_range_m = 4

[[recording]]
file = "gone.npz"
family = "gated"
"""


def test_a_folder_of_recordings_is_scored_against_its_truths(tmp_path, capsys):
    save(tmp_path / "one.npz", ONE_PERSON)
    (tmp_path / "truths.toml").write_text(TRUTHS)
    assert main(["scorecard", "--recordings", str(tmp_path), "--json"]) == 0
    plain, gated = json.loads(capsys.readouterr().out)["families"]
    assert (plain["family"], plain["right"], plain["cases"]) == ("recordings", 1, 2)
    assert "a rate of 9.0 reads 1" in plain["misses"][0]["fault"]
    assert gated["right"] == 1 and gated["misses"][0]["case"] == "gone.npz"
    (tmp_path / "truths.toml").write_text(TRUTHS.replace("least = 0.5", ""))
    assert main(["scorecard", "--recordings", str(tmp_path)]) == 1
    assert "gated is below its least." in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "truths", "message"),
    [
        (["fiant"], None, "did you mean faint?"),
        (["--method", "vmd"], None, "add --recordings"),
        (["--recordings", "."], None, "has no truths.toml"),
        (["--recordings", ".", "--rules"], TRUTHS, "runs no scenes"),
        (["--recordings", "."], "version = 2", "its version is 2"),
        (["--recordings", "."], "least = 0.5", "it has no [[recording]]"),
        (["--recordings", "."], TRUTHS.replace("settle_s", "setle_s"), "did you mean settle_s?"),
        (["--recordings", "."], TRUTHS.replace("= 18", "= -1"), "breaths_per_min"),
    ],
)
def test_bad_input_is_refused_with_its_mend(words, truths, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if truths:
        (tmp_path / "truths.toml").write_text(truths)
    assert main(["scorecard", *words]) == 1
    assert message in capsys.readouterr().err


@given(st.integers(0, len(TRUTHS)), st.integers(0, 12), st.text('[]{}=".,-\n 19aen', max_size=6))
def test_any_damage_to_a_file_of_truths_is_read_or_refused(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "truths.toml"
    path.write_text(TRUTHS[:at] + junk + TRUTHS[at + cut :])
    try:
        assert load_truths(path).recording
    except InputError as error:
        assert str(error).startswith(str(path))
