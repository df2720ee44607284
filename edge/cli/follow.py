"""`lifesign locate --follow`."""

import argparse
import json
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from edge.cli import complain
from edge.cli import options as shared
from edge.cli.maps import write_maps
from edge.config import LogSettings, load_config
from edge.formats.sitefile import Site
from edge.formats.storage import state_folder
from edge.formats.text import ISOLATES, printable
from edge.formats.typed import typed
from edge.report import Coverage
from edge.service.board import Board
from edge.service.fleet import Fleet
from edge.service.link import Link
from edge.service.log import Log
from edge.service.web.courier import Served
from edge.service.web.host import Host
from edge.service.web.protocol import Stores
from edge.site.words import of_depth_seen, of_state
from edge.source import Source, mark
from edge.version import VERSION
from edge.words import Words
from hw import Clock, InputError

EVERY_S, LEAST_REST_S = 0.5, 0.05
REPEAT_S = 10.0  # If nothing changes, the console repeats the plan this often.


def follow(options: argparse.Namespace, site: Site, map_paths: dict[str, Path]) -> int:
    config, clock, stop = load_config(options.config, "mock"), Clock(), threading.Event()
    if not config.mqtt.host:
        raise InputError("--follow needs a broker: give --config FILE, with host under [mqtt]")
    if options.plot:
        raise InputError("--plot draws recordings: for live boxes give --web")
    fleet, end_s = Fleet(site, config.mqtt.topic, clock), clock.now() + (options.seconds or 1e12)
    with shared.stopped_by_signals(stop.set), ExitStack() as stack:
        link = stack.enter_context(closing(Link(config.mqtt)))
        link.listen(f"{config.mqtt.topic}/+/status", fleet.receive)
        log = stack.enter_context(_log_for(options, fleet, clock)) if options.web else None
        board, host = stack.enter_context(closing(Board(fleet, site, clock, log))), None
        link.start()
        if log:
            stores = Stores(log_dir=str(_log_dir(options).absolute()), frames_dir=None, radar=None)
            scans = board.scans
            served = Served(
                board.requests.put, lambda: [scans.site], lambda: scans.live_ids, stores
            )
            host = stack.enter_context(closing(Host(config.web, served)))
            complain(f"the page is at {host.address}")
        console, written = _Console(options.json, clock), None
        while not stop.is_set() and (began_s := clock.now()) < end_s:
            status: dict[str, Any] = board.status() | {"problem": link.problem}
            problems = [link.problem] if link.problem else []
            if log and (error := log.worker.error):
                part = Words("problem.log", folder=str(_log_dir(options)))
                problems.append(Words("problem.of_part", part=part, error=error))
            if host:
                host.send(status, board.live(problems))
            if map_paths and status["maps"] != written:
                write_maps(map_paths, (written := status["maps"]).get)
            console.show(status, next(iter(problems), host.problem if host else None))
            stop.wait(max(began_s + EVERY_S - clock.now(), LEAST_REST_S))
    return 0


def _log_dir(options: argparse.Namespace) -> Path:
    """The log belongs to its site file, so that no other site is ever continued from it."""
    site: Path | None = options.site
    usual = site.with_name(f"{site.stem}-log") if site else state_folder() / "follower-log"
    return options.log_dir or usual


@contextmanager
def _log_for(options: argparse.Namespace, fleet: Fleet, clock: Clock) -> Iterator[Log]:
    def source() -> Source:
        return fleet.source or "radar"

    log = Log(LogSettings(dir=_log_dir(options)), clock, source)
    log.claim()
    with suppress(OSError):  # A folder that cannot be used is named at the first write.
        log.read_site(lambda: None)
    log.add("start", version=VERSION, radar="follower", method="auto")
    with closing(log):
        yield log
        log.add("stop")


class _Console:
    def __init__(self, is_json: bool, clock: Clock) -> None:
        self._is_json, self._clock, self._shown_s = is_json, clock, 0.0
        self._gist: object = None
        self._problem: str | None = None

    def show(self, status: dict[str, Any], problem: str | None) -> None:
        if problem != self._problem:
            self._problem = problem
            complain(problem or "working again")
        boxes, age_s = status["boxes"], status["plan_age_s"]
        people = [(one["number"], one["state"]) for one in status["plan"]["people"]]
        gist = [box["state"] for box in boxes], len(status["lines"]), people
        if self._is_json:
            print(
                json.dumps({k: v for k, v in status.items() if k not in ("pictures", "maps")}),
                flush=True,
            )
        elif gist != self._gist or self._clock.now() - self._shown_s >= REPEAT_S:
            self._gist, self._shown_s = gist, self._clock.now()
            states = map(_state_of, boxes)
            marked = mark(status["plan"]["source"])
            lines = [f"  {age_s:.0f} s ago, {marked}{line}" for line in status["lines"]]
            shown = [printable(line, ISOLATES) for line in (", ".join(states), *lines)]
            print(*shown, sep="\n", flush=True)


def _state_of(box: dict[str, Any]) -> str:
    coverage = typed(box["coverage"], Coverage) if box["coverage"] else None
    depth = f" {of_depth_seen(coverage)}" if box["state"] == "clear" else ""
    return f"{box['heading']}: {mark(box['source'] or 'radar')}{of_state(box['state'])}{depth}"
