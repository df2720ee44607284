"""Options that several commands share."""

import argparse
import math
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from edge.config import Config, RadarName, load_config
from edge.extras import require
from edge.formats.settingsfile import Tables, path_for
from edge.readers.keywords import CHOICES, FLAGS, LIMITS, hints_of
from edge.readers.source import Hints
from edge.settings import MethodName
from hw import PROFILES, InputError

if TYPE_CHECKING:
    from edge.box.choices import Choices

SERIAL_RADARS = ("sampler", "xethru", "nanovna", "litevna")
_HINT_HELP = {
    "frame_rate_hz": ("HZ", "frames a second"),
    "range_step_m": ("M", "metres from one sample to the next"),
    "range_start_m": ("M", "range of the first sample"),
    "carrier_hz": ("HZ", "centre frequency, as in 7.29e9; 0 for magnitudes"),
    "bandwidth_hz": ("HZ", "width of the band at -10 dB"),
    "sampler_phases": ("N", "passes of an equivalent-time sampler"),
    "window_samples": (
        "N",
        "samples from one window to the next, if a frame joins several windows",
    ),
    "strength_db": ("DB", "the radar's strength, as selftest --person-at measures it"),
    "profile": ("NAME", ", ".join(PROFILES)),
    "variable": ("NAME", "the variable that holds the frames"),
    "frames_in": (None, "whether each frame is a row or a column"),
    "samples": (
        None,
        "iq: each frame is its I values, then its Q values. polar: magnitudes, then phases",
    ),
    "columns": ("A,B", "a table's data columns: names, or numbers and spans from 1"),
    "decimal": (None, "how to read 1,001"),
    "frame_samples": ("N", "samples in a frame, if all frames are in one column"),
    "chirp": ("FILE", "an FMCW capture's settings (TOML)"),
    "tone_hz": ("HZ", "the tone that carries a single channel's echo; 0 for none"),
    "antenna_spacing_m": (
        "M",
        "the gap between an analyser's antennas, to take range zero from the direct wave",
    ),
    "antenna_gain_dbi": (
        "DBI",
        "the gain of each of an analyser's antennas, from which its depth is calculated",
    ),
}


def number(
    low: float = -math.inf, high: float = math.inf, kind: type = float
) -> Callable[[str], float]:
    """An argparse type for a finite number within limits."""

    def parse(text: str) -> float:
        try:
            value: float = kind(text)
        except ValueError:
            value = math.nan
        if not (low <= value <= high and math.isfinite(value)):
            what = "a whole number" if kind is int else "a number"
            span = f" from {low:g} to {high:g}" if math.isfinite(high) else ""
            raise argparse.ArgumentTypeError(f"{text!r} is not {what}{span}")
        return value

    return parse


def _band(text: str) -> dict[str, float]:
    if len(edges := text.split(",")) != 2:
        raise argparse.ArgumentTypeError("give two frequencies in hertz, as in 1.7e9,2.4e9")
    return dict(zip(("start_hz", "stop_hz"), map(number(), edges), strict=True))


def add_config(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--config", type=Path, metavar="FILE", help="a TOML configuration")


def add_radar(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    names = get_args(RadarName)
    parser.add_argument("--radar", choices=names, metavar="NAME", help=", ".join(names))
    parser.add_argument(
        "--port", metavar="PATH", help="the serial port of a sampler, xethru, nanovna or litevna"
    )
    parser.add_argument(
        "--band", type=_band, metavar="START,STOP", help="an analyser's sweep, as in 1.7e9,2.4e9"
    )
    parser.add_argument("--scene", type=Path, metavar="FILE", help="what a mock radar sees (TOML)")


def add_plot(parser: argparse._ActionsContainer, what: str) -> None:
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help=f"draw {what} to a .png, .pdf or .svg"
    )


def check_plot(options: argparse.Namespace) -> None:
    """Refuse a plot that cannot be saved. Call this before the work, so that none is lost."""
    if path := options.plot:
        require("matplotlib", "plot", "--plot")
        if path.suffix.lower() not in (".png", ".pdf", ".svg") or not path.parent.is_dir():
            raise InputError(
                f"--plot {path} must end in .png, .pdf or .svg, in a folder that exists"
            )


def add_root(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--root",
        type=Path,
        default=Path("/"),
        metavar="DIR",
        help="set up the system in this folder, and not in /",
    )


def add_seconds(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--seconds", type=number(0.1, 1e9), metavar="N", help="stop after this long"
    )


def add_output(parser: argparse.ArgumentParser, text: str, default: str | None = None) -> None:
    text += f"; default {default}" if default else ""
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=default,
        required=not default,
        metavar="FILE",
        help=text,
    )
    parser.add_argument("--force", action="store_true", help="replace it if it exists")


def check_output(path: Path, is_forced: bool) -> None:
    if path.exists() and not (is_forced and path.is_file()):
        mend = ", or give --force" if path.is_file() else ""
        raise InputError(f"{path} exists: choose another name{mend}")


def add_method(parser: argparse.ArgumentParser, *more: str) -> None:
    names = (*get_args(MethodName), *more)
    parser.add_argument("--method", choices=names, metavar="NAME", help=", ".join(names))


def add_hints(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("facts that a recording does not state")
    for name, (metavar, text) in _HINT_HELP.items():
        kind: Any = {"chirp": Path}.get(name, str)
        if name in LIMITS:
            kind = number(*LIMITS[name], int if name == "frame_samples" else float)
        group.add_argument(
            FLAGS[name], dest=name, type=kind, choices=CHOICES.get(name), metavar=metavar, help=text
        )


def hints_from(options: argparse.Namespace) -> Hints:
    return hints_of(vars(options))


def config_from(
    options: argparse.Namespace, chosen: Tables, name: RadarName | None = None
) -> Config:
    """The configuration file, with the `chosen` settings and then the options over it."""
    given = vars(options)
    name = given.get("radar") or ("replay" if given.get("replay") else name)
    config = load_config(options.config, name, chosen)
    radar = replace(config.radar, recording=given.get("replay") or config.radar.recording)
    if given.get("port") and not name and radar.name not in SERIAL_RADARS:
        raise InputError(
            f"--port is for a serial radar: add --radar with one of {', '.join(SERIAL_RADARS)}"
        )
    if given.get("band"):
        if not radar.name.endswith("vna"):
            raise InputError(
                "--band is for a network analyser: add --radar librevna, nanovna or litevna"
            )
        config = replace(config, vna=replace(config.vna, **options.band))
    if given.get("scene"):
        radar = replace(radar, scene=options.scene)
    return replace(
        config.with_port(given.get("port")),
        radar=radar,
        detector=replace(config.detector, method=given.get("method") or config.detector.method),
        web=replace(config.web, enabled=given.get("web") or config.web.enabled),
        log=replace(config.log, dir=given.get("log_dir") or config.log.dir),
    )


def choices_from(options: argparse.Namespace) -> "Choices":
    """The configuration of a command that runs a radar, with what was chosen on the page."""
    from edge.box.choices import Choices  # Commands that read only files need no driver's model.

    return Choices(path_for(options.config), partial(config_from, options))


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
