"""How the box itself is doing, measured over the time since it was last asked."""

import math
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hw import Block, Clock

SENSORS = Path("/sys/class/hwmon")
LOW_VOLTAGE_S = 60.0  # a dip is shown for this long, so that a failing battery does not flicker


def temperature_c() -> float | None:
    try:
        return round(int(Path("/sys/class/thermal/thermal_zone0/temp").read_text()) / 1000, 1)
    except (OSError, ValueError):
        return None


def is_voltage_low(sensors: Path) -> bool | None:
    """None on a board that cannot tell, such as a Pi Zero."""
    with suppress(OSError, ValueError):
        for sensor in sensors.iterdir():
            if (sensor / "name").read_text().strip() == "rpi_volt":
                return bool(int((sensor / "in0_lcrit_alarm").read_text()))
    return None


class Health:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._latest_s: float | None = None
        self._has_alarm, self._low_s = is_voltage_low(SENSORS) is not None, -math.inf
        self._begin()

    def power_problem(self) -> str | None:
        """To be asked each second: the kernel holds its alarm for only two."""
        if self._has_alarm and is_voltage_low(SENSORS):
            self._low_s = self._clock.now()
        is_low = self._clock.now() - self._low_s < LOW_VOLTAGE_S
        return "its voltage is low: change the battery or its cable" if is_low else None

    def _begin(self) -> None:
        self.since_s, self._cpu_s = self._clock.now(), time.process_time()
        self._frames = self._steps = 0
        self._squares = self._delay_s = 0.0

    def count(self, block: Block, frame_rate_hz: float) -> None:
        before_s = block.time_s[0] if self._latest_s is None else self._latest_s
        periods = np.diff(block.time_s, prepend=before_s) * frame_rate_hz
        errors_s = (periods[np.abs(periods - 1) < 0.5] - 1) / frame_rate_hz  # lost frames aside
        self._latest_s = float(block.time_s[-1])
        self._frames += len(periods)
        self._steps += len(errors_s)
        self._squares += float(errors_s @ errors_s)
        self._delay_s = max(self._delay_s, len(periods) / frame_rate_hz)

    def take(self) -> dict[str, Any]:
        seconds = max(self._clock.now() - self.since_s, 1e-3)
        figures = {
            "frame_rate_hz": round(self._frames / seconds, 2),
            "frame_jitter_ms": round(1e3 * (self._squares / max(self._steps, 1)) ** 0.5, 3),
            "load": round((time.process_time() - self._cpu_s) / seconds, 3),
            "delay_s": round(self._delay_s, 2),
            "temperature_c": temperature_c(),
            "low_voltage": bool(self.power_problem()) if self._has_alarm else None,
        }
        self._begin()
        return figures
