"""Who may see the page, and who may change anything."""

import hmac
from ipaddress import ip_address

from aiohttp import web

from edge.box.network import ADDRESS
from edge.config import PLACEHOLDER

READ_ONLY = "This page is read-only: its token is the manual's example. Set web.token to your own."


class Guard:
    def __init__(self, token: str) -> None:
        self._token = token.encode()
        self.read_only = READ_ONLY if token == PLACEHOLDER else None

    def check(self, request: web.Request) -> None:
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        given = (request.query.get("token") or bearer).encode(errors="replace")
        if self._token and not hmac.compare_digest(given, self._token):
            raise web.HTTPUnauthorized(text="Add ?token=... to the address.")
        if not self._token and not _is_local(request):
            raise web.HTTPForbidden(text="Use the address 127.0.0.1.")
        if request.method not in ("GET", "HEAD"):
            self._check_change(request)

    def _check_change(self, request: web.Request) -> None:
        """Refuse a change that another site's page asks for.

        The browser names that page in Origin.
        """
        origin = request.headers.get("Origin")
        if self.read_only:
            raise web.HTTPForbidden(text=self.read_only)
        if origin != f"http://{request.host}" and (origin is not None or not self._token):
            raise web.HTTPForbidden(text="A change needs the token, or must come from this page.")


def check_claim(request: web.Request) -> None:
    """A claim has no token yet. So it must name the box by its address, which no other site has."""
    is_by_address = request.url.host == ADDRESS or _is_local(request)
    if not is_by_address or request.headers.get("Origin") not in (None, f"http://{request.host}"):
        raise web.HTTPForbidden(text=f"Open http://{ADDRESS}/, and claim the box there.")


def _is_local(request: web.Request) -> bool:
    """Whether the request names this machine. Any site can point its own name at 127.0.0.1."""
    try:
        return request.url.host == "localhost" or ip_address(request.url.host or "").is_loopback
    except ValueError:
        return False
