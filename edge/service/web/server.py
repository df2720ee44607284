"""A page's server. It reads its setup, statuses and the site's record as lines, until they end.

It writes each change that is asked of it as a line, and waits for the service's answer.
"""

import asyncio
import itertools
import json
import logging
import os
import re
import signal
import socket
import sys
import time
from contextlib import suppress
from functools import cached_property, partial
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from aiohttp import web

from edge.service.web.guard import Guard

if TYPE_CHECKING:
    from edge.service.web.siteview import SiteView

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
LONGEST_LINE, LONGEST_BODY = 2**22, 2048
ANSWER_S = 5.0
MOST_WAITING = 8  # changes; the service makes ten a second


def assembled(name: str) -> str:
    """A page with its styles and scripts in it, so that one request with the token gets it all."""
    text = (files("edge.service.web") / "static" / name).read_text(encoding="utf-8")
    return re.sub(r"/\* include (\S+) \*/", lambda found: assembled(found[1]), text)


class Server:
    def __init__(self, setup: dict[str, str]) -> None:
        self._setup, self._guard = setup, Guard(setup["token"])
        self._page = assembled(f"{setup['page']}.html")
        self._status: dict[str, Any] = {}
        self._status_s, self._numbers = time.monotonic(), itertools.count()
        self._waiting: dict[int, asyncio.Future[dict[str, Any] | None]] = {}
        self._stored: dict[str, dict[str, Any]] = {}  # scans, by id
        self._record: dict[str, Any] = {}

    def take(self, message: dict[str, Any]) -> None:
        if scan := message.get("stored"):
            self._stored[scan["id"]] = scan
        elif site := message.get("site"):
            self._stored = {identity: self._stored[identity] for identity in site["scans"]}
            self._record = site | {"scans": list(self._stored.values())}
        elif "answer" not in message:
            self._status, self._status_s = message, time.monotonic()
        elif (waiting := self._waiting.get(message["answer"])) and not waiting.done():
            waiting.set_result(message["refusal"])

    @property
    def has_status(self) -> bool:
        return bool(self._status)

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Any) -> Any:
            self._guard.check(request)
            return await handler(request)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        app = web.Application(middlewares=[guard], client_max_size=LONGEST_BODY)
        app.on_response_prepare.append(add_headers)
        app.add_routes([web.get("/", self._index), web.get("/api/status", self._latest)])
        app.router.add_post("/api/finds/{target:[0-9]{1,9}}", partial(self._change, "dismiss"))
        if self._setup["page"] == "box":
            app.add_routes([web.get("/api/scans", self._scans), web.get("/report", self._report)])
            for action, path in (
                ("scan", "/api/scans"),
                ("label", "/api/scans/{target:[0-9a-f]{12}}"),
                ("site", "/api/site"),
                ("mute", "/api/mute"),
            ):
                app.router.add_post(path, partial(self._change, action))
        return app

    @cached_property
    def _site(self) -> "SiteView":
        from edge.service.web.siteview import SiteView  # NumPy waits for the first visitor

        return SiteView()

    async def _index(self, _: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def _latest(self, _: web.Request) -> web.Response:
        age_s = round(time.monotonic() - self._status_s, 1)
        return web.json_response(
            {"age_s": age_s, "read_only": self._guard.read_only} | self._status
        )

    async def _scans(self, _: web.Request) -> web.Response:
        return web.json_response(await asyncio.to_thread(lambda: self._site.listing(self._record)))

    async def _report(self, _: web.Request) -> web.Response:
        html = await asyncio.to_thread(lambda: self._site.report(self._record))
        return web.Response(
            body=html.encode(errors="replace"),
            content_type="text/html",
            headers={"Content-Disposition": 'attachment; filename="lifesign-report.html"'},
        )

    async def _change(self, action: str, request: web.Request) -> web.Response:
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="Send JSON, as application/json.")
        body, number = await request.read(), next(self._numbers)
        if len(self._waiting) >= MOST_WAITING:
            raise web.HTTPTooManyRequests(text="Too many changes at once: try again.")
        self._waiting[number] = asyncio.get_running_loop().create_future()
        target = request.match_info.get("target", "")
        print(json.dumps([number, action, target, body.decode("latin-1")]), flush=True)
        try:
            refusal = await asyncio.wait_for(self._waiting[number], ANSWER_S)
        except TimeoutError:
            raise web.HTTPServiceUnavailable(text="The box did not answer: check it.") from None
        finally:
            del self._waiting[number]
        if refusal:
            kind = web.HTTPNotFound if refusal["is_unknown"] else web.HTTPBadRequest
            raise kind(text=refusal["text"].encode(errors="replace").decode())
        return web.json_response({})


async def serve(listener: socket.socket) -> None:
    lines = asyncio.StreamReader(limit=LONGEST_LINE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    server = Server(json.loads(await lines.readline()))
    while not server.has_status:
        server.take(json.loads(await lines.readline()))
    runner = web.AppRunner(server.application(), access_log=None, keepalive_timeout=10)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    while (line := await lines.readline()).endswith(b"\n"):
        server.take(json.loads(line))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the service ends this process
    logging.disable()  # a stranger's bad requests must not fill the journal
    with suppress(OSError):
        os.nice(10)
    asyncio.run(serve(socket.socket(fileno=int(sys.argv[1]))))
