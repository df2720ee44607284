"""The part of a SigMF recording's metadata that lifesign uses."""

import json
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple, TypeVar

from hw import InputError

DATA, META = ".sigmf-data", ".sigmf-meta"
MOST_META_BYTES = 2**24

T = TypeVar("T")


class Capture(NamedTuple):
    start: int
    global_index: int | None  # This is its first sample's place in the radio's whole stream.
    hertz: float | None
    header_bytes: int


class Meta(NamedTuple):
    datatype: str
    rate_hz: float | None
    channels: int
    trailing_bytes: int
    dataset: str | None
    sha512: str | None
    captures: list[Capture]


def read_meta(path: Path) -> Meta:
    check_meta_size(path.stat().st_size)
    return parse_meta(path.read_bytes())


def parse_meta(text: bytes) -> Meta:
    def known(kind: Callable[[Any], T], table: dict[str, Any], name: str) -> T | None:
        return None if (value := table.get(f"core:{name}")) is None else kind(value)

    try:
        whole = json.loads(text)
        top, captures = dict(whole["global"]), [dict(one) for one in whole.get("captures", [])]
        starts = [known(int, one, "sample_start") or 0 for one in captures]
        # The indices of a recording that was split over several files count from the first file.
        offset = known(int, top, "offset") or 0
        offset = offset if offset <= min(starts, default=0) else 0
        return Meta(
            datatype=str(top.get("core:datatype")),
            rate_hz=known(float, top, "sample_rate"),
            channels=int(top.get("core:num_channels", 1)),
            trailing_bytes=known(int, top, "trailing_bytes") or 0,
            dataset=known(str, top, "dataset"),
            sha512=known(str, top, "sha512"),
            captures=[
                Capture(
                    start - offset,
                    known(int, one, "global_index"),
                    known(float, one, "frequency"),
                    known(int, one, "header_bytes") or 0,
                )
                for start, one in zip(starts, captures, strict=True)
            ],
        )
    except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
        raise InputError(f"its {META} is not valid SigMF: copy it again") from None


def dataset_name(meta: Meta, stem: str) -> str:
    if meta.dataset and (meta.dataset != PureWindowsPath(meta.dataset).name):
        raise InputError("its core:dataset must be a file's name, with no folder: mend it")
    return meta.dataset or stem + DATA


def check_meta_size(size: int) -> None:
    if size > MOST_META_BYTES:
        raise InputError(
            f"its {META} is past the limit of {MOST_META_BYTES >> 20} MiB: drop its annotations"
        )
