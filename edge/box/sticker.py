"""A page to print and stick on the box."""

from typing import TYPE_CHECKING

from edge.box.network import Access
from edge.formats.templates import filled
from edge.words import Speaker, Words
from edge.words.catalogue import languages

if TYPE_CHECKING:
    from segno import QRCode


def codes_for(access: Access) -> "dict[str, QRCode]":
    """The code that joins the network and the one that opens the page, under their captions."""
    from segno import make_qr

    network = access.network
    joining = Words("sticker.join", network=network.name, password=network.password)
    opening = Words("sticker.open", address=access.page)
    return {joining: make_qr(network.joining), opening: make_qr(access.page)}


def sticker(access: Access, language: str | None = None) -> str:
    """Without a `language`, the browser's is shown.

    The page holds every language, and prints the English under the one that is chosen.
    """
    from segno import make_qr

    codes = codes_for(access)
    if access.plan_page:
        codes[Words("sticker.plan", address=access.plan_page)] = make_qr(access.plan_page)
    return filled(
        "box/sticker.jinja",
        pictures={caption: code.svg_inline(omitsize=True) for caption, code in codes.items()},
        android=Words("page.android"),
        stay=Words("sticker.stay"),
        code=access.code and Words("sticker.code", code=access.code),
        speakers=list(map(Speaker, languages())),
        chosen=language,
    )
