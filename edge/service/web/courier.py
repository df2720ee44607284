"""The service's end of the protocol: it sends news to the page's server, and takes its requests."""

import json
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import IO, NamedTuple

from edge.formats.scans import Scan
from edge.service.edits import Request
from edge.service.web.protocol import (
    AnswerNews,
    Asked,
    Live,
    News,
    Refused,
    ScanNews,
    SentSite,
    SitesNews,
    StatusNews,
    Stores,
    Table,
)
from edge.service.worker import Worker
from edge.site.record import SiteRecord, UnknownError
from edge.words import coded
from edge.words.refusal import for_the_page
from hw import InputError


class Served(NamedTuple):
    """What a page shows. `ask` gets what it wants changed. The last of `sites` is the current one.

    Any thread may call these.
    """

    ask: Callable[[Request], None]
    sites: Callable[[], Sequence[SiteRecord]]
    live_ids: Callable[[], Collection[str]]
    stores: Stores


class Courier(ABC):
    def __init__(self, served: Served) -> None:
        self._served, self.worker = served, Worker("page", capacity=6)
        # The server already holds these scans and sites.
        self._scans, self._sites = dict[str, Scan](), list[SentSite]()

    @property
    def address(self) -> str:
        """Where a browser finds the page, if this end knows that."""
        return ""

    @property
    def problem(self) -> str | None:
        return self.worker.error

    def send(self, status: Table, live: Live) -> None:
        """Send without waiting. A slow server misses some, which leaves room for answers."""
        if not self.worker.is_half_full:
            radar = self._served.stores["radar"]
            self._submit(StatusNews(kind="status", status=status, live=coded(live), radar=radar))

    def close(self) -> None:
        self.worker.close(0.05)

    @abstractmethod
    def _server(self) -> IO[bytes] | None:
        """The server's input, if there is a server. This is called in the worker's thread."""

    def _greet(self, requests: IO[bytes]) -> None:
        """Begin with a server that knows nothing yet."""
        self._scans, self._sites = {}, []
        threading.Thread(target=self._listen, args=[requests], daemon=True).start()

    def _submit(self, news: News) -> None:
        """The sites are taken now, in the loop's thread, so that they agree with the news."""
        served = self._served
        self.worker.submit(partial(self._write, served.sites(), list(served.live_ids()), news))

    def _write(self, sites: Sequence[SiteRecord], live_ids: list[str], news: News) -> None:
        if server := self._server():
            lines = (*self._site_news(sites, live_ids), news)
            server.write(b"".join(json.dumps(line).encode() + b"\n" for line in lines))
            server.flush()

    def _site_news(self, sites: Sequence[SiteRecord], live_ids: list[str]) -> list[News]:
        sent, self._scans = self._scans, {scan.id: scan for site in sites for scan in site.scans}
        changed = (scan for scan in self._scans.values() if sent.get(scan.id) is not scan)
        news: list[News] = [ScanNews(kind="scan", scan=asdict(scan)) for scan in changed]
        before, self._sites = self._sites, [_as_sent(site, live_ids) for site in sites]
        return (
            news if before == self._sites else [*news, SitesNews(kind="sites", sites=self._sites)]
        )

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(ValueError):
            for line in stream:
                number, action, target, body = Asked(*json.loads(line))
                answer = partial(self._answer, number)
                self._served.ask(Request(action, target, body.encode("latin-1"), answer))
        self._on_its_end()

    def _on_its_end(self) -> None:  # noqa: B027
        """The server has ended."""

    def _answer(self, number: int, error: InputError | None) -> None:
        refused = refusal_of(error) if error else None
        self._submit(AnswerNews(kind="answer", number=number, refused=refused))


def refusal_of(error: InputError) -> Refused:
    is_unknown, words = isinstance(error, UnknownError), coded(for_the_page(error))
    return Refused(text=str(error), words=words, is_unknown=is_unknown)


def _as_sent(site: SiteRecord, live_ids: list[str]) -> SentSite:
    return SentSite(
        number=site.number,
        scan_ids=[scan.id for scan in site.scans],
        live_ids=live_ids,
        lost_records=site.lost_records,
        facts=asdict(site.facts),
    )
