"""The routes of one search. A box that runs a practice serves a second set for that."""

import asyncio
import io
import itertools
import json
import re
import time
from collections.abc import Callable
from concurrent.futures import Executor
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeVar, cast
from urllib.parse import quote

from aiohttp import web

from edge.formats.times import parse_time
from edge.formats.typed import parse_json, typed
from edge.service.web.courier import refusal_of
from edge.service.web.language import speaker_for
from edge.service.web.protocol import (
    Action,
    Asked,
    Held,
    Live,
    News,
    Part,
    Refused,
    Stores,
    Table,
)
from edge.words import ENGLISH, Words
from hw import InputError

if TYPE_CHECKING:
    from edge.service.web.siteview import Download, SiteView

ANSWER_S = 5.0
LOOK_S = 1.0  # While a phone shows the box, the service is told so this often.
MOST_WAITING = 8  # At most this many changes may wait. The service makes ten a second.
STALLED_S = 60.0  # A download that takes nothing for this long is given up.
MEDIA_TYPES = {"geojson": "application/geo+json", "kml": "application/vnd.google-earth.kml+xml"}
CHANGES: dict[str, Action] = {
    "scans": "scan",
    "scans/{target:[0-9a-f]{12}}": "label",
    "finds/{target:[0-9]{1,9}}": "dismiss",
    "casualties": "status",
    "site": "site",
    "facts": "facts",
    "time": "time",
    "mute": "mute",
    "pile": "practice",
    "settings": "settings",
    "test": "test",
}

Result = TypeVar("Result")


class Routes:
    """`ask` passes a line to the service. `planner` works out the views, one at a time."""

    def __init__(
        self, stores: Stores, ask: Callable[[bytes], None], planner: Executor, read_only: str | None
    ) -> None:
        self._stores, self._send, self._planner = stores, ask, planner
        self._read_only, self._numbers = read_only, itertools.count()
        self._status: Table = {}
        self._live: Live | None = None
        self._status_s, self._looked_s = time.monotonic(), -LOOK_S
        self._said: dict[object, bytes] = {}  # These are the ways in which this status was sent.
        self._waiting: dict[int, asyncio.Future[Refused | None]] = {}
        self._held, self._scans = Held([], {}, 0), dict[str, Table]()
        self._packing = asyncio.Lock()

    def take(self, news: News) -> None:
        if news["kind"] == "scan":
            self._scans[news["scan"]["id"]] = news["scan"]
            return
        sites, _, edits = self._held
        if news["kind"] == "sites":
            sites = news["sites"]
            self._scans = {key: self._scans[key] for site in sites for key in site["scan_ids"]}
        elif news["kind"] == "status":
            self._status, self._live = news["status"], news["live"]
            self._stores["radar"] = news["radar"]
            self._status_s, self._said = time.monotonic(), {}
        elif (waiting := self._waiting.get(news["number"])) and not waiting.done():
            waiting.set_result(news["refused"])
            edits += 1
        self._held = Held(sites, dict(self._scans), edits)

    @property
    def has_status(self) -> bool:
        return bool(self._status)

    @cached_property
    def _site(self) -> "SiteView":
        # The planner is not loaded until the first visitor needs it.
        from edge.service.web.siteview import SiteView

        loop = asyncio.get_running_loop()

        def keep_roster(site: int, roster: object) -> None:
            asked = Asked(next(self._numbers), "roster", str(site), json.dumps({"people": roster}))
            loop.call_soon_threadsafe(self._ask, asked)

        return SiteView(self._stores, keep_roster)

    def _ask(self, asked: Asked) -> None:
        self._send(json.dumps(asked).encode() + b"\n")

    async def status(self, _: web.Request) -> web.Response:
        return self._with_its_age(None, lambda: self._status)

    async def live(self, request: web.Request) -> web.Response:
        speaker, shows_the_box = speaker_for(request) or ENGLISH, "box" in request.query
        live: Table = dict(self._live or {})
        if shows_the_box and "builder" in live and time.monotonic() - self._looked_s > LOOK_S:
            self._looked_s = time.monotonic()
            self._ask(Asked(next(self._numbers), "look", "", "{}"))

        def shown() -> Table:
            if shows_the_box:
                return dict(speaker.tree(live), waterfall=self._status.get("waterfall"))
            return dict(speaker.tree(live | {"builder": None}))

        return self._with_its_age((speaker, shows_the_box), shown)

    def _with_its_age(self, way: object, table: Callable[[], Table]) -> web.Response:
        if way not in self._said:
            self._said[way] = json.dumps({"read_only": self._read_only} | table()).encode()
        age_s = time.monotonic() - self._status_s
        return _json(b'{"age_s": %.1f, ' % age_s + self._said[way][1:])

    async def view(self, request: web.Request) -> web.Response:
        part, speaker = cast(Part, request.match_info["part"]), speaker_for(request) or ENGLISH
        wishes = part, speaker, _number(request, "skip") or 0, _phone_time(request)
        # It takes the sites as they are when its turn comes.
        site = self._site
        view = await _worked_out(request, lambda: site.view(self._held, *wishes), self._planner)
        return _json(view)

    async def scans(self, request: web.Request) -> web.Response:
        return _json(
            await _worked_out(request, partial(self._site.listing, self._held), self._planner)
        )

    async def sites(self, request: web.Request) -> web.Response:
        work = partial(self._site.earlier_sites, self._held, speaker_for(request))
        return _json(await _worked_out(request, work))

    async def report(self, request: web.Request) -> web.Response:
        wishes = _number(request, "site"), _phone_time(request), speaker_for(request) or ENGLISH
        work = partial(self._site.report, self._held, *wishes)
        return _download(await _worked_out(request, work), "text/html")

    async def map(self, request: web.Request) -> web.Response:
        kind = request.match_info["kind"]
        work = partial(self._site.map, self._held, _number(request, "site"), kind)
        return _download(await _worked_out(request, work), MEDIA_TYPES[kind])

    async def archive(self, request: web.Request) -> web.StreamResponse:
        """It may be far larger than the box's memory, so it is sent while it is made."""
        from edge.site.archive import Packing, write_archive
        from edge.site.sitewords import file_name

        speaker, frames_dir = speaker_for(request) or ENGLISH, self._stores["frames_dir"]
        phone_time, radar = _phone_time(request), self._stores["radar"]
        if self._packing.locked():
            raise web.HTTPTooManyRequests(text=speaker.say("refusal.one_archive"))
        async with self._packing:
            work = partial(self._site.chosen, self._held, _number(request, "site"))
            chosen = await _worked_out(request, work)
            response = web.StreamResponse(headers=saved_as(file_name(chosen.site, "site.zip")))
            response.content_type = "application/zip"
            await response.prepare(request)
            if request.method == "GET":
                folder = Path(frames_dir) if frames_dir else None
                stream = io.BufferedWriter(_Sender(response), 2**16)
                packing = Packing(*chosen, folder, radar, phone_time, speaker)
                await asyncio.to_thread(_whole, partial(write_archive, packing=packing), stream)
            return response

    async def change(self, request: web.Request, action: Action) -> web.Response:
        body, number = await _json_body(request), next(self._numbers)
        if len(self._waiting) >= MOST_WAITING:
            raise web.HTTPTooManyRequests(text=said(request, Words("refusal.too_many")))
        self._waiting[number] = asyncio.get_running_loop().create_future()
        try:
            if action == "status":
                work = partial(self._site.status_change, self._held, body)
                body = await _worked_out(request, work)
            target = request.match_info.get("target", "")
            self._ask(Asked(number, action, target, body.decode("latin-1")))
            refused = await asyncio.wait_for(self._waiting[number], ANSWER_S)
        except TimeoutError:
            raise web.HTTPServiceUnavailable(text=said(request, Words("page.no_answer"))) from None
        finally:
            del self._waiting[number]
        if refused:
            raise _refusal(request, refused)
        return web.json_response({})


