"""Scans as the log holds them, gathered into sites."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Literal

from edge.formats.logfile import Record
from edge.formats.typed import typed
from edge.plan import LONGEST_NAME, MOST_STATIONS, Find, Point, Station, check_name, check_position
from edge.report import Coverage
from hw.errors import InputError

MOST_SCANS = 200  # of a site; the latest are kept
WAVEFORM_S = 60.0
MARKS = (b'"event": "scan"', b'"event": "site"')  # in each line that matters here


@dataclass(frozen=True, kw_only=True)
class Label:
    """What the rescuer says of a spot."""

    name: str = ""
    position_m: Point | None = None

    def __post_init__(self) -> None:
        check_name(self.name)
        if self.position_m is not None:
            check_position(self.position_m)


@dataclass(frozen=True, kw_only=True)
class Setup(Label):
    """And the detector's settings for it."""

    min_range_m: float | None = None
    max_range_m: float | None = None
    wall_range_m: float = 0.0
    wall_thickness_m: float = 0.0
    wall_permittivity: float = 4.5


@dataclass(frozen=True, kw_only=True)
class Scan(Setup):
    """The box's stay at one spot. docs/formats.md explains each field."""

    id: str
    started: str
    source: Literal["radar", "mock", "replay"]
    seconds: float = 0.0
    state: Literal["life", "motion", "clear", "unsure", "fault"] = "unsure"
    reason: str | None = None
    coverage: Coverage | None = None
    cleared: Coverage | None = None
    finds: tuple[Find, ...] = ()

    @property
    def has_range(self) -> bool:
        return self.coverage is None or self.coverage.from_m is not None


class ScanBook:
    """Takes a log's records in order. A later record of a scan overrides the fields that it has."""

    def __init__(self) -> None:
        self._sites: list[dict[str, dict[str, Any]]] = [{}]

    def add(self, records: Iterable[Record]) -> None:
        for record in records:
            site, fields = self._sites[-1], record.get("scan")
            if record.get("event") == "site" and site:
                self._sites.append({})
            elif isinstance(fields, dict) and isinstance(identity := fields.get("id"), str):
                if identity in site or "started" in fields:
                    site[identity] = site.get(identity, {}) | fields
                if len(site) > MOST_SCANS:
                    del site[next(iter(site))]

    @property
    def sites(self) -> int:
        return len(self._sites) - (not self._sites[-1])

    def scans(self, site: int = 0, live: dict[str, Any] | None = None) -> list[Scan]:
        """Of a site, counted from 1, or of the current one. `live` is the scan in progress."""
        stored, scans = self._sites[site - 1] | ({live["id"]: live} if live else {}), []
        for fields in stored.values():
            with suppress(InputError):  # its start has left the log, or the card spoilt it
                scans.append(typed(fields, Scan, is_lenient=True))
        return [
            replace(scan, name=f"{number} {scan.name}".strip()[:LONGEST_NAME])
            for number, scan in enumerate(scans, 1)
        ]


def stations_of(scans: list[Scan]) -> list[Station]:
    """The scans that can place someone. Simulated ones are never mixed with a radar's."""
    return [
        Station(
            name=scan.name,
            position_m=scan.position_m,
            finds=scan.finds,
            corrected=scan.wall_thickness_m > 0,
        )
        for scan in scans
        if scan.position_m is not None and scan.source == scans[-1].source and scan.has_range
    ][-MOST_STATIONS:]
