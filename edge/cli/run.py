"""`lifesign run`."""

import argparse
import math
import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from edge.cli import options as shared
from edge.devices import make_indicator, make_radar
from edge.service.console import Console
from edge.service.loop import Service
from hw import Clock, FakeClock


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="play a recording as the radar")
    shared.add_method(parser)
    parser.add_argument("--log-dir", type=Path, metavar="DIR", help="where the log goes")
    parser.add_argument("--seconds", type=shared.number(0.1, 1e9), metavar="N", help="then stop")
    parser.add_argument("--fast", action="store_true", help="run a mock or replay without pacing")
    parser.add_argument("--json", action="store_true", help="print each report as a line of JSON")
    shared.add_hints(parser)


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM)
    before = [signal.signal(number, lambda *_: stop()) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def run(options: argparse.Namespace) -> int:
    config = shared.config_from(options)
    clock = FakeClock() if options.fast else Clock()
    radar = make_radar(config, clock, shared.hints_from(options))
    style = "json" if options.json else "changes" if "NOTIFY_SOCKET" in os.environ else "text"
    service = Service(config, radar, make_indicator(config, clock), clock, Console(style))
    with stopped_by_signals(service.stop):
        service.run(options.seconds or math.inf)
    return 0
