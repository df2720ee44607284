"""The detector's special rules: how each is switched off, and the family that then fails."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from edge.detect.facts import LONG_WINDOW_S
from edge.detect.tuning import Tuning


class Rule(NamedTuple):
    """The rule is off when `setting`, a dotted path in `Tuning`, has the value `off_value`."""

    setting: str
    off_value: Any
    family: str

    def off(self) -> Tuning:
        tuning: Tuning = changed(Tuning(), self.setting, self.off_value)
        return tuning


def changed(rules: Any, setting: str, value: Any) -> Any:
    """A copy of nested rules, in which the setting at this dotted path has another value."""
    name, _, rest = setting.partition(".")
    return replace(rules, **{name: changed(getattr(rules, name), rest, value) if rest else value})


OFF = math.inf
_BURSTS, _ROCKING = "search.window.bursts", "search.rocking"
_FLOOR, _SOURCES = "search.floor", "search.sources"
RULES = {
    "alignment": Rule("conditioning.alignment.from_rad", OFF, "jitter"),
    "pass levelling": Rule("conditioning.fewest_samples_a_pass", OFF, "jitter"),
    "carrier cancelling": Rule("conditioning.carriers.most", 0, "radios"),
    "glitch filter": Rule("conditioning.glitches.slowest_hz", OFF, "paced"),
    "background fit": Rule("background.plausible_error", 1e-9, "quiet"),
    "rocking": Rule(f"{_ROCKING}.fewest_cells", OFF, "rocking"),
    "too much rocking": Rule(f"{_ROCKING}.most_m", OFF, "shaken"),
    "more than rocking": Rule(f"{_ROCKING}.most_share", 1e9, "close"),
    "motion that lasts": Rule(f"{_BURSTS}.lasting_s", LONG_WINDOW_S, "resumes"),
    "motion that recurs": Rule(f"{_BURSTS}.recurring_s", OFF, "agonal"),
    "steps of a carrier": Rule("search.window.carrier_share", 0, "phase-steps"),
    "RNMF": Rule(f"{_FLOOR}.iterations", None, "flicker"),
    "no hump in the floor": Rule(f"{_FLOOR}.hump", OFF, "hall"),
    "measured bias": Rule(f"{_FLOOR}.bias_margin", 1e9, "quiet"),
    "rounds for the gate": Rule(f"{_SOURCES}.gate_rounds", 0, "bystanders"),
    "spread echo": Rule("search.spread", None, "spread"),
    "a loop is no arc": Rule(f"{_SOURCES}.arc.cell_m", OFF, "belly"),
    "sweeps over cells": Rule("reading.sweeping_share", OFF, "swivel"),
    "whole cycles": Rule(f"{_SOURCES}.crowd.fewest_cycles", 0, "leaning"),
    "too deep": Rule("reading.deepest_m", OFF, "machines"),
    "one way": Rule("reading.one_way_share", OFF, "tank"),
    "stray tone": Rule("reading.line_share", OFF, "line"),
    "broken window": Rule("reading.broken_s", 0, "gap"),
    "follows the drift": Rule("reading.drift_share", OFF, "thermostat"),
    "rate by repetition": Rule("reading.repeat_likeness", OFF, "paced"),
    "same signature": Rule("tracking.likeness", OFF, "detour"),
    "a pause in breaths": Rule("tracking.pause_breaths", 0, "agonal"),
    "hidden by another": Rule("tracking.merged_share", OFF, "in-step"),
    "rest inside a loop": Rule("departure.shift_ratio", 0, "loops"),
    "rest beyond the arc": Rule("departure.radial_share", OFF, "sinks"),
    "rest on the circle": Rule("departure.circle_share", 0, "sinks"),
}
