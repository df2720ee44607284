"""`lifesign run`."""

import argparse
import math
import os
from pathlib import Path

from edge.cli import options as shared
from edge.devices import clock_for, make_indicator, make_radar
from edge.service.console import Console
from edge.service.loop import Service


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="play a recording as the radar")
    shared.add_method(parser)
    parser.add_argument("--log-dir", type=Path, metavar="DIR", help="where the log goes")
    shared.add_seconds(parser)
    parser.add_argument("--fast", action="store_true", help="run a mock or replay without pacing")
    parser.add_argument("--json", action="store_true", help="print each report as a line of JSON")
    shared.add_hints(parser)


def run(options: argparse.Namespace) -> int:
    config = shared.config_from(options)
    clock = clock_for(config, options.fast)
    radar = make_radar(config, clock, shared.hints_from(options))
    style = "json" if options.json else "changes" if "NOTIFY_SOCKET" in os.environ else "text"
    service = Service(config, radar, make_indicator(config, clock), clock, Console(style))
    with shared.stopped_by_signals(service.stop):
        service.run(options.seconds or math.inf)
    return 0
