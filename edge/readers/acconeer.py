"""Recordings of Acconeer's A121 and A111, as their Exploration Tool writes them in HDF5."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edge.formats.limits import CHUNK_BYTES, check_count, check_memory, check_size
from edge.readers.file import File
from edge.readers.source import Source
from edge.readers.steps.subsweeps import Subsweep, joined, spans_of
from edge.readers.tables import clocks
from edge.readers.tables.datasets import complex_of, datasets_in, holds_numbers, is_hdf5, opened
from hw import InputError
from hw.profile import bandwidth_for
from native.arrays import Real, Stored

CARRIER_HZ = 60.5e9
# This is an echo's width at half its height, for each profile.
ECHO_M = {1: 0.04, 2: 0.07, 3: 0.14, 4: 0.19, 5: 0.32}
HALF_HEIGHT_WIDTHS = 2.355
TRIED_FRAMES = 2000
SURE_DEVIATIONS = 4.0  # Motion in a part counts if it passes this many standard deviations.
_ENTRY = re.compile(
    r"((?:sessions\.session_\d+|session)\.)group_(\d+)\.entry_\d+\.(?=result\.frame$)"
)
# These datasets mark a file of the A121, and one of the A111.
_MARKS = ({"server_info", "generation"}, {"data", "session_info"})

Number = int | float


class _Part(NamedTuple):
    """One sensor's frames over one unbroken span of range."""

    size: float
    source: Source

    def worth(self) -> tuple[float, float]:
        """How much moves in it, and then how much it holds."""
        frames = _first_frames(self.source.chunks())
        if len(frames) < 10:
            return 0.0, self.size
        # Noise is new in each frame, and motion is not. So only motion is like the next frame.
        moving = np.nan_to_num(frames - frames.mean(axis=0))
        together = np.abs((moving[1:] * moving[:-1].conj()).mean(axis=0)).max()
        deviations = together / (np.median(moving.var(axis=0)) + 1e-30) * len(frames) ** 0.5
        return float(deviations) if deviations > SURE_DEVIATIONS else 0.0, self.size


def fits(file: File) -> bool:
    if not is_hdf5(file.head):
        return False
    with opened(file.path) as archive:
        return any(all(name in archive for name in marks) for marks in _MARKS)


def read(file: File) -> Source:
    """Read the file. If it has several parts, read the one in which most moves."""
    datasets = datasets_in(opened(file.path))
    if not (parts := _a121(datasets) if _MARKS[0] <= datasets.keys() else _a111(datasets)):
        raise InputError("it holds no sweep with the transmitter on: record again")
    name, listing = file.hints.variable or next(iter(parts)), ", ".join(list(parts)[:12])
    if name not in parts:
        raise InputError(f"it has no part {name}: give --variable, from {listing}")
    if len(parts) == 1:
        return parts[name].source
    name = file.hints.variable or max(parts, key=lambda name: parts[name].worth())
    return replace(
        parts[name].source, notes=(f"read only {name}; --variable chooses from {listing}",)
    )


def _json(item: Any) -> Any:
    check_memory(item.nbytes)
    return json.loads(text) if isinstance(text := item[()], bytes) else None


def _field(table: Any, key: str | int, kind: Any = Number) -> Any:
    """A value of a JSON table or list, if it has that kind. It is None if the table lacks it."""
    if isinstance(key, int):
        table = dict(enumerate(table)) if isinstance(table, list) else None
    if not isinstance(table, dict) or not isinstance(value := table.get(key), kind):
        raise InputError(f"its settings have no usable {key}: it is damaged, so copy it again")
    return value


def _numbers(item: Any, count: int) -> Real:
    if item.ndim != 1 or item.dtype.kind not in "fiu":
        raise InputError(f"its {item.name} is no row of numbers: it is damaged, so copy it again")
    return np.asarray(item[:count], float)


def _a121(datasets: Mapping[str, Any]) -> dict[str, _Part]:
    ticks_per_s, parts = _field(_json(datasets["server_info"]), "ticks_per_second"), {}
    for found in filter(None, map(_ENTRY.match, datasets)):
        entry = {n.removeprefix(found[0]): v for n, v in datasets.items() if n.startswith(found[0])}
        groups = _field(_json(datasets[f"{found[1]}session_config"]), "groups", list)
        sensor = _field(_field(groups, int(found[2]), dict), str(entry["sensor_id"][()]), dict)
        sweeps, frames = _field(sensor, "subsweeps", list), entry["result.frame"]
        unit_m = _field(_json(entry["metadata"]), "base_step_length_m")
        points = sum(_field(sweep, "num_points", int) for sweep in sweeps)
        if frames.ndim != 3 or points != frames.shape[-1]:
            raise InputError("its frames do not fit its session_config: it is damaged")
        _check(frames)
        time_s = _numbers(entry["result.tick"], len(frames)) / ticks_per_s
        some = _first_frames(_means(frames, ()))
        for number, span in enumerate(spans_of(_subsweeps(sweeps, unit_m))):
            grid = joined(span, some)
            facts = _facts(grid.start_m, grid.step_m, grid.width_m, CARRIER_HZ)
            source = _source(frames, (), grid.cells_of, grid.cells, facts, time_s)
            parts[f"{found[0]}span_{number}"] = _Part(
                len(frames) * grid.cells * grid.step_m, source
            )
    return parts


