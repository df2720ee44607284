"""The LED, buzzer and mute button on GPIO lines, through libgpiod 2."""

import errno
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from hw.errors import DeviceError
from hw.indicator import Indicator
from hw.pwm import DEVICE_TREE, Tone, header_chip
from hw.tables import check_limits, setting


@dataclass(frozen=True, kw_only=True)
class IndicatorSettings:
    name: Literal["gpio", "mock"] | None = setting(
        None, "With mock, no line is used.", usual="gpio for a real radar, and else mock"
    )
    led: str = setting("GPIO17", "The name of the LED's line. It is empty if there is no LED.")
    led_active_low: bool = setting(False, "Whether the LED lights while its line is low.")
    buzzer: str = setting("GPIO27", "The line of an active buzzer. It is empty if there is none.")
    buzzer_active_low: bool = setting(False, "Whether the buzzer sounds while its line is low.")
    button: str = setting("", "The button's line. It is empty if there is no button.")
    button_active_low: bool = setting(True, "Whether the button pulls its line low.")
    pwm_chip: Path | None = setting(None, "The PWM's folder in sysfs.", usual="the Pi header's")
    pwm_channel: int | None = setting(
        None, "The channel of a passive buzzer. GPIO18 is 0, or 2 on a Pi 5.", (0, 63)
    )
    tone_hz: float = setting(2700.0, "The pitch of a passive buzzer.", (100, 20_000))

    def __post_init__(self) -> None:
        check_limits(self)


def load_gpiod() -> Any:
    try:
        gpiod = import_module("gpiod")
    except ImportError:
        gpiod = None
    if not hasattr(gpiod, "request_lines"):  # Version 1 of the module has the same name.
        raise DeviceError("GPIO needs Linux and libgpiod 2: pip install 'gpiod>=2.0.2'")
    return gpiod


class Line:
    """One claimed line. It is found by name, because chip numbers change between kernels."""

    def __init__(
        self, gpiod: Any, devices: Path, name: str, active_low: bool, output: bool
    ) -> None:
        self._values = gpiod.line.Value
        if output:
            own = {"direction": gpiod.line.Direction.OUTPUT, "output_value": self._values.INACTIVE}
        else:
            bias = gpiod.line.Bias.PULL_UP if active_low else gpiod.line.Bias.PULL_DOWN
            own = {"direction": gpiod.line.Direction.INPUT, "bias": bias}
        try:
            path, self._offset = _find(gpiod, devices, name)
            config = {self._offset: gpiod.LineSettings(active_low=active_low, **own)}
            self._request = gpiod.request_lines(path, config, consumer="lifesign")
        except OSError as error:
            mend = {
                errno.EACCES: "may not be used: add this user to the group gpio, and log in again",
                errno.EBUSY: "is busy: stop the lifesign service, or whatever else holds it",
            }.get(error.errno or 0, f"cannot be claimed: {error}")
            raise DeviceError(f"{name} {mend}") from None

    def set(self, on: bool) -> None:
        self._request.set_value(self._offset, self._values.ACTIVE if on else self._values.INACTIVE)

    def get(self) -> bool:
        return bool(self._request.get_value(self._offset) == self._values.ACTIVE)

    def release(self) -> None:
        self._request.release()


def _find(gpiod: Any, devices: Path, name: str) -> tuple[str, int]:
    found = []
    for path in map(str, sorted(devices.glob("gpiochip*"))):
        with gpiod.Chip(path) as chip, suppress(FileNotFoundError, ValueError):
            offset = chip.line_offset_from_id(name)
            # gpiod would take a name of digits as an offset.
            if chip.get_line_info(offset).name == name:
                found.append((not chip.get_info().label.startswith("pinctrl-"), path, offset))
    if not found:
        raise DeviceError(f"no GPIO line is named {name}: gpioinfo lists the names")
    return min(found)[1:]  # Names need not be unique, so the header's chip is preferred.


def may_have_lines(settings: IndicatorSettings) -> bool:
    """A Pi has a device tree. Any other computer counts only if it has the LED's line."""
    if DEVICE_TREE.exists():
        return True
    with suppress(DeviceError, OSError):
        return bool(_find(load_gpiod(), Path("/dev"), settings.led or settings.buzzer))
    return False


class GpioIndicator(Indicator):
    """Each part works without the others. `open` claims whichever are missing."""

    def __init__(
        self,
        settings: IndicatorSettings,
        gpiod: Callable[[], Any] = load_gpiod,
        devices: Path = Path("/dev"),
    ) -> None:
        self._settings, self._gpiod, self._devices = settings, gpiod, devices
        self._parts: dict[str, Any] = {}
        self._levels: dict[str, bool] = {}

    def open(self) -> None:
        settings, problems = self._settings, []
        for part in ("led", "buzzer", "button"):
            name, active_low = getattr(settings, part), getattr(settings, f"{part}_active_low")
            try:
                if part in self._parts:
                    continue
                if part == "buzzer" and settings.pwm_channel is not None:
                    self._parts[part] = Tone(
                        settings.pwm_chip or header_chip(), settings.pwm_channel, settings.tone_hz
                    )
                elif name:
                    self._parts[part] = Line(
                        self._gpiod(), self._devices, name, active_low, part != "button"
                    )
                self._levels[part] = False
            except DeviceError as error:
                problems.append(f"{part}: {error}")
        self.problem = "; ".join(problems) or None

    def set(self, led: bool, buzzer: bool) -> None:
        for part, on in (("led", led), ("buzzer", buzzer)):
            if self._levels.get(part) != on:
                self._levels[part] = on
                self._use(part, "set", on)

    def mute_pressed(self) -> bool:
        return bool(self._use("button", "get"))

    def close(self) -> None:
        # A Pi leaves a released line at its last level.
        for part in ("led", "buzzer"):
            self._use(part, "set", False)
        for part in list(self._parts):
            self._release(part)

    def _use(self, part: str, action: str, *values: bool) -> object:
        try:
            return getattr(self._parts[part], action)(*values) if part in self._parts else None
        except OSError as error:
            self.problem = f"{part}: it stopped working ({error.strerror})"
            self._release(part)
            return None

    def _release(self, part: str) -> None:
        with suppress(OSError):
            self._parts.pop(part).release()
