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
from edge.locate.solve import locate_people
from edge.plan import Plan, Station
from edge.service.console import mark
from edge.service.fleet import Fleet
from edge.service.mqtt import Link
from edge.service.web.host import Host
from edge.service.web.siteview import shown
from hw import Clock, InputError

VERSION = 1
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
        host = None
        if options.web:
            host = stack.enter_context(closing(Host(config.web, {"page": "site"}, lambda _: None)))
            complain(f"the page is at {host.address}")
        board, console = _Board(fleet, site, clock), _Console(options.json, clock)
        while not stop.is_set() and (began_s := clock.now()) < end_s:
            status = board.status() | {"problem": link.problem}
            if host:
                host.send(status)
            console.show(status, link.problem or (host and host.problem) or None)
            stop.wait(max(began_s + EVERY_S - clock.now(), LEAST_REST_S))
    return 0


class _Board:
    """When every box falls silent, the last positions stay, with their age."""

    def __init__(self, fleet: Fleet, site: Site, clock: Clock) -> None:
        self._fleet, self._site, self._clock = fleet, site, clock
        self._spots = [Station(name=e.name, position_m=e.position_m) for e in site.station]
        self._shown = shown(Plan(), self._spots)
        self._heard_s: float | None = None

    def status(self) -> dict[str, Any]:
        now_s = self._clock.now()
        boxes, stations, age_s = self._fleet.now()
        if stations:
            plan = locate_people(stations, permittivity=self._site.permittivity, together=True)
            live = {station.name: station for station in stations}
            self._shown = shown(plan, [live.get(spot.name, spot) for spot in self._spots])
            self._heard_s = now_s - age_s
        plan_age_s = None if self._heard_s is None else round(self._clock.now() - self._heard_s, 2)
        return {
            "v": VERSION,
            "boxes": boxes,
            **self._shown,
            **({"lines": []} if plan_age_s is None else {}),
            "plan_age_s": plan_age_s,
            "malformed": self._fleet.malformed,
        }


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
        gist = [box["state"] for box in boxes], len(status["lines"])
        if self._is_json:
            print(json.dumps({k: v for k, v in status.items() if k != "pictures"}), flush=True)
        elif gist != self._gist or self._clock.now() - self._shown_s >= REPEAT_S:
            self._gist, self._shown_s = gist, self._clock.now()
            states = [
                f"{box['name']}: {mark(box['source'] or 'radar')}{box['state']}" for box in boxes
            ]
            lines = [f"  {age_s:.0f} s ago, {line}" for line in status["lines"]]
            print(*map(printable, [", ".join(states), *lines]), sep="\n", flush=True)
