"""The live page's server. It reads a token and then statuses as lines, until its input ends."""

import asyncio
import hmac
import json
import logging
import os
import signal
import socket
import sys
import time
from contextlib import suppress
from importlib.resources import files
from ipaddress import ip_address
from typing import Any

from aiohttp import web

HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
        "connect-src 'self'; img-src data:; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
LONGEST_LINE = 2**20


def _is_local(request: web.Request) -> bool:
    """Without this, any site could point its own name at the loopback address and read the page."""
    try:
        return request.url.host == "localhost" or ip_address(request.url.host or "").is_loopback
    except ValueError:
        return False


async def serve(listener: socket.socket) -> None:
    lines = asyncio.StreamReader(limit=LONGEST_LINE)
    await asyncio.get_running_loop().connect_read_pipe(
        lambda: asyncio.StreamReaderProtocol(lines), sys.stdin
    )
    token = json.loads(await lines.readline()).encode()
    latest, latest_s = await lines.readline(), time.monotonic()
    page = (files("edge.service.web") / "page.html").read_bytes()

    @web.middleware
    async def guard(request: web.Request, handler: Any) -> Any:
        given = request.query.get("token") or request.headers.get("Authorization", "").removeprefix(
            "Bearer "
        )
        if token and not hmac.compare_digest(given.encode(errors="replace"), token):
            raise web.HTTPUnauthorized(text="Add ?token=... to the address.", headers=HEADERS)
        if not token and not _is_local(request):
            raise web.HTTPForbidden(text="Use the address 127.0.0.1.", headers=HEADERS)
        return await handler(request)

    async def index(_: web.Request) -> web.Response:
        return web.Response(body=page, content_type="text/html", charset="utf-8", headers=HEADERS)

    async def status(_: web.Request) -> web.Response:
        body = b'{"age_s": %.1f, ' % (time.monotonic() - latest_s) + latest[1:]
        return web.Response(body=body, content_type="application/json", headers=HEADERS)

    app = web.Application(middlewares=[guard], client_max_size=1024)
    app.add_routes([web.get("/", index), web.get("/api/status", status)])
    runner = web.AppRunner(app, access_log=None, keepalive_timeout=10)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    while (line := await lines.readline()).endswith(b"\n"):
        latest, latest_s = line, time.monotonic()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the service ends this process
    logging.disable()  # a stranger's bad requests must not fill the journal
    with suppress(OSError):
        os.nice(10)
    asyncio.run(serve(socket.socket(fileno=int(sys.argv[1]))))
