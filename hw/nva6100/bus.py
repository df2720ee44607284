"""Registers by name, over spidev."""

import errno
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module
from typing import Protocol

from hw.errors import DeviceError
from hw.nva6100.registers import CHUNK_BYTES, CONTINUE, REGISTERS, WRITE


class Spi(Protocol):
    """The part of spidev in use."""

    mode: int
    max_speed_hz: int

    def xfer2(self, data: bytes) -> Sequence[int]: ...
    def close(self) -> None: ...


OpenSpi = Callable[[str], Spi]

# spidev gives the GIL away four times a transfer. A busy thread then keeps it for Python's switch
# interval, and the usual 5 ms would make one window's read-out take half a second.
SWITCH_INTERVAL_S = 1e-4


def open_spidev(path: str) -> Spi:
    bus, dot, select = path.removeprefix("/dev/spidev").partition(".")
    if not (bus.isdecimal() and dot and select.isdecimal()):
        raise DeviceError(f"nva6100.device must be like /dev/spidev0.0, not {path}")
    try:
        spi = import_module("spidev").SpiDev()
    except ImportError:
        raise DeviceError("SPI needs Linux and the spidev package: pip install spidev") from None
    spi.open(int(bus), int(select))
    return spi  # type: ignore[no-any-return]


class Bus:
    def __init__(self, path: str, speed_hz: int, open_spi: OpenSpi) -> None:
        self._path = path
        try:
            self._spi = open_spi(path)
            self._spi.mode, self._spi.max_speed_hz = 0, speed_hz  # the kernel forgets them at close
        except OSError as error:
            mend = {
                errno.ENOENT: "is not there: add dtparam=spi=on to "
                "/boot/firmware/config.txt, and reboot",
                errno.EACCES: "may not be opened: add this user to the group spi, and log in again",
            }.get(error.errno or 0, f"cannot be set up: {error}")
            raise DeviceError(f"{path} {mend}") from None
        self._usual_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL_S)

    def close(self) -> None:
        sys.setswitchinterval(self._usual_interval_s)
        with suppress(OSError):
            self._spi.close()

    def strobe(self, *names: str) -> None:
        for name in names:
            self.write(name, 0)

    def write(self, name: str, value: int) -> None:
        address, length, _ = REGISTERS[name]
        self._transfer(bytes([WRITE | address, length]) + value.to_bytes(length, "big"))

    def read(self, name: str) -> int:
        return int.from_bytes(self.read_bytes(name), "big")

    def read_bytes(self, name: str) -> bytes:
        address, length, _ = REGISTERS[name]
        data = b""
        while size := min(CHUNK_BYTES, length - len(data)):
            data += self._transfer(bytes([address, size | CONTINUE * bool(data)]) + bytes(size))[2:]
        return data

    def _transfer(self, data: bytes) -> bytes:
        # Always bytes: xfer2 would overwrite a list with the answer.
        try:
            return bytes(self._spi.xfer2(data))
        except OSError as error:
            raise DeviceError(
                f"{self._path} failed ({error}): lower nva6100.spi_hz, or update the kernel"
            ) from None
