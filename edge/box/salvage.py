"""The outputs of a configuration that may be broken. It imports nothing heavy."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from edge.formats import tomlfile
from hw import Clock, Indicator, InputError
from hw.gpio import GpioIndicator, IndicatorSettings


@dataclass(frozen=True)
class _Outputs:
    indicator: IndicatorSettings = IndicatorSettings()


def salvaged_indicator(path: Path | None, clock: Clock) -> Indicator:
    """The configured one if its table can be read, or else the default."""
    outputs = _Outputs()
    with suppress(InputError):
        outputs = tomlfile.load(path, _Outputs, only="indicator") if path else outputs
    if outputs.indicator.name != "mock":
        return GpioIndicator(outputs.indicator)
    from hw.mock import MockIndicator

    return MockIndicator(clock)
