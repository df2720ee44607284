"""The boxes of a site, as far as their messages tell. It has no I/O, and any thread may call it."""

import math
import threading
from dataclasses import dataclass
from typing import Any

from edge.formats import words
from edge.formats.message import Message, decode, topic_of
from edge.formats.sitefile import Site
from edge.plan import Station
from hw import Clock, InputError

STALE_S = 2.5  # a box speaks each second
MOST_BOXES = 200
CLOCK_DRIFT = 1e-3  # of one box's clock against another's; crystals keep to a tenth of it
TWIN_S = 10.0


@dataclass
class _Heard:
    message: Message
    at_s: float
    offset_s: float  # the least by which our clock has led the box's: the rest is delay
    earlier_run: str = ""
    twin_s: float = -math.inf  # when that run last spoke after this one had begun

    def age_s(self, now_s: float) -> float:
        return now_s - self.offset_s - self.message.sent_s


class Fleet:
    def __init__(self, site: Site, topic: str, clock: Clock) -> None:
        self._clock = clock
        self._places = {entry.name: entry.position_m for entry in site.station}
        self._topic, self._lock = topic, threading.Lock()
        self._heard: dict[str, _Heard] = {}
        self.malformed = 0

    def receive(self, topic: str, payload: bytes, is_retained: bool) -> None:
        now_s = self._clock.now()
        try:
            message = decode(payload)
            if is_retained or topic != topic_of(self._topic, message.box):
                raise InputError("its age or its sender is in doubt")
        except InputError:
            self.malformed += 1
            return
        with self._lock:
            last = self._heard.get(message.box)
            heard = _Heard(message, now_s, now_s - message.sent_s)
            if last and last.message.run == message.run:
                heard.earlier_run, heard.twin_s = last.earlier_run, last.twin_s
                drifted_s = last.offset_s + CLOCK_DRIFT * (now_s - last.at_s)
                heard.offset_s = min(heard.offset_s, drifted_s)
            elif last and message.state == "offline":
                return  # the will of a run that another has followed
            elif last:
                heard.earlier_run = last.message.run
                heard.twin_s = now_s if message.run == last.earlier_run else last.twin_s
            if last or message.box in self._places or len(self._heard) < MOST_BOXES:
                self._heard[message.box] = heard

    def now(self) -> tuple[list[dict[str, Any]], list[Station], float]:
        """Each box; those whose word still holds, as stations; and the age of the oldest word."""
        with self._lock:
            heard = dict.fromkeys(self._places) | self._heard
        now_s = self._clock.now()
        boxes = [self._box(name, one, now_s) for name, one in heard.items()]
        live = [
            one
            for box, one in zip(boxes, heard.values(), strict=True)
            if one
            and box["name"] in self._places
            and box["state"] not in ("stale", "silent", "fault")
        ]
        if any(one.message.source == "radar" for one in live):
            live = [one for one in live if one.message.source == "radar"]
        stations = [
            Station(
                name=m.box, position_m=self._places[m.box], finds=m.finds, corrected=m.corrected
            )
            for m in (one.message for one in live)
            if m.coverage and m.coverage.from_m is not None
        ]
        return boxes, stations, max((one.age_s(now_s) for one in live), default=0.0)

    def _box(self, name: str, heard: _Heard | None, now_s: float) -> dict[str, Any]:
        if heard is None:
            return {"name": name, "state": "silent", "source": None, "detail": "never heard"}
        message, age_s = heard.message, heard.age_s(now_s)
        state: str = message.state
        parts = [*map(words.of_find, message.finds), (message.reason or "")[:300]]
        if state == "offline":
            state, parts = "silent", [f"off the air for {now_s - heard.at_s:.0f} s"]
        elif age_s > STALE_S:
            state, parts = "stale", [f"no news for {age_s:.0f} s", *parts[:-1]]
        elif now_s - heard.twin_s < TWIN_S:
            state, parts = "fault", ["two boxes have this name: change mqtt.name on one"]
        elif state == "clear":
            parts.append(words.of_coverage(message.coverage))
        if name not in self._places:
            parts.append("it is not in the site file, so it places nobody")
        detail = "; ".join(filter(None, parts))
        return {"name": name, "state": state, "source": message.source, "detail": detail}
