"""Recordings of Acconeer's A121 and A111, as their Exploration Tool writes them in HDF5."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edge.formats import clocks
from edge.formats.datasets import complex_of
from edge.formats.limits import CHUNK_BYTES, check_count, check_memory, check_size
from edge.formats.recording import Hints, Source
from hw import InputError
from hw.profile import bandwidth_for
from native.arrays import Indices, Real, Stored

CARRIER_HZ = 60.5e9
ECHO_M = {1: 0.04, 2: 0.07, 3: 0.14, 4: 0.19, 5: 0.32}  # by profile, at half its height
HALF_HEIGHT_WIDTHS = 2.355
_ENTRY = re.compile(
    r"((?:sessions\.session_\d+|session)\.)group_(\d+)\.entry_\d+\.(?=result\.frame$)"
)


class _Part(NamedTuple):
    """One sensor's frames over one unbroken span of range."""

    size: float
    source: Source


def read(datasets: Mapping[str, Any], hints: Hints) -> Source | None:
    """None if the file is not Acconeer's. Of several parts, the one that holds most."""
    if "server_info" in datasets and "generation" in datasets:
        parts = _a121(datasets)
    elif {"data", "session_info"} <= datasets.keys():
        parts = _a111(datasets)
    else:
        return None
    if not parts:
        raise InputError("it holds no sweep with the transmitter on: record again")
    name = hints.variable or max(parts, key=lambda name: parts[name].size)
    listing = ", ".join(list(parts)[:12])
    if name not in parts:
        raise InputError(f"it has no part {name}: give --variable, from {listing}")
    source, note = parts[name].source, f"read only {name}; --variable chooses from {listing}"
    return replace(source, notes=(note,) * (len(parts) > 1))


def _json(item: Any) -> Any:
    check_memory(item.nbytes)
    return json.loads(item[()])


def _a121(datasets: Mapping[str, Any]) -> dict[str, _Part]:
    ticks_per_s, parts = _json(datasets["server_info"])["ticks_per_second"], {}
    for found in filter(None, map(_ENTRY.match, datasets)):
        entry = {n.removeprefix(found[0]): v for n, v in datasets.items() if n.startswith(found[0])}
        sensors = _json(datasets[f"{found[1]}session_config"])["groups"][int(found[2])]
        sweeps = sensors[str(entry["sensor_id"][()])]["subsweeps"]
        unit_m, frames = _json(entry["metadata"])["base_step_length_m"], entry["result.frame"]
        if sum(sweep["num_points"] for sweep in sweeps) != frames.shape[-1] or frames.ndim != 3:
            raise InputError("its frames do not fit its session_config: it is damaged")
        check_count(frames.shape[0])
        check_size(frames.nbytes, "it expands to")
        time_s = entry["result.tick"][: len(frames)] / ticks_per_s
        for number, (columns, start, step, profile) in enumerate(_spans(sweeps)):
            facts = _facts(start * unit_m, step * unit_m, profile, CARRIER_HZ)
            source = _source(frames, (), columns, facts, time_s)
            parts[f"{found[0]}span_{number}"] = _Part(len(frames) * len(columns) * step, source)
    return parts


def _spans(sweeps: list[dict[str, Any]]) -> Iterator[tuple[Indices, int, int, Any]]:
    """Subsweeps that meet, on the grid of the coarsest: its columns, start, step and profile."""
    firsts = np.cumsum([0] + [sweep["num_points"] for sweep in sweeps])
    runs: list[list[tuple[Indices, Indices, dict[str, Any]]]] = []
    for first, sweep in sorted(
        zip(firsts, sweeps, strict=False), key=lambda s: s[1]["start_point"]
    ):
        if (
            sweep.get("enable_tx", True)
            and not sweep.get("enable_loopback")
            and sweep["num_points"]
        ):
            count, step = np.arange(sweep["num_points"]), sweep["step_length"]
            points = sweep["start_point"] + step * count
            if not runs or points[0] > max(
                p[-1] + 2 * max(s["step_length"], step) for _, p, s in runs[-1]
            ):
                runs.append([])
            runs[-1].append((first + count, points, sweep))
    for run in runs:
        columns, points = (np.concatenate([part[k] for part in run]) for k in (0, 1))
        coarsest = max((part[2] for part in run), key=lambda sweep: sweep["step_length"])
        grid = np.arange(points.min(), points.max() + 1, max(coarsest["step_length"], 1))
        nearest = [int(np.abs(points - point).argmin()) for point in grid]
        yield columns[nearest], int(grid[0]), coarsest["step_length"], coarsest.get("profile")


def _a111(datasets: Mapping[str, Any]) -> dict[str, _Part]:
    frames, info = datasets["data"], _json(datasets["session_info"])
    config = _json(datasets["sensor_config_dump"]) if "sensor_config_dump" in datasets else {}
    if frames.ndim not in (3, 4) or frames.shape[1] > 64:
        raise InputError(f"its data has the shape {frames.shape}, which no A111 gives")
    check_count(frames.shape[0])
    check_size(frames.nbytes, "it expands to")
    # Only the I/Q service gives a phase.
    step_m = info.get("step_length_m") or info["range_length_m"] / frames.shape[-1]
    carrier_hz = CARRIER_HZ if frames.dtype.kind == "c" else 0.0
    facts = _facts(info["range_start_m"], step_m, config.get("profile"), carrier_hz)
    time_s = None
    if "sample_times" in datasets:
        time_s = clocks.spread(datasets["sample_times"][: len(frames)].astype(float))
    else:
        facts["frame_rate_hz"] = config.get("update_rate")
    columns = np.arange(frames.shape[-1])
    return {
        f"sensor_{k + 1}": _Part(1, _source(frames, (k,), columns, facts, time_s))
        for k in range(frames.shape[1])
    }


def _facts(start_m: float, step_m: float, profile: Any, carrier_hz: float) -> dict[str, Any]:
    echo_m = ECHO_M.get(int(digit[0])) if (digit := re.search(r"\d", str(profile))) else None
    return {
        "range_start_m": start_m,
        "range_step_m": step_m,
        "carrier_hz": carrier_hz,
        "bandwidth_hz": echo_m and bandwidth_for(echo_m / HALF_HEIGHT_WIDTHS),
    }


def _source(
    frames: Any,
    sensor: tuple[int, ...],
    columns: Indices,
    facts: dict[str, Any],
    time_s: Real | None,
) -> Source:
    """A frame is the mean of its sweeps."""
    frame_bytes = 16 * math.prod(frames.shape[1:])
    check_memory(2 * frame_bytes)
    step = max(1, 4 * CHUNK_BYTES // (frame_bytes or 1))
    dtype = np.dtype(np.complex64 if facts["carrier_hz"] else np.float32)

    def chunks() -> Iterator[Stored]:
        for start in range(0, len(frames), step):
            sweeps = complex_of(frames[(slice(start, start + step), *sensor)])
            mean = sweeps.reshape(len(sweeps), -1, sweeps.shape[-1]).mean(axis=1)
            yield mean[:, columns].astype(dtype)

    return Source("acconeer", (len(frames), len(columns)), dtype, chunks, facts, time_s)