class _Sender(io.RawIOBase):
    """Lets a thread write to a response."""

    def __init__(self, response: web.StreamResponse) -> None:
        self._response, self._loop = response, asyncio.get_running_loop()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        sending = asyncio.wait_for(self._response.write(bytes(data)), STALLED_S)
        asyncio.run_coroutine_threadsafe(sending, self._loop).result()
        return len(data)


def _whole(write: Callable[[IO[bytes]], None], stream: IO[bytes]) -> None:
    with stream:
        write(stream)


async def _json_body(request: web.Request) -> bytes:
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send JSON, as application/json.")
    return await request.read()


async def typed_body(request: web.Request, kind: type[Result]) -> Result:
    try:
        return typed(parse_json(await _json_body(request)), kind)
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error).encode(errors="replace").decode()) from None


async def _worked_out(
    request: web.Request, work: Callable[[], Result], executor: Executor | None = None
) -> Result:
    """Do the work in a thread, so that the status is still served meanwhile."""
    try:
        return await asyncio.get_running_loop().run_in_executor(executor, work)
    except InputError as error:
        raise _refusal(request, refusal_of(error)) from None


def said(request: web.Request, words: str) -> str:
    return (speaker_for(request) or ENGLISH)(words)


def _refusal(request: web.Request, refused: Refused) -> web.HTTPException:
    """The page names its language, and gets labels. A program gets the keys."""
    speaker = speaker_for(request)
    text = speaker.tree(refused["words"]) if speaker else refused["text"]
    kind = web.HTTPNotFound if refused["is_unknown"] else web.HTTPBadRequest
    return kind(text=text.encode(errors="replace").decode())


def _number(request: web.Request, name: str) -> int | None:
    if name not in request.query:
        return None
    if not re.fullmatch("[0-9]{1,9}", request.query[name]):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number, as in ?{name}=2")
    return int(request.query[name])


def _phone_time(request: web.Request) -> datetime | None:
    try:
        return parse_time(request.query["time"]) if "time" in request.query else None
    except InputError as error:
        raise web.HTTPBadRequest(text=str(error)) from None


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json", charset="utf-8")


def saved_as(name: str) -> dict[str, str]:
    """A name in another script goes in `filename*`, as RFC 6266 has it."""
    plain = re.sub(r"[^\w.-]", "_", name, flags=re.ASCII)
    full = "" if plain == name else f"; filename*=UTF-8''{quote(name)}"
    return {"Content-Disposition": f'attachment; filename="{plain}"{full}'}


def _download(download: "Download", media_type: str) -> web.Response:
    body = download.text.encode(errors="replace")
    return web.Response(body=body, content_type=media_type, headers=saved_as(download.name))
