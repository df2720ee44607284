"""`lifesign locate --follow`."""

import argparse
import json
import threading
from contextlib import ExitStack, closing
from typing import Any

from edge.cli import complain
from edge.cli import options as shared
from edge.config import load_config
from edge.formats.sitefile import Site
from edge.formats.text import printable
from edge.service.board import Board
from edge.service.fleet import Fleet
from edge.service.mqtt import Link
from edge.service.web.host import Host
from edge.source import mark
from hw import Clock, InputError

EVERY_S, LEAST_REST_S = 0.5, 0.05
REPEAT_S = 10.0  # the console is told this often, if nothing changes


def follow(options: argparse.Namespace, site: Site) -> int:
    config, clock, stop = load_config(options.config, "mock"), Clock(), threading.Event()
    if not config.mqtt.host:
        raise InputError("--follow needs a broker: give --config FILE, with host under [mqtt]")
    if options.plot:
        raise InputError("--plot draws recordings: for live boxes give --web")
    fleet, end_s = Fleet(site, config.mqtt.topic, clock), clock.now() + (options.seconds or 1e12)
    with shared.stopped_by_signals(stop.set), ExitStack() as stack:
        link = stack.enter_context(closing(Link(config.mqtt)))
        link.listen(f"{config.mqtt.topic}/+/status", fleet.receive)
        link.start()
        board, host = Board(fleet, site, clock), None
        if options.web:
            host = stack.enter_context(closing(Host(config.web, "site", board.serve)))
            complain(f"the page is at {host.address}")
        console = _Console(options.json, clock)
        while not stop.is_set() and (began_s := clock.now()) < end_s:
            status = board.status() | {"problem": link.problem}
            if host:
                host.send(status)
            console.show(status, link.problem or (host and host.problem) or None)
            stop.wait(max(began_s + EVERY_S - clock.now(), LEAST_REST_S))
    return 0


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
            print(json.dumps({k: v for k, v in status.items() if k != "pictures"}), flush=True)
        elif gist != self._gist or self._clock.now() - self._shown_s >= REPEAT_S:
            self._gist, self._shown_s = gist, self._clock.now()
            states = [
                f"{box['name']}: {mark(box['source'] or 'radar')}{box['state']}" for box in boxes
            ]
            marked = mark(status["plan"]["source"])
            lines = [f"  {age_s:.0f} s ago, {marked}{line}" for line in status["lines"]]
            print(*map(printable, [", ".join(states), *lines]), sep="\n", flush=True)
