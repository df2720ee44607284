"""A stand-in for the gpiod module, on top of its real settings and value types."""

import errno
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Self

from hw.gpio import load_gpiod


@dataclass
class Pin:
    """`levels` holds each electrical level that was driven. Like a Pi's, it stays when released."""

    name: str
    levels: list[bool] = field(default_factory=list)
    grounded: bool = False  # A pressed button grounds it.
    claimed: bool = False
    broken: bool = False


class GpiodModel:
    """`chips` maps each chip's label to its lines' names. Their device files go in `devices`."""

    def __init__(self, devices: Path, chips: dict[str, list[str]]) -> None:
        real = load_gpiod()
        self.line, self.LineSettings = real.line, real.LineSettings
        self.pins = {label: list(map(Pin, names)) for label, names in chips.items()}
        self.permitted = True
        self._labels = {str(devices / f"gpiochip{k}"): label for k, label in enumerate(chips)}
        for path in self._labels:
            Path(path).touch()

    def Chip(self, path: str) -> "_Chip":
        if not self.permitted:
            raise PermissionError(errno.EACCES, "Permission denied")
        return _Chip(self._labels[path], self.pins[self._labels[path]])

    def request_lines(self, path: str, config: dict[int, Any], consumer: str) -> "_Request":
        ((offset, settings),) = config.items()
        return _Request(self.line, offset, self.pins[self._labels[path]][offset], settings)


@dataclass
class _Chip:
    label: str
    pins: list[Pin]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        pass

    def get_info(self) -> Any:
        return SimpleNamespace(label=self.label)

    def get_line_info(self, offset: int) -> Pin:
        return self.pins[offset]

    def line_offset_from_id(self, name: str) -> int:
        names = [pin.name for pin in self.pins]
        if name not in names and not name.isdigit():
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        return names.index(name) if name in names else int(name)


class _Request:
    def __init__(self, line: Any, offset: int, pin: Pin, settings: Any) -> None:
        if pin.claimed:
            raise OSError(errno.EBUSY, "Device or resource busy")
        self._line, self._pins, self._settings = line, {offset: pin}, settings
        if settings.direction == line.Direction.OUTPUT:
            self.set_value(offset, settings.output_value)
        pin.claimed = True

    def set_value(self, offset: int, value: Any) -> None:
        if self._pins[offset].broken or self._settings.direction != self._line.Direction.OUTPUT:
            raise OSError(errno.EIO, "Input/output error")
        self._pins[offset].levels.append(
            (value == self._line.Value.ACTIVE) != self._settings.active_low
        )

    def get_value(self, offset: int) -> Any:
        is_high = self._settings.bias == self._line.Bias.PULL_UP and not self._pins[offset].grounded
        return self._line.Value(int(is_high != self._settings.active_low))

    def release(self) -> None:
        self._pins.popitem()[1].claimed = False
