"""The routes that need the set-up unit: claiming a box, its sticker, and its country."""

import asyncio
from dataclasses import dataclass
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Any

from aiohttp import web

from edge.box import network, setuplink
from edge.box.network import Access, Network
from edge.box.setuplink import Claimed, Wanted
from edge.service.web.language import speaker_for
from edge.service.web.routes import said, saved_as, typed_body
from edge.words import Words
from hw import InputError, LifesignError

STICKER = "lifesign-sticker.html"


@dataclass(frozen=True, kw_only=True)
class Claim:
    token: str
    country: str = ""


@dataclass(frozen=True, kw_only=True)
class Country:
    country: str


class SetUpRoutes:
    """`folder` is the unit's. Without one, this computer's network is not lifesign's to manage."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._asking = folder, asyncio.Lock()

    def is_on_the_open_network(self, request: web.Request) -> bool:
        """Anyone may join that network and overhear it, so it gets the set-up and nothing else."""
        if setuplink.stage_in(self._folder) is None:
            return False
        asker = ip_address(request.remote or "0.0.0.0")
        return asker.is_loopback or asker in ip_network(network.SUBNET)

    async def countries(self, _: web.Request) -> web.Response:
        has_unit = self._folder is not None and (self._folder / setuplink.SOCKET).exists()
        codes = network.countries(Path("/")) if has_unit else []
        return web.json_response({"countries": codes, "country": network.country_of(Path("/"))})

    async def claim(self, request: web.Request) -> web.Response:
        claim = await typed_body(request, Claim)
        wanted = Wanted(action="claim", country=claim.country, token=claim.token)
        access = _access(await self._ask(request, wanted))
        shown = {"network": access.network.name, "password": access.network.password}
        sticker = await _sticker(request, access)
        return web.json_response(shown | {"page": access.page, "sticker": sticker, "file": STICKER})

    async def switch(self, request: web.Request) -> web.Response:
        await self._ask(
            request, Wanted(action="close", token=(await typed_body(request, Claim)).token)
        )
        return web.json_response({})

    async def sticker(self, request: web.Request) -> web.Response:
        access = _access(await self._ask(request, Wanted(action="access")))
        text = await _sticker(request, access)
        return web.Response(text=text, content_type="text/html", headers=saved_as(STICKER))

    async def set_country(self, request: web.Request) -> web.Response:
        country = (await typed_body(request, Country)).country
        await self._ask(request, Wanted(action="country", country=country))
        return web.json_response({})

    async def _ask(self, request: web.Request, wanted: Wanted) -> dict[str, Any]:
        """One at a time, because each request starts a process."""
        if self._folder is None:
            raise web.HTTPNotFound(text="Only the system's service can change the Wi-Fi.")
        if self._asking.locked():
            raise web.HTTPTooManyRequests(text=said(request, Words("refusal.too_many")))
        async with self._asking:
            try:
                return await asyncio.to_thread(setuplink.ask, self._folder, wanted)
            except Claimed:
                raise web.HTTPConflict(text=said(request, Words("refusal.claimed"))) from None
            except InputError as error:
                raise web.HTTPBadRequest(text=str(error).replace("--", "")) from None
            except LifesignError as error:
                raise web.HTTPServiceUnavailable(text=str(error)) from None


def _access(answer: dict[str, Any]) -> Access:
    return Access(Network(**answer["network"]), answer["page"], answer["code"], answer["plan_page"])


async def _sticker(request: web.Request, access: Access) -> str:
    from edge.box.sticker import sticker

    speaker = speaker_for(request)
    return await asyncio.to_thread(sticker, access, speaker.language if speaker else None)
