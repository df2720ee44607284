"""How the service, which has no privileges, asks the set-up unit for what needs root.

The unit takes one line of JSON on its socket, and gives one back. edge/box/firststart.py answers.
"""

import json
import os
import socket
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from edge.formats.text import cause
from hw.errors import InputError, LifesignError

FOLDER = "run/lifesign-setup"
SOCKET, STAGE = "socket", "stage.json"
NO_DATA = "no-data"  # The card image makes this file if it cannot use its data partition.
LONGEST_REQUEST = 1024
ANSWER_S = 60.0


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """`token` is the page's new token, which the claiming phone has made and goes on to show."""

    action: Literal["open", "claim", "close", "country", "access"]
    country: str | None = None
    token: str | None = None


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The set-up network is on the air. It ends at `until_s` of the monotonic clock, or never."""

    is_claimed: bool
    until_s: float | None


class Claimed(InputError):
    """Another phone has been first."""


def own_folder() -> Path | None:
    """Only the system's service is told of the unit. A lifesign that a user starts has none."""
    return Path(folder) if (folder := os.environ.get("LIFESIGN_SETUP")) else None


def stage_in(folder: Path | None) -> Stage | None:
    with suppress(OSError):
        return Stage(**json.loads((folder / STAGE).read_bytes())) if folder else None
    return None


def ask(folder: Path, wanted: Wanted) -> dict[str, Any]:
    try:
        with socket.socket(socket.AF_UNIX) as link, link.makefile("rb") as answers:
            link.settimeout(ANSWER_S)
            link.connect(str(folder / SOCKET))
            link.sendall(json.dumps(asdict(wanted)).encode() + b"\n")
            answer: dict[str, Any] = json.loads(answers.readline())
    except (OSError, ValueError) as error:
        raise LifesignError(f"lifesign-setup.socket does not answer: {cause(error)}") from None
    if "error" in answer:
        raise (Claimed if answer["is_claimed"] else InputError)(answer["error"])
    return answer
