"""What a box publishes over MQTT. docs/formats.md has the fields."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal
from urllib.parse import quote

from edge.detect.view import Trace
from edge.formats.scans import WAVEFORM_S
from edge.formats.typed import parse_json, typed
from edge.locate.stay import as_waveform, sampled
from edge.plan import WAVEFORM_HZ, Find, check_name
from edge.report import Coverage, Report
from hw.errors import InputError, check_ranges

VERSION = 1
MOST_BYTES, MOST_FINDS = 65_536, 32


@dataclass(frozen=True, kw_only=True)
class Message:
    v: Literal[1]
    box: str
    run: str
    state: Literal["life", "motion", "clear", "unsure", "fault", "offline"]
    sent_s: float = 0.0
    source: Literal["radar", "mock", "replay"] = "radar"
    corrected: bool = False
    reason: str | None = None
    coverage: Coverage | None = None
    finds: tuple[Find, ...] = ()

    def __post_init__(self) -> None:
        check_name(self.box)
        check_ranges(self, sent_s=(-1e12, 1e12))
        if len(self.finds) > MOST_FINDS or (self.state == "clear" and self.finds):
            raise InputError("its finds do not fit its state")


def topic_of(root: str, box: str) -> str:
    """A name stays one level of the topic, and never a wildcard."""
    return f"{root}/{quote(box, safe='')}/status"


def encode(head: dict[str, Any], report: Report | None, traces: Mapping[int, Trace]) -> bytes:
    """Without a report, the box's last will."""
    fields: dict[str, Any] = {"state": "offline"}
    if report:
        fields = report.to_dict()
        for person in fields["people"]:
            if trace := traces.get(person["id"]):
                person["waveform"] = as_waveform(
                    sampled(trace)[0][-int(WAVEFORM_S * WAVEFORM_HZ) :]
                )
    return json.dumps({"v": VERSION, **head, **fields}, separators=(",", ":")).encode()


def decode(payload: bytes) -> Message:
    if len(payload) > MOST_BYTES:
        raise InputError(f"it is past the limit of {MOST_BYTES} bytes")
    table = parse_json(payload)
    try:
        things = [*table.get("people", []), *table.get("movers", [])]
        table["finds"] = [thing | {"range_m": thing["range_m"] or 0.0} for thing in things]
    except (AttributeError, TypeError, KeyError):
        raise InputError("it is no status") from None
    return typed(table, Message, is_lenient=True)
