"""The page's server. It reads the service's news from its input, until that ends."""

import asyncio
import json
import logging
import os
import re
import signal
import socket
import sys
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.resources import files
from typing import Any

from aiohttp import web

from edge.box import setuplink
from edge.service.web.guard import Guard, check_claim
from edge.service.web.language import page_words
from edge.service.web.protocol import Setup
from edge.service.web.routes import CHANGES, Routes, said, typed_body
from edge.service.web.setuproutes import SetUpRoutes
from edge.words import Words

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
LONGEST_LINE, LONGEST_BODY = 2**22, 4096
GUEST = "edge.service.web.guest"
GUEST_START_S, GUEST_IDLE_S = 60.0, 1800.0  # A practice that no phone looks at ends by itself.
# The planner's thread gives way to a request after this long. Python's usual 5 ms is several times
# as long as a status takes.
SWITCH_S = 1e-4

Handler = Callable[[Routes, web.Request], Awaitable[web.StreamResponse]]
GETS: dict[str, Handler] = {
    "api/status": Routes.status,
    "api/live": Routes.live,
    "api/view/{part:scan|plan|handover}": Routes.view,
    "api/scans": Routes.scans,
    "api/sites": Routes.sites,
    "report": Routes.report,
    "map.{kind:geojson|kml}": Routes.map,
    "archive.zip": Routes.archive,
}


@dataclass(frozen=True, kw_only=True)
class Practising:
    running: bool


def assembled(name: str) -> str:
    """A page with its styles and scripts in it, so that one request with the token gets it all."""
    text = (files("edge.service.web") / "static" / name).read_text(encoding="utf-8")
    return re.sub(r"/\* include (\S+) \*/", lambda found: assembled(found[1]), text)


class Server:
    """Serves the service's search at /, and a practice at /practice/ while there is one."""

    def __init__(self, setup: Setup) -> None:
        self._guard, self._page = Guard(setup["token"]), assembled("page.html")
        self._set_up, self._set_up_page = (
            SetUpRoutes(setuplink.own_folder()),
            assembled("setup.html"),
        )
        self._planner = ThreadPoolExecutor(1, "planner")
        self.real = self._routes(setup, _ask_the_service)
        self._practice: Routes | None = None
        self._guest: asyncio.Task[None] | None = None
        self._visited_s = 0.0

    def _routes(self, setup: Setup, ask: Callable[[bytes], None]) -> Routes:
        return Routes(setup["stores"], ask, self._planner, self._guard.read_only)

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Any) -> Any:
            if self._set_up.is_on_the_open_network(request):
                return await self._during_set_up(request)
            self._guard.check(request)
            return await handler(request)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(HEADERS)

        app = web.Application(middlewares=[guard], client_max_size=LONGEST_BODY)
        app.on_response_prepare.append(add_headers)
        app.router.add_get("/api/countries", self._set_up.countries)
        app.router.add_get("/sticker", self._set_up.sticker)
        app.router.add_post("/api/country", self._set_up.set_country)
        for root in ("/", "/practice/"):
            app.add_routes([web.get(root, self._index), web.get(f"{root}api/words", page_words)])
            app.router.add_post(f"{root}api/practice", self._start_or_end_practice)
            for path, handler in GETS.items():
                app.router.add_get(root + path, partial(self._route, handler))
            for path, action in CHANGES.items():
                change = partial(Routes.change, action=action)
                app.router.add_post(f"{root}api/{path}", partial(self._route, change))
        return app

    async def _during_set_up(self, request: web.Request) -> web.StreamResponse:
        match request.method, request.path:
            case "GET", "/":
                return web.Response(text=self._set_up_page, content_type="text/html")
            case "GET", "/api/words":
                return await page_words(request)
            case "GET", "/api/countries":
                return await self._set_up.countries(request)
            case "POST", "/api/claim":
                check_claim(request)
                return await self._set_up.claim(request)
            case "POST", "/api/switch":
                check_claim(request)
                return await self._set_up.switch(request)
        raise web.HTTPForbidden(text=said(request, Words("refusal.set_up_first")))

    async def _index(self, _: web.Request) -> web.Response:
        return web.Response(text=self._page, content_type="text/html")

    async def _route(self, handler: Handler, request: web.Request) -> web.StreamResponse:
        if not request.path.startswith("/practice/"):
            return await handler(self.real, request)
        if self._practice is None:
            raise web.HTTPGone(text="No practice is running.")
        self._visited_s = time.monotonic()
        return await handler(self._practice, request)

    async def _start_or_end_practice(self, request: web.Request) -> web.Response:
        if not (await typed_body(request, Practising)).running:
            if self._guest:
                self._guest.cancel()
                await asyncio.wait([self._guest])
            return web.json_response({})
        if self._guest is None or self._guest.done():
            self._guest = asyncio.create_task(self._host_a_practice())
        while not (self._practice or self._guest.done()):
            await asyncio.sleep(0.1)
        if not self._practice:
            raise web.HTTPServiceUnavailable(text="The practice did not start: see the journal.")
        return web.json_response({})

    async def _host_a_practice(self) -> None:
        pipe, self._visited_s = asyncio.subprocess.PIPE, time.monotonic()
        guest = await asyncio.create_subprocess_exec(
            sys.executable, "-P", "-m", GUEST, stdin=pipe, stdout=pipe, limit=LONGEST_LINE
        )
        assert guest.stdin and guest.stdout
        try:
            with suppress(ValueError, TimeoutError):
                setup = json.loads(await asyncio.wait_for(guest.stdout.readline(), GUEST_START_S))
                routes = self._routes(setup, guest.stdin.write)
                while time.monotonic() - self._visited_s < GUEST_IDLE_S:
                    routes.take(json.loads(await guest.stdout.readline()))
                    self._practice = routes if routes.has_status else None
        finally:
            self._practice = None
            guest.stdin.close()


def _ask_the_service(line: bytes) -> None:
    sys.stdout.buffer.write(line)
    sys.stdout.buffer.flush()


async def serve(listener: socket.socket) -> None:
    lines = asyncio.StreamReader(limit=LONGEST_LINE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    server = Server(json.loads(await lines.readline()))
    while not server.real.has_status:
        server.real.take(json.loads(await lines.readline()))
    runner = web.AppRunner(server.application(), access_log=None, keepalive_timeout=10)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    while (line := await lines.readline()).endswith(b"\n"):
        server.real.take(json.loads(line))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The service ends this process.
    logging.disable()  # A stranger's bad requests must not fill the journal.
    sys.setswitchinterval(SWITCH_S)
    with suppress(OSError):
        os.nice(10)
    asyncio.run(serve(socket.socket(fileno=int(sys.argv[1]))))
