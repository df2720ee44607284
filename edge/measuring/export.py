"""The tables that `analyze --csv` and `--waveforms` write. docs/formats.md lists their columns."""

import csv
import io
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.formats.storage import replacing
from edge.formats.text import for_spreadsheet
from edge.measuring.course import MEASURES
from edge.measuring.pauses import is_within
from edge.measuring.results import ChestMotion, Measurement
from edge.source import Source

LABELS = ("file", "scan", "method", "source")
SERIES_COLUMNS = ("time_s", "person", *MEASURES, "status")
WAVEFORM_COLUMNS = ("time_s", "person", "motion", "unit", "breath", "paused")
HEADING = ",".join((*LABELS, "time_s", "person")).encode()  # Both tables start with this.
DECIMALS = 4
EMPTY = np.zeros(0)

Columns = dict[str, NDArray[Any]]


class Label(NamedTuple):
    """What a table's rows are of. `scan` numbers an archive's scan, and `source` marks a mock."""

    file: str
    scan: int | None
    method: str
    source: Source | None


Writer = Callable[[Label, Columns], None]


def series_columns(measurement: Measurement) -> Columns:
    """A row for each second and person, in order of time."""
    parts = [
        vars(series) | {"person": np.full(len(series.time_s), person)}
        for person, series in sorted(measurement.series.items())
    ]
    columns = _joined(parts, SERIES_COLUMNS)
    order = columns["time_s"].argsort(kind="stable")
    return {name: column[order] for name, column in columns.items()}


def waveform_columns(measurement: Measurement) -> Columns:
    """A row for each sample, of one person after another."""
    parts = [_samples(*each) for each in sorted(measurement.waveforms.items())]
    return _joined(parts, WAVEFORM_COLUMNS)


def _samples(person: int, chest: ChestMotion) -> Columns:
    time_s = chest.time_s
    return {
        "time_s": time_s,
        "person": np.full(len(time_s), person),
        "motion": chest.motion,
        "unit": np.full(len(time_s), "mm" if chest.is_mm else "relative"),
        "breath": np.isin(time_s, chest.breaths_s).astype(int),
        "paused": is_within(time_s, chest.pauses_s).astype(int),
    }


def _joined(parts: list[Columns], names: tuple[str, ...]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts] or [EMPTY]) for name in names}


@contextmanager
def table_file(path: Path, names: tuple[str, ...]) -> Iterator[Writer]:
    """A CSV file, or an .npz with an array for each column. It appears whole or not at all."""
    with replacing(path) as file:
        if path.suffix.lower() == ".npz":
            arrays: dict[str, list[NDArray[Any]]] = defaultdict(list)
            yield lambda label, columns: _gather(arrays, label, columns)
            _save(file, {name: np.concatenate(arrays[name] or [EMPTY]) for name in LABELS + names})
            return
        text = io.TextIOWrapper(file, "utf-8", newline="")
        (writer := csv.writer(text)).writerow(LABELS + names)
        try:
            yield lambda label, columns: writer.writerows(_rows(label, columns))
        finally:
            text.detach()


def _save(file: BinaryIO, columns: Columns) -> None:
    """NumPy's own function cannot save an array that is named `file`."""
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, column in columns.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as stream:
                np.save(stream, column)


def _gather(arrays: dict[str, list[NDArray[Any]]], label: Label, columns: Columns) -> None:
    if count := len(columns["time_s"]):
        labels = label._asdict() | {"scan": label.scan or 0, "source": label.source or ""}
        for name, column in ({n: np.full(count, v) for n, v in labels.items()} | columns).items():
            arrays[name].append(column)


def _rows(label: Label, columns: Columns) -> Iterator[tuple[object, ...]]:
    cells = [
        np.where(np.isnan(column), None, column.round(DECIMALS))  # type: ignore[call-overload]
        if column.dtype.kind == "f"
        else column
        for column in columns.values()
    ]
    head = for_spreadsheet(label.file), *label[1:]
    return ((*head, *row) for row in zip(*cells, strict=True))
