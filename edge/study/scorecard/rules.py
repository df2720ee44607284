"""The detector's special rules: how each is switched off, and the family that then fails."""

from dataclasses import replace
from typing import Any, NamedTuple

from edge.detect.tuning import Tuning


class Rule(NamedTuple):
    """The rule is off when `setting`, a dotted path in `Tuning`, has the value `off_value`."""

    setting: str
    off_value: Any
    family: str
    does: str

    @property
    def name(self) -> str:
        return ".".join(self.setting.split(".")[-2:])

    def off(self) -> Tuning:
        tuning: Tuning = changed(Tuning(), self.setting, self.off_value)
        return tuning


def changed(rules: Any, setting: str, value: Any) -> Any:
    """A copy of nested rules, in which the setting at this dotted path has another value."""
    name, _, rest = setting.partition(".")
    return replace(rules, **{name: changed(getattr(rules, name), rest, value) if rest else value})


RULES = ()
