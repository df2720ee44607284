"""The set-up network, which the first phone claims. This runs as root, and trusts no request.

A box that has never been claimed keeps that network open. On any other box it ends by itself, or
with a restart. But a phone that has claimed the box can come back for its password after a power
cut, until it has switched the box to the new network.
"""

import json
import re
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from secrets import compare_digest
from typing import Any

from edge.box import network, setuplink, system, wifi
from edge.box.network import Access
from edge.box.setuplink import Claimed, Stage, Wanted
from edge.config import load_config
from edge.formats.typed import parse_json, typed
from edge.words import Words
from hw import Clock, InputError, LifesignError

OPEN_S = 600.0
ANSWERED_S = 1.0  # The answer gets this long to reach the phone, before its network goes.


class SetUp:
    def __init__(self, root: Path, clock: Clock) -> None:
        self._root, self._clock = root, clock
        self._stage_file = root / setuplink.FOLDER / setuplink.STAGE

    @property
    def _stage(self) -> Stage | None:
        return setuplink.stage_in(self._stage_file.parent)

    def prepare_at_boot(self, is_asked_for: bool) -> str | None:
        """The set-up network's name, if the box is to start with it."""
        if is_asked_for or (self._root / wifi.UNCLAIMED).exists():
            return self._prepare(is_claimed=False)
        return self._prepare(is_claimed=True) if (self._root / network.CLAIMING).exists() else None

    def _prepare(self, is_claimed: bool) -> str:
        """Write what the set-up network needs, and return its name."""
        root = self._root
        wifi.check_system(root)
        is_new = network.saved(root) is None
        if is_new:
            system.put(root / wifi.UNCLAIMED, "This box opens its set-up network at each start.\n")
        wifi.serve_the_page(root)
        self._set_stage(Stage(is_claimed=is_claimed, until_s=None if is_new else self._later_s))
        return network.save_for_set_up(root, wifi.random_letters(4))

    def open(self, announce: Callable[[str], None] = lambda _: None) -> None:
        page_before = load_config(self._root / system.CONFIG).web
        announce(self._prepare(is_claimed=False))
        if system.is_live(self._root):
            if page_before != (page := load_config(self._root / system.CONFIG).web):
                system.call("systemctl", "--no-block", "restart", "lifesign")
            network.lead_to_the_page(page.port, is_in_set_up=True)
            network.bring_up(network.SET_UP_ID, self._clock)

    def claim(self, country: str, token: str) -> Access:
        """The same phone may ask again, in case the answer did not reach it."""
        root, stage = self._root, self._stage
        if stage and stage.is_claimed and self._is_the_token(token):
            return wifi.access_to(root)
        if not stage or stage.is_claimed or self._clock.now() > (stage.until_s or float("inf")):
            raise Claimed(Words("refusal.claimed"))
        network.check_country(root, country)
        before = network.saved(root)
        is_joined = before is not None and not before.is_own
        wishes = wifi.Wishes(country=country, is_renewed=True, token=token, is_alone=is_joined)
        system.put(root / network.CLAIMING, "A phone has claimed this box, and may ask again.\n")
        access = wifi.set_up(root, wishes)
        self._set_stage(Stage(is_claimed=True, until_s=self._later_s))
        return access

    def close(self) -> None:
        """Go over to the box's own network. After a claim, the service restarts with its token."""
        root, stage = self._root, self._stage
        if stage is None:
            return
        network.end_set_up(root)
        if system.is_live(root):
            wifi.switch_on(root, self._clock, has_changed=stage.is_claimed)

    def answer(self, line: bytes, reply: Callable[[bytes], None]) -> None:
        """Serve one request. Whatever ends the asker's network or process comes after the reply."""
        afterwards: Callable[[], None] | None = None
        try:
            answer, afterwards = self._carry_out(typed(parse_json(line), Wanted))
        except (LifesignError, OSError) as error:
            answer = {"error": str(error), "is_claimed": isinstance(error, Claimed)}
        reply(json.dumps(answer).encode() + b"\n")
        if afterwards:
            self._clock.sleep(ANSWERED_S)
            afterwards()

    def _carry_out(self, wanted: Wanted) -> tuple[dict[str, Any], Callable[[], None] | None]:
        root, country, token = self._root, wanted.country or "", wanted.token
        if token is not None and not re.fullmatch(r"[a-z0-9]{20,64}", token):
            raise InputError("the token must be 20 to 64 small letters and digits")
        match wanted.action:
            case "open":
                self.open()
                return {}, None
            case "claim":
                if token is None:
                    raise InputError("a claim needs a token")
                return _as_json(self.claim(country, token)), None
            case "close":
                if network.saved(root) is None or not (token is None or self._is_the_token(token)):
                    raise Claimed(Words("refusal.claimed"))
                return {}, self.close
            case "country":
                network.check_country(root, country)
                network.save_country(root, country)
                if system.is_live(root):
                    network.apply_country(root)
                return {}, None
            case "access":
                return _as_json(wifi.access_to(root)), None

    def _is_the_token(self, token: str) -> bool:
        return compare_digest(token, load_config(self._root / system.CONFIG).web.token)

    @property
    def _later_s(self) -> float:
        return self._clock.now() + OPEN_S

    def _set_stage(self, stage: Stage) -> None:
        system.put(self._stage_file, json.dumps(asdict(stage)))


def _as_json(access: Access) -> dict[str, Any]:
    return access._asdict() | {"network": access.network._asdict()}
