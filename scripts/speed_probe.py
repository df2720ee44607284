#!/usr/bin/env python3
"""One timing for compare_speed.py, by whichever release is on the path. It prints each
step's seconds as JSON.

It uses only what every release has.
"""

import dataclasses
import gc
import itertools
import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import edge
from edge.cli import main
from hw.mock.nva6100 import Nva6100Model

TICK_S, FIRST_MINUTE_S, FULL_S = 0.1, 60, 300
TRANSFERS_A_STEP = 10_000
FACTS = ("frame_rate_hz", "range_step_m", "range_start_m", "carrier_hz", "bandwidth_hz")


def detector(path: str) -> dict[str, list[float]]:
    """Processor seconds, fed as the live loop feeds it."""
    with np.load(path) as file:
        frames, time_s = file["frames"], file["time_s"]
        facts = {name: float(file[name]) for name in FACTS if name in file}
        facts["sampler_phases"] = int(file["sampler_phases"])
    profile = edge.RadarProfile(samples=frames.shape[1], iq=np.iscomplexobj(frames), **facts)
    cuts = np.searchsorted(time_s, np.arange(0, time_s[-1], TICK_S)).tolist()
    # The first pass only does the imports and fills the caches.
    for ends in (cuts[1:120], cuts[1:]):
        # Otherwise the garbage collector's pass over every module would be the worst update.
        gc.freeze()
        finder, seconds = edge.Detector(profile), []
        for first, last in zip(cuts, ends, strict=False):
            start = time.process_time()
            finder.push(frames[first:last], time_s[first:last])
            seconds.append(time.process_time() - start)
    return {
        "first minute": seconds[: round(FIRST_MINUTE_S / TICK_S)],
        "full history": seconds[round(FULL_S / TICK_S) :],
        "worst update": seconds,
    }


class Stopwatch:
    """Adds up the time inside a device model's transfers, and marks the rest in steps."""

    def __init__(self, transfer: Callable[[object, bytes], object]) -> None:
        self.inside_s, self.marks = 0.0, []
        count = itertools.count()

        def timed(model: object, data: bytes) -> object:
            began = time.perf_counter()
            if next(count) % TRANSFERS_A_STEP == 0:
                self.marks.append(time.process_time() - self.inside_s)
            answer = transfer(model, data)
            self.inside_s += time.perf_counter() - began
            return answer

        self.timed = timed


def service(seconds: str) -> dict[str, list[float]]:
    """Processor seconds of the whole service on an NVA6100, less its model's and stopwatch's."""
    idle, watch = Stopwatch(lambda model, data: None), Stopwatch(Nva6100Model.xfer2)
    for _ in range(20 * TRANSFERS_A_STEP):
        idle.timed(None, b"")
    Nva6100Model.xfer2 = watch.timed
    with tempfile.TemporaryDirectory() as folder:
        main(
            ["run", "--radar", "mock-nva6100", "--fast", "--seconds", seconds, "--log-dir", folder]
        )
    return {"service": (np.diff(watch.marks) - np.diff(idle.marks).min()).tolist()}


def locate(path: str) -> dict[str, list[float]]:
    """Processor seconds for one plan, from as much of each find as this release takes."""
    names = [field.name for field in dataclasses.fields(edge.Find)]
    stations = [
        edge.Station(
            name=one["name"],
            position_m=tuple(one["position_m"]),
            finds=tuple(edge.Find(**{name: find[name] for name in names}) for find in one["finds"]),
        )
        for one in json.loads(Path(path).read_text())
    ]
    edge.locate_people(stations[:2])  # This does the imports and fills the caches.
    start = time.process_time()
    edge.locate_people(stations, together=True)
    return {"plan": [time.process_time() - start]}


if __name__ == "__main__":
    probes = {"detector": detector, "service": service, "locate": locate}
    print(json.dumps(probes[sys.argv[1]](sys.argv[2])))
