"""What a driver costs, from a device's bytes to frames.

Each driver first runs on its device's model, whose answers are taped. It is then timed on the tape,
so that neither the model nor the library that reaches the device counts.
"""

import time
from collections.abc import Callable
from functools import partial
from statistics import median
from types import SimpleNamespace
from typing import Any

from hw import FakeClock, Radar
from hw.mock import Scene
from hw.mock.librevna import LibreVnaModel
from hw.mock.nva6100 import Nva6100Model
from hw.nva6100 import Calibration, Nva6100Radar, Nva6100Settings
from hw.vna import LibreVnaRadar, VnaSettings

SECONDS, POINTS = 4.0, 10_000
COLUMNS = ("ms_a_second", "ms_for_10000_points", "of_nva6100")
# The analyser at its fastest, in long sweeps and in short ones; and as it is set by default.
SWEEPS: dict[str, dict[str, Any]] = {
    "librevna 4001": {"points": 4001, "frame_rate_hz": 2, "if_bandwidth_hz": 50_000},
    "librevna 351": {"points": 351, "frame_rate_hz": 20, "if_bandwidth_hz": 50_000},
    "librevna 101": {"points": 101},
}
Tape = list[tuple[Any, float]]  # Each answer is kept with the time that it took.
# It builds a driver on one function that reads the device.
Rig = Callable[[FakeClock, Callable[..., Any]], Radar]


def read_outs(repeats: int) -> dict[str, dict[str, float | None]]:
    """Milliseconds for a second of each stream, and for the analyser also for 10,000 points."""
    tapes = {"nva6100": _taped_nva6100()} | {name: _taped_librevna(name) for name in SWEEPS}
    runs = [{name: _timed(*taped) for name, taped in tapes.items()} for _ in range(repeats)]
    ms = {name: 1e3 * median(run[name][0] for run in runs) / SECONDS for name in tapes}
    results = {"nva6100": dict.fromkeys(COLUMNS) | {"ms_a_second": round(ms["nva6100"], 2)}}
    for name, sweep in SWEEPS.items():
        points_ms = ms[name] * POINTS * SECONDS / (runs[0][name][1] * sweep["points"])
        figures = ms[name], points_ms, points_ms / ms["nva6100"]
        results[name] = {key: round(x, 2) for key, x in zip(COLUMNS, figures, strict=True)}
    return results


def nva6100_share() -> float:
    """The share of the processor's time that the NVA6100's driver takes."""
    return _timed(*_taped_nva6100())[0] / SECONDS


def _taped_nva6100() -> tuple[Rig, Tape]:
    def rig(clock: FakeClock, transfer: Callable[..., Any]) -> Radar:
        spi: Any = SimpleNamespace(xfer2=transfer, close=lambda: None)
        return Nva6100Radar(Nva6100Settings(), Calibration(), clock, lambda path: spi)

    chip = Nva6100Model(Scene(), clock := FakeClock()).open("/dev/spidev0.0")
    chip.mode, chip.max_speed_hz = 0, Nva6100Settings().spi_hz
    return rig, _tape(rig, clock, chip.xfer2)


def _taped_librevna(name: str) -> tuple[Rig, Tape]:
    model = LibreVnaModel(Scene(), taping := FakeClock())

    def rig(clock: FakeClock, read: Callable[..., Any]) -> Radar:
        write = model.write if clock is taping else lambda data: None
        link: Any = SimpleNamespace(read=read, write=write, close=lambda: None)
        settings = VnaSettings(start_hz=1.7e9, stop_hz=2.4e9, **SWEEPS[name])
        return LibreVnaRadar(settings, clock, lambda: link)

    return rig, _tape(rig, taping, partial(model.read, 8192))


def _tape(rig: Rig, clock: FakeClock, call: Callable[[Any], Any]) -> Tape:
    tape: Tape = []

    def taping(argument: Any) -> Any:
        before_s, answer = clock.now(), call(argument)
        tape.append((answer, clock.now() - before_s))
        return answer

    _stream(rig(clock, taping), clock)
    return tape


def _timed(rig: Rig, tape: Tape) -> tuple[float, int]:
    clock, answers = FakeClock(), iter(tape)

    def playing(argument: Any) -> Any:
        answer, seconds = next(answers)
        if seconds:
            clock.sleep(seconds)
        return answer

    return _stream(rig(clock, playing), clock)


def _stream(radar: Radar, clock: FakeClock) -> tuple[float, int]:
    """The processor's seconds for SECONDS of an open radar, and the number of frames."""
    with radar:
        until_s, frames, began = clock.now() + SECONDS, 0, time.process_time()
        while clock.now() < until_s:
            frames += radar.read(0.1) is not None
        return time.process_time() - began, frames
