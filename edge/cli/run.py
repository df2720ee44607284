"""`lifesign run`."""

import argparse
import math
import os
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from edge.box import setuplink
from edge.box.devices import clock_for, make_radar
from edge.box.salvage import salvaged_indicator
from edge.cli import complain
from edge.cli import options as shared
from edge.formats.text import printable
from edge.report import Report, State
from edge.service.builder import service_for
from edge.service.console import Console
from edge.service.notify import Notifier
from edge.service.recorder import Recorder
from edge.service.setupwatch import DamagedCard, SetUpWatch
from edge.service.signals import SLOT_S, Signals
from edge.service.web.host import Host
from edge.service.web.page import Page
from hw import Clock, LifesignError

FAILURE_S = 12.0  # This is one whole round of the fault pattern.


def configure(parser: argparse.ArgumentParser) -> None:
    shared.add_radar(parser)
    parser.add_argument("--replay", type=Path, metavar="FILE", help="play a recording as the radar")
    shared.add_method(parser)
    parser.add_argument("--log-dir", type=Path, metavar="DIR", help="where the log goes")
    shared.add_seconds(parser)
    parser.add_argument("--fast", action="store_true", help="run a mock or replay without pacing")
    parser.add_argument("--json", action="store_true", help="print each report as a line of JSON")
    parser.add_argument("--web", action="store_true", help="serve the live page")
    shared.add_hints(parser)


def serve(options: argparse.Namespace, *recorders: Recorder) -> None:
    choices, is_the_systems = shared.choices_from(options), "NOTIFY_SOCKET" in os.environ
    clock = clock_for(choices.config, options.fast)
    make = partial(make_radar, clock=clock, hints=shared.hints_from(options))
    if keys := [f"{name}.{key}" for name, table in choices.chosen.now.items() for key in table]:
        complain(f"the page has set {', '.join(keys)}, in {choices.path}")
    console = Console("json" if options.json else "changes" if is_the_systems else "text")
    service, builder = service_for(choices, make, clock, console, complain, is_the_systems)
    service.recorders += recorders
    config = choices.config
    if folder := setuplink.own_folder():
        service.outputs.append(SetUpWatch(folder, service.signals, clock))
        service.outputs += [DamagedCard()] if (folder / setuplink.NO_DATA).exists() else []
    with shared.stopped_by_signals(service.stop), ExitStack() as stack:
        try:
            if config.web.enabled:
                page = Page(service, partial(Host, config.web), builder=builder)
                service.outputs.append(stack.enter_context(page))
                console.warn(f"the live page is at {page.host.address}")
        except LifesignError as error:
            if options.web:
                raise
            console.warn(f"there is no live page, and detection goes on: {error}")
        if config.mqtt.host:
            from edge.service.mqtt import Publisher, Unusable  # Its TLS takes over a megabyte.

            try:
                service.outputs.append(stack.enter_context(Publisher(config.mqtt, service, clock)))
            except LifesignError as error:
                service.outputs.append(Unusable(str(error)))
        service.run(options.seconds or math.inf)


def run(options: argparse.Namespace) -> int:
    """Under systemd nobody reads an exit status: a failure shows on the LED until it is mended."""
    while True:
        try:
            serve(options)
            return 0
        except LifesignError as error:
            if "NOTIFY_SOCKET" not in os.environ:
                raise
            if _show_failure(options, str(error)):
                return 0
            if options.seconds:
                return 1


def _show_failure(options: argparse.Namespace, reason: str) -> bool:
    """Show `fault` for one round. Returns whether a signal asked to stop."""
    clock, stop, notifier, console = Clock(), threading.Event(), Notifier(), Console("changes")
    signals = Signals(salvaged_indicator(options.config, clock), clock)
    console.warn(reason)
    with shared.stopped_by_signals(stop.set):
        for _ in range(round(min(FAILURE_S, options.seconds or math.inf) / SLOT_S)):
            signals.show(Report(time_s=0, state=State.FAULT))
            signals.tick()
            notifier.send(READY=1, WATCHDOG=1, STATUS=f"fault {printable(reason)}")
            clock.sleep(SLOT_S)
            if stop.is_set():
                break
    signals.close()
    console.close(in_haste=True)
    return stop.is_set()
