"""Saves what can be used of a broken configuration. Its slow imports wait until they are needed."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from edge.formats import settingsfile, tomlfile
from edge.formats.settingsfile import Tables, laid_over
from hw import Clock, Indicator, InputError
from hw.gpio import GpioIndicator, IndicatorSettings

if TYPE_CHECKING:
    from edge.config import Config


@dataclass(frozen=True)
class _Outputs:
    indicator: IndicatorSettings = IndicatorSettings()


def _chosen(config: Path | None) -> Tables:
    with suppress(InputError):
        return settingsfile.load(settingsfile.path_for(config)).now
    return {}


def salvaged_indicator(path: Path | None, clock: Clock) -> Indicator:
    """The configured indicator if its table can be read, or else the default one."""
    outputs = _Outputs()
    with suppress(InputError):
        tables = laid_over(tomlfile.read(path) if path else {}, _chosen(path))
        outputs = tomlfile.convert(
            {"indicator": tables.get("indicator", {})}, _Outputs, path or Path()
        )
    if outputs.indicator.name != "mock":
        return GpioIndicator(outputs.indicator)
    from hw.mock import MockIndicator

    return MockIndicator(clock)


def salvaged_config(path: Path | None, radar: str | None) -> "Config":
    """The whole file if it is sound, or else only which radar it names, and that radar's port.

    Someone may have set a band that is refused, while the analyser was still sweeping the old one.
    """
    from edge.config import DEVICES, Config, RadarSettings, load_config

    given = tomlfile.convert({"name": radar}, RadarSettings, Path("--radar")) if radar else None
    try:
        return load_config(path, given.name if given else None, _chosen(path))
    except InputError:
        tables = laid_over(tomlfile.read(path) if path else {}, _chosen(path))
    tables = {name: table for name, table in tables.items() if isinstance(table, dict)}
    named = {"name": radar or tables.get("radar", {}).get("name", "mock")}
    config = tomlfile.convert({"radar": named}, Config, path or Path())
    port = tables.get(DEVICES.get(config.radar.name, ""), {}).get("port")
    return config.with_port(port if isinstance(port, str) else None)
