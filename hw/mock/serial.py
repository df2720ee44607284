"""What the serial device models share, and their two cables: in memory, and a pseudo-terminal."""

import errno
import math
import os
import select
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.arrays import Signal
from hw.clock import Clock
from hw.mock.scene import Scene
from hw.mock.simulator import Simulator
from hw.profile import RadarProfile
from hw.seriallink import EMULATOR_WINDOW, READ_TIMEOUT_S

FIFO_BYTES = 1 << 17  # This is the buffers of the device, the USB bridge and the kernel together.
CLOSING_WAIT_S = 30.0  # On closing, the kernel waits this long for bytes that were not sent.


class _Quieter(Simulator):
    """A simulator whose noise is `share` times as large."""

    def __init__(self, scene: Scene, share: float) -> None:
        super().__init__(scene)
        self._share = np.float32(share)

    def _noise(self, rng: np.random.Generator, count: int) -> Signal:
        return super()._noise(rng, count) * self._share


class LiveScene:
    """A scene that goes on in time, whether or not a device is looking at it."""

    def __init__(
        self, scene: Scene, profile: RadarProfile, start_s: float, noise: float = 1.0
    ) -> None:
        self.profile, self.start_s = profile, start_s
        blocks = _Quieter(replace(scene, radar=profile), noise).blocks(math.inf)
        self._frames = (pair for block in blocks for pair in zip(*block, strict=True))
        self._next = next(self._frames)

    def until(self, now_s: float) -> Iterator[tuple[int, NDArray[Any]]]:
        """The number and samples of each frame that has come due since the last call."""
        while self._next[0] <= now_s - self.start_s:
            (time_s, frame), self._next = self._next, next(self._frames)
            yield round(time_s * self.profile.frame_rate_hz), frame


class SerialDevice(ABC):
    """A device at the level of bytes."""

    baud: int | None = None
    """It is None if the device ignores the baud rate, as on USB."""

    @abstractmethod
    def receive(self, data: bytes) -> None: ...

    @abstractmethod
    def transmit(self) -> bytes:
        """What the device has sent since the last call."""

    @abstractmethod
    def reset(self) -> None:
        """Behave as after a dip in power."""


class SerialModel(SerialDevice):
    """A device that sends whole frames of a scene."""

    def __init__(self, scene: Scene, clock: Clock) -> None:
        self._scene, self._clock = scene, clock
        self._live: LiveScene | None = None
        self._out = bytearray()
        self.streaming = False

    @abstractmethod
    def _send_frame(self, number: int, frame: NDArray[Any]) -> None: ...

    def transmit(self) -> bytes:
        for number, frame in self._live.until(self._clock.now()) if self._live else ():
            if self.streaming and len(self._out) < FIFO_BYTES:
                self._send_frame(number, frame)
        data, self._out = bytes(self._out), bytearray()
        return data

    def _stream(self, profile: RadarProfile) -> None:
        if self._live is None or self._live.profile != profile:
            self._live = LiveScene(self._scene, profile, self._clock.now())
        else:
            for _ in self._live.until(self._clock.now()):
                pass
        self.streaming = True


class Cable:
    """Stands in for pyserial. Set `plugged`, `stalled`, `cts_off` or `damage` to inject a fault."""

    def __init__(self, model: SerialDevice, clock: Clock) -> None:
        self.model, self._clock = model, clock
        self.plugged, self.stalled, self.cts_off = True, False, False
        self.out_waiting = 0
        self.damage: Callable[[bytes], bytes] = bytes
        self.baudrate, self._buffer = 0, b""

    def open(self, path: str, baud: int, flow_control: bool) -> "Cable":
        if not self.plugged:
            raise FileNotFoundError(errno.ENOENT, "No such file or directory")
        self.model.transmit()
        self.baudrate, self._buffer = baud, b""
        return self

    def read(self, size: int) -> bytes:
        if len(self._buffer) < size:
            self._clock.sleep(READ_TIMEOUT_S)
            data = self.model.transmit()
            self._buffer += self.damage(data) if self._connects() else b""
        data, self._buffer = self._buffer[:size], self._buffer[size:]
        return data

    def write(self, data: bytes) -> None:
        if self.cts_off:
            self.out_waiting += len(data)
        elif self._connects():
            self.model.receive(data)

    def reset_output_buffer(self) -> None:
        self.out_waiting = 0

    def close(self) -> None:
        self._clock.sleep(CLOSING_WAIT_S * bool(self.out_waiting))
        self.out_waiting = 0

    def _connects(self) -> bool:
        if not self.plugged:
            raise OSError(errno.EIO, "Input/output error")
        return not self.stalled and self.model.baud in (None, self.baudrate)


@contextmanager
def terminal(model: SerialDevice) -> Iterator[tuple[str, Callable[[], None]]]:
    """A pseudo-terminal's path, and the function to keep calling to serve the model on it."""
    import termios
    import tty

    master, slave = os.openpty()
    tty.setraw(slave)
    termios.tcsetwinsize(slave, EMULATOR_WINDOW)
    os.set_blocking(master, False)
    waiting = bytearray()

    def serve() -> None:
        select.select([master], [master] if waiting else [], [], 0.005)
        with suppress(BlockingIOError):
            request = os.read(master, 4096)
            model.receive(request)
        waiting.extend(model.transmit())
        del waiting[: max(0, len(waiting) - FIFO_BYTES)]
        with suppress(BlockingIOError):
            del waiting[: os.write(master, waiting)]

    try:
        yield os.ttyname(slave), serve
    finally:
        os.close(master)
        os.close(slave)
