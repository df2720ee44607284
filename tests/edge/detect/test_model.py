"""The breathing model's script, and whether the shipped model still suits the detector."""

import importlib
import json
from pathlib import Path

import numpy as np
import pytest

from edge.detect.step4_evidence.breathing import shipped_model


@pytest.fixture(scope="module")
def script():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[3] / "scripts")
        return importlib.import_module("fit_breathing")


def changed(found, column, change):
    """The examples, as they would be if one feature were computed otherwise."""
    for example in found:
        features = example.features.copy()
        features[:, column] = change(features[:, column])
        yield example._replace(features=features)


def test_the_shipped_model_is_fresh_a_stale_one_is_noticed_and_the_script_refits(script, tmp_path):
    """These share one test, because the examples take long to make."""
    model, (names, found) = shipped_model(), script.some_examples(seed=1, scenes=800)
    assert script.staleness(model, names, found) == []

    skew = names.index("skew")
    halved = list(changed(found, skew, lambda values: values / 2))
    assert "The feature skew has moved." in script.staleness(model, names, halved)
    mirrored = list(changed(found, slice(None), lambda values: 2 * model.mean - values))
    assert script.staleness(model, names, mirrored) == ["Too many examples are misjudged."]
    assert "other names" in script.staleness(model, names[::-1], found)[0]

    fitted, held_out = found[: len(found) * 9 // 10], found[len(found) * 9 // 10 :]
    refitted = script.fit(names, fitted, np.random.default_rng(0))
    chests, sheets = (
        np.mean(script.odds_of(refitted, [one for one in held_out if one.kind == kind]) > 0)
        for kind in ("chest", "sheet")
    )
    assert chests > 1.5 * sheets
    script.save(refitted, tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["names"] == names
