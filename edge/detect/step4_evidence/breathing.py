"""Question 3: is it breathing? A small fitted model over named features.

scripts/fit_breathing.py fits it to simulated people, and to things that sway, drift and turn. Any
one of a source's candidate waveforms may be the chest, so the source's odds are the sum of theirs.
"""

import json
import math
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from edge.detect.step4_evidence.candidates import Candidate
from native.arrays import Real

UNFIT_ODDS = -20.0  # A source without any candidate gets these log odds.
SURE_ODDS = 6.0  # Once the log odds pass this, no further candidate is tried.
# Combinations favour ordinary rates, and so they favour the harmonics of a slow breather. The rate
# is therefore taken from the whole motion, unless a combination is likelier by these log odds.
WHOLE_ODDS = 4.0


class Model(NamedTuple):
    """One hidden layer of tanh units, on features that are centred and scaled."""

    names: list[str]
    mean: Real
    scale: Real
    hidden: Real  # [features + 1, units]; the last row is the bias
    output: Real  # [units + 1]

    def log_odds(self, rows: Real) -> Real:
        """The log odds of breathing against other motion, for features [..., names]."""
        scaled = np.clip((rows - self.mean) / self.scale, -5, 5)
        units = np.tanh(scaled @ self.hidden[:-1] + self.hidden[-1])
        return np.asarray(units @ self.output[:-1] + self.output[-1])


@cache
def shipped_model() -> Model:
    table = json.loads((files("edge.detect.step4_evidence") / "breathing.json").read_text())
    return Model(table["names"], *(np.array(table[key]) for key in Model._fields[1:]))


def odds_and_rate(candidates: Iterable[Candidate]) -> tuple[float, float | None]:
    """The log odds that a source breathes, and the rate of its likeliest candidate."""
    model, total, best, hertz = shipped_model(), UNFIT_ODDS, -math.inf, None
    for candidate in candidates:
        odds = float(model.log_odds(np.array([candidate.features[name] for name in model.names])))
        total = float(np.logaddexp(total, odds))
        rank = odds + WHOLE_ODDS if candidate.is_whole and odds > 0 else odds
        if rank > best:
            best, hertz = rank, candidate.hertz
        if total > SURE_ODDS:
            break
    return total, hertz
