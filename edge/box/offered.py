"""The settings that the page and the card may make. None of them names a file or a network."""

import re
from typing import Any

from edge.config import DEVICES, Config, RadarName
from edge.formats.settingsfile import Tables
from hw.errors import BadSetting, InputError

OFFERED = {
    "radar": ("name",),
    "vna": (
        "preset",
        "start_hz",
        "stop_hz",
        "power_dbm",
        "antenna_gain_dbi",
        "antenna_spacing_m",
        "points",
    ),
    "nva6100": ("band", "range_end_m", "frame_rate_hz", "gain"),
    "xethru": ("band", "power", "range_end_m", "frame_rate_hz"),
    "sampler": ("baud", "flow_control", "frame_rate_hz"),
    "detector": ("front_to_back_db",),
    "indicator": (
        "led",
        "led_active_low",
        "buzzer",
        "buzzer_active_low",
        "pwm_channel",
        "tone_hz",
        "button",
    ),
}
RADARS: tuple[RadarName, ...] = (*DEVICES, "mock-librevna", "none")
PLAIN = re.compile(r"[\w.-]{0,32}", re.ASCII)


def checked(changes: Any) -> Tables:
    """Refuse any key that is not offered. The configuration's own check then judges the values."""
    if not (isinstance(changes, dict) and all(isinstance(t, dict) for t in changes.values())):
        raise InputError('the settings must be tables, as in {"radar": {"name": "librevna"}}')
    for name, table in changes.items():
        for key, value in table.items():
            if key not in OFFERED.get(name, ()):
                raise InputError(f"{name:.30}.{key:.30} can be set only in the configuration file")
            if isinstance(value, str) and not PLAIN.fullmatch(value):
                raise BadSetting(
                    f"{name}.{key} must be one short word, such as GPIO17", key, "word"
                )
    if changes.get("radar", {}).get("name") == "replay":
        raise InputError("a replay can be set only in the configuration file")
    return changes


def field_of(table: str, key: str) -> str:
    """The name of a key's label on the page."""
    return table if key == "name" else key


def transmission_of(config: Config) -> object:
    """What the law has a say in. It is None if nothing is transmitted."""
    if not config.radar.is_real:
        return None
    table = getattr(config, DEVICES[config.radar.name])
    keys = ("start_hz", "stop_hz", "power_dbm", "band", "power")
    return config.radar.name, [getattr(table, key, None) for key in keys]
