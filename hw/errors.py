"""The exceptions that lifesign raises on purpose. Each message names the cause and the mend."""

import math


class LifesignError(Exception):
    """The root of every error that a user can mend."""


class InputError(LifesignError, ValueError):
    """A file, setting or array that cannot be used."""


class BadSetting(InputError):
    """The setting `name` does not fit the others. `why` names the rule, for the page's words."""

    def __init__(self, text: str, name: str = "", why: str = "") -> None:
        super().__init__(text)
        self.name, self.why = name, why


class OutOfRange(BadSetting):
    """A setting is outside its limits."""

    limits: tuple[float, float]


class DeviceError(LifesignError):
    """A radar or output that is absent or misbehaves. Opening it again may help."""


def check_ranges(settings: object, **limits: tuple[float, float]) -> None:
    """Refuse any named attribute that is outside its (low, high). None passes; NaN does not."""
    for name, (low, high) in limits.items():
        value = getattr(settings, name)
        if value is not None and not (low <= value <= high and math.isfinite(value)):
            span = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
            may_be_in_mhz = name.endswith("_hz") and value < low and low >= 1e4
            mend = ": give it in hertz, as in 1.7e9" if may_be_in_mhz else ""
            error = OutOfRange(f"{name} must be {span}, not {value}{mend}", name)
            error.limits = low, high
            raise error