def _subsweeps(sweeps: list[dict[str, Any]], unit_m: float) -> Iterator[Subsweep]:
    first = 0
    for sweep in sweeps:
        count, step = sweep["num_points"], max(_field(sweep, "step_length", int), 1)
        if count and sweep.get("enable_tx", True) and not sweep.get("enable_loopback"):
            yield Subsweep(
                columns=first + np.arange(count),
                points=_field(sweep, "start_point", int) + step * np.arange(count),
                step=step,
                unit_m=unit_m,
                width_m=_width_m(sweep.get("profile")),
                is_turning=not sweep.get("phase_enhancement"),
            )
        first += count


def _a111(datasets: Mapping[str, Any]) -> dict[str, _Part]:
    frames, info = datasets["data"], _json(datasets["session_info"])
    config = _json(datasets["sensor_config_dump"]) if "sensor_config_dump" in datasets else {}
    if frames.ndim not in (3, 4) or frames.shape[1] > 64:
        raise InputError(f"its data has the shape {frames.shape}, which no A111 gives")
    _check(frames)
    # Only the I/Q service gives a phase.
    step_m = _field(info, "step_length_m", Number | None)
    step_m = step_m or _field(info, "range_length_m") / frames.shape[-1]
    rate_hz = _field(config, "update_rate", Number | None)
    carrier_hz = CARRIER_HZ if frames.dtype.kind == "c" else 0.0
    facts = _facts(
        _field(info, "range_start_m"), step_m, _width_m(config.get("profile")), carrier_hz
    )
    time_s = None
    if "sample_times" in datasets:
        time_s = clocks.spread(_numbers(datasets["sample_times"], len(frames)))
    else:
        facts["frame_rate_hz"] = rate_hz
    return {
        f"sensor_{k + 1}": _Part(1, _source(frames, (k,), iter, frames.shape[-1], facts, time_s))
        for k in range(frames.shape[1])
    }


def _check(frames: Any) -> None:
    if not holds_numbers(frames):
        raise InputError("its frames are no numbers: it is damaged, so copy it again")
    check_count(frames.shape[0])
    check_size(frames.nbytes, "it expands to")
    check_memory(32 * math.prod(frames.shape[1:]))


def _width_m(profile: Any) -> float | None:
    """The width of an echo in range, as a standard deviation."""
    echo_m = ECHO_M.get(int(digit[0])) if (digit := re.search(r"\d", str(profile))) else None
    return echo_m and echo_m / HALF_HEIGHT_WIDTHS


def _facts(
    start_m: float, step_m: float, width_m: float | None, carrier_hz: float
) -> dict[str, Any]:
    return {
        "range_start_m": start_m,
        "range_step_m": step_m,
        "carrier_hz": carrier_hz,
        "bandwidth_hz": width_m and bandwidth_for(width_m),
    }


def _means(frames: Any, sensor: tuple[int, ...]) -> Iterator[Stored]:
    """A frame is the mean of its sweeps."""
    step = max(1, 4 * CHUNK_BYTES // (16 * math.prod(frames.shape[1:]) or 1))
    for start in range(0, len(frames), step):
        sweeps = complex_of(frames[(slice(start, start + step), *sensor)])
        yield sweeps.reshape(len(sweeps), -1, sweeps.shape[-1]).mean(axis=1)


def _first_frames(chunks: Iterable[Stored]) -> Stored:
    parts: list[Stored] = []
    for chunk in chunks:
        parts.append(chunk)
        if sum(map(len, parts)) >= TRIED_FRAMES:
            break
    if not parts:
        raise InputError("it holds no frames: record again")
    return np.concatenate(parts)[:TRIED_FRAMES]


def _source(
    frames: Any,
    sensor: tuple[int, ...],
    cells_of: Callable[[Iterable[Stored]], Iterable[Stored]],
    cells: int,
    facts: dict[str, Any],
    time_s: Real | None,
) -> Source:
    dtype = np.dtype(np.complex64 if facts["carrier_hz"] else np.float32)

    def chunks() -> Iterator[Stored]:
        return (chunk.astype(dtype) for chunk in cells_of(_means(frames, sensor)))

    return Source("acconeer", (len(frames), cells), dtype, chunks, facts, time_s)
