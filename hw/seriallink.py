"""What the serial radars share: the port with its many ways to fail, and request and reply."""

import errno
import os
import sys
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Generic, Protocol, TypeVar

from hw.clock import Clock
from hw.errors import DeviceError
from hw.radar import Frame, Radar

P = TypeVar("P")

READ_TIMEOUT_S = 0.02
READ_BYTES = 4096
REPLY_S, TRIES = 0.3, 3
DRAIN_S = 0.1
# A serial port has no window. `lifesign emulate` gives its pseudo-terminal one of these rows and
# columns, so that a driver can tell the emulator from a radar without a change to the protocol.
EMULATOR_WINDOW = (0x4C53, 0x454D)

if sys.platform == "win32":
    _PORT_ERRORS: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _PORT_ERRORS = (OSError, ValueError, termios.error)


class Port(Protocol):
    """The part of pyserial in use. `read` gives up after READ_TIMEOUT_S."""

    baudrate: int

    @property
    def out_waiting(self) -> int: ...
    def reset_output_buffer(self) -> None: ...
    def read(self, size: int) -> bytes: ...
    def write(self, data: bytes) -> object: ...
    def close(self) -> None: ...


OpenPort = Callable[[str, int, bool], Port]


def open_serial(path: str, baud: int, flow_control: bool) -> Port:
    import serial

    port: Any = serial.Serial(
        path,
        baud,
        timeout=READ_TIMEOUT_S,
        write_timeout=REPLY_S,
        rtscts=flow_control,
        exclusive=True,
    )
    return port  # type: ignore[no-any-return]


def find_port(usb_ids: Container[tuple[int, int]], what: str, setting: str) -> str:
    """The port of the one device with any of these vendor and product IDs."""
    from serial.tools import list_ports

    ports = [port.device for port in list_ports.comports() if (port.vid, port.pid) in usb_ids]
    if not ports:
        raise DeviceError(f"no {what} is on USB: plug one in, or set {setting}")
    if len(ports) > 1:
        raise DeviceError(f"more than one {what} is on USB: unplug all but one, or set {setting}")
    return ports[0]


def _is_emulator(port: Any) -> bool:
    try:
        columns, rows = os.get_terminal_size(port.fileno())
    except (AttributeError, *_PORT_ERRORS):
        return False
    return (rows, columns) == EMULATOR_WINDOW


@contextmanager
def _explained(path: str, opening: bool) -> Iterator[None]:
    try:
        yield
    except _PORT_ERRORS as error:
        number = getattr(error, "errno", None) if opening else None
        if number == errno.ENOENT:
            mend = "is not there: plug the radar in, and look in /dev/serial/by-id"
        elif number == errno.EACCES:
            mend = "may not be opened: add this user to the group dialout, and log in again"
        elif number in (errno.EBUSY, errno.EAGAIN):
            mend = "is busy: stop the lifesign service, or whatever else has it open"
        elif opening:
            mend = f"cannot be set up ({error}): is it a serial port that takes this baud rate?"
        else:
            mend = f"stopped working ({error}): check the cable"
        raise DeviceError(f"{path} {mend}") from None


class SerialRadar(Radar, Generic[P]):
    """A radar that speaks in packets of type P."""

    def __init__(self, clock: Clock, open_port: OpenPort) -> None:
        self._clock, self._open_port = clock, open_port
        self._port: Port | None = None
        self._path = ""
        self._packets: deque[P] = deque()
        self._decode: Callable[[bytes], list[P]]

    @abstractmethod
    def _frame(self, packet: P) -> Frame | None:
        """The frame that this packet completes, if any."""

    @abstractmethod
    def _stop_bytes(self) -> bytes:
        """What switches the transmitter off."""

    def read(self, timeout_s: float) -> Frame | None:
        return next(filter(None, map(self._frame, self._arrivals(timeout_s))), None)

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(*_PORT_ERRORS):
                port.write(self._stop_bytes())
            with suppress(*_PORT_ERRORS):
                until_s = self._clock.now() + DRAIN_S
                while port.out_waiting and self._clock.now() < until_s:
                    self._clock.sleep(0.005)
                if port.out_waiting:  # CTS is held off, and the kernel would wait 30 s for it.
                    port.reset_output_buffer()
            with suppress(*_PORT_ERRORS):
                port.close()

    def _connect(
        self, path: str, baud: int, flow_control: bool, decode: Callable[[bytes], list[P]]
    ) -> None:
        self.close()
        self._path, self._decode = path, decode
        self._packets.clear()
        with _explained(path, opening=True):
            self._port = self._open_port(path, baud, flow_control)
        self.is_simulated |= _is_emulator(self._port)

    @contextmanager
    def _using(self) -> Iterator[Port]:
        if self._port is None:
            raise DeviceError("the radar is not open")
        with _explained(self._path, opening=False):
            yield self._port

    def _arrivals(self, timeout_s: float) -> Iterator[P]:
        until_s = self._clock.now() + timeout_s
        while True:
            while self._packets:
                yield self._packets.popleft()
            if self._clock.now() >= until_s:
                return
            with self._using() as port:
                data = port.read(READ_BYTES)
            self._packets.extend(self._decode(data))

    def _ask(
        self, request: bytes, is_reply: Callable[[P], bool], what: str, wait_s: float = REPLY_S
    ) -> P:
        """Send until answered. Other packets are passed over: the device may be streaming."""
        for _ in range(TRIES):
            with self._using() as port:
                port.write(request)
            for reply in filter(is_reply, self._arrivals(wait_s)):
                return reply
        raise DeviceError(
            f"{self._path} does not answer {what}: check the power, the port and the baud rate"
        )
