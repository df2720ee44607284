"""The readers' options. Each is a flag of the command, and a keyword of `load`."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

from edge.readers.source import FACTS, Hints
from hw import PROFILES, InputError, RadarProfile
from hw.profile import MAX_SAMPLES
from hw.vna.settings import GAIN_DBI

FLAGS = FACTS | {
    "profile": "--profile",
    "variable": "--variable",
    "frames_in": "--frames-in",
    "samples": "--samples",
    "columns": "--columns",
    "decimal": "--decimal",
    "frame_samples": "--frame-samples",
    "chirp": "--chirp",
    "tone_hz": "--tone",
    "antenna_spacing_m": "--antenna-spacing",
    "antenna_gain_dbi": "--antenna-gain",
}
CHOICES: dict[str, Collection[str]] = {
    "profile": tuple(PROFILES),
    "frames_in": ("rows", "columns"),
    "samples": ("rf", "iq", "polar"),
    "decimal": ("point", "comma"),
}
LIMITS: dict[str, tuple[float, float]] = dict.fromkeys((*FACTS, "tone_hz"), (-math.inf, math.inf))
LIMITS |= {"frame_samples": (1, MAX_SAMPLES), "antenna_spacing_m": (0, 10)}
LIMITS |= {"antenna_gain_dbi": GAIN_DBI}

_KEYWORDS = {flag: keyword for keyword, flag in FLAGS.items()}
_FLAG = re.compile(r"(?<![\w/-])(--[a-z-]+)(?: (-?\d[\d.e+]*(?<!\.)|[a-z]+))?")


def hints_of(options: Mapping[str, Any]) -> Hints:
    """The hints that these keywords give. One that is None is not given."""
    given = {name: _checked(name, options[name]) for name in FLAGS if options[name] is not None}
    profile, samples = given.get("profile"), given.get("samples")
    return Hints(
        facts={name: given[name] for name in FACTS if name in given},
        profile=PROFILES[profile] if isinstance(profile, str) else profile,
        variable=given.get("variable"),
        frames_in=given.get("frames_in"),
        iq=samples and samples == "iq",
        columns=given.get("columns", ()),
        decimal=given.get("decimal"),
        frame_samples=given.get("frame_samples") and int(given["frame_samples"]),
        chirp=given.get("chirp"),
        is_polar=samples == "polar",
        tone_hz=given.get("tone_hz"),
        antenna_spacing_m=given.get("antenna_spacing_m"),
        antenna_gain_dbi=given.get("antenna_gain_dbi"),
    )


def _checked(name: str, value: Any) -> Any:
    if name in LIMITS:
        low, high = LIMITS[name]
        if isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high:
            return float(value)
        wanted = f"a number from {low:g} to {high:g}" if math.isfinite(high) else "a number"
    elif name in CHOICES:
        if value in CHOICES[name] or (name == "profile" and isinstance(value, RadarProfile)):
            return value
        wanted = "one of " + ", ".join(map(repr, CHOICES[name]))
    elif name == "columns":
        words = value if isinstance(value, list | tuple | range) else str(value).split(",")
        return tuple(filter(None, (str(word).strip() for word in words)))
    elif name == "chirp":
        if isinstance(value, str | PathLike):
            return Path(value)
        wanted = "the path of a chirp file"
    elif isinstance(value, str):
        return value
    else:
        wanted = "a name"
    raise InputError(f"{name} must be {wanted}, not {value!r:.60}")


def with_keywords(text: str) -> str:
    """A reader's message, with each flag written as its keyword."""

    def keyword(found: re.Match[str]) -> str:
        flag, word = found.groups("")
        if (name := _KEYWORDS.get(flag)) is None:
            return found[0]
        if word in CHOICES.get(name, ()):
            return f'{name}="{word}"'
        return f"{name}={word}" if word[-1:].isdigit() else f"{name} {word}".rstrip()

    return _FLAG.sub(keyword, text)
