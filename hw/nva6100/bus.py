"""Registers by name, over spidev."""

import errno
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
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
            # The kernel forgets these when the device is closed.
            self._spi.mode, self._spi.max_speed_hz = 0, speed_hz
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
        self.send([writing(name) for name in names])

    def write(self, name: str, value: int) -> None:
        self.send([writing(name, value)])

    def read(self, name: str) -> int:
        """Read a register that fits in one transfer."""
        try:
            return int.from_bytes(self._spi.xfer2(_reading(name)[0])[2:], "big")
        except OSError as error:
            raise self._failure(error) from None

    def send(self, commands: Sequence[bytes]) -> None:
        """Send commands. They are bytes, because xfer2 would overwrite a list."""
        try:
            for command in commands:
                self._spi.xfer2(command)
        except OSError as error:
            raise self._failure(error) from None

    def read_bytes(self, name: str) -> bytearray:
        """Read a long register, without the two bytes at the head of each transfer."""
        try:  # A list becomes a bytearray twice as quickly as it becomes bytes.
            answers = bytearray().join(map(bytearray, map(self._spi.xfer2, _reading(name))))
        except OSError as error:
            raise self._failure(error) from None
        del answers[:: CHUNK_BYTES + 2]
        del answers[:: CHUNK_BYTES + 1]
        return answers

    def _failure(self, error: OSError) -> DeviceError:
        return DeviceError(
            f"{self._path} failed ({error}): lower nva6100.spi_hz, or update the kernel"
        )


@lru_cache(maxsize=256)
def writing(name: str, value: int = 0) -> bytes:
    """The command that writes a register. A strobe has no value."""
    address, length, _ = REGISTERS[name]
    return bytes([WRITE | address, length]) + value.to_bytes(length, "big")


@cache
def _reading(name: str) -> tuple[bytes, ...]:
    address, length, _ = REGISTERS[name]
    sizes = [min(CHUNK_BYTES, length - start) for start in range(0, length, CHUNK_BYTES)]
    return tuple(bytes([address, n | CONTINUE * bool(k)]) + bytes(n) for k, n in enumerate(sizes))
