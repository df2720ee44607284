"""An X4 module, from Novelda's protocol notes. It shares no code with the driver."""

import math
import struct
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.clock import Clock
from hw.mock.scene import Scene
from hw.mock.serial import SerialModel
from hw.profile import RadarProfile, range_step_m

UNKNOWN, BAD_CHECKSUM, FAILED = 1, 2, 0x21
RATE_ERROR = 17.049 / 17  # A real module runs this fast when it is asked for 17.
# From this rate up, the firmware truncates the rate, but reads back what was asked.
WHOLE_RATES_HZ = 35
BAUD_DELAY_S = 0.5
FULL_SCALE_PER_UNIT = 1e-5
# Each parameter's layout, default and limits.
PARAMETERS: dict[int, tuple[str, tuple[float, ...], float, float]] = {
    0x10: ("<f", (0,), 0, 1000),
    0x11: ("<I", (300,), 1, 65_535),
    0x12: ("<I", (16,), 1, 255),
    0x13: ("<B", (0,), 0, 1),
    0x14: ("<ff", (-0.5, 5), -20, 200),
    0x16: ("<I", (949,), 0, 2047),
    0x17: ("<I", (1100,), 0, 2047),
    0x18: ("<f", (0,), -20, 20),
    0x19: ("<B", (1,), 0, 1),
    0x20: ("<B", (3,), 3, 4),
    0x21: ("<B", (2,), 0, 3),
}


class XethruModel(SerialModel):
    """With `uart`, it hears only its own baud rate, and skips the frames for which its two
    buffers have no room."""

    def __init__(
        self, scene: Scene, clock: Clock, first_frame: int = 1, uart: bool = False
    ) -> None:
        super().__init__(scene, clock)
        self._first_frame, self._uart = first_frame, uart
        # This is the next baud rate, and the time when it takes over.
        self._next_baud: tuple[float, int] | None = None
        # Each packet is listed with the time when it will have been sent.
        self._line: deque[tuple[float, bytes]] = deque()
        self.is_safe_mode = False
        self.reset()

    def reset(self) -> None:
        self.values = {number: entry[1] for number, entry in PARAMETERS.items()}
        self.baud = 115_200 if self._uart else None
        self._manual = self.streaming = self._escaped = False
        self._body: bytearray | None = None
        for status in (0x10, 0x11):
            self._send(b"\x30" + struct.pack("<I", status))

    def receive(self, data: bytes) -> None:
        for byte in data:
            if byte == 0x7D and not self._escaped:
                self._body = bytearray()
            elif self._body is None:
                continue
            elif self._escaped or byte not in (0x7E, 0x7F):
                self._body.append(byte)
                self._escaped = False
            elif byte == 0x7F:
                self._escaped = True
            else:
                body, self._body = bytes(self._body), None
                is_whole = body and np.bitwise_xor.reduce(list(body)) == 0x7D
                self._send(self._answer(body[:-1]) if is_whole else _error(BAD_CHECKSUM))

    def transmit(self) -> bytes:
        data, now_s = super().transmit(), self._clock.now()
        while self._line and self._line[0][0] <= now_s:
            data += self._line.popleft()[1]
        if self._next_baud and now_s >= self._next_baud[0]:
            self.baud, self._next_baud = self._next_baud[1], None
        return data

    def _queue(self, packet: bytes, at_s: float) -> None:
        if self.baud:
            start_s = max(at_s, self._line[-1][0]) if self._line else at_s
            self._line.append((start_s + 10 * len(packet) / self.baud, packet))
        else:
            self._out += packet

    def _send(self, payload: bytes) -> None:
        packet = b"\x7d"
        for byte in (*payload, int(np.bitwise_xor.reduce([0x7D, *payload]))):
            packet += bytes([0x7F, byte] if byte in (0x7D, 0x7E, 0x7F) else [byte])
        self._queue(packet + b"\x7e", self._clock.now())

    def _answer(self, request: bytes) -> bytes:
        number = int.from_bytes(request[2:6], "little")
        if request == b"\x01\xae\xea\xaa\xee":
            return b"\x01\xef\xfe\xee\xff" if self.is_safe_mode else b"\x01\xea\xae\xee\xaa"
        if request in (b"\x20\x12", b"\x20\x13"):
            self._manual, self.streaming = request[1] == 0x12, False
        elif request[:2] == b"\x90\x80" and 9600 <= number <= 4_000_000:
            self._next_baud = (self._clock.now() + BAUD_DELAY_S, number) if self._uart else None
        elif request[:1] == b"\x50" and not self._manual:
            return _error(FAILED)
        elif request == b"\x50\x20":
            self.values |= {n: PARAMETERS[n][1] for n in (0x18, 0x20, 0x21)}
        elif request[:2] == b"\x50\x11" and "f" in PARAMETERS.get(number, ("",))[0]:
            values = self.values[number]
            return b"\x11\x12" + struct.pack(
                f"<III{len(values)}fB", number, 0, len(values), *values, 4
            )
        elif request[:2] == b"\x50\x10" and number in PARAMETERS:
            return self._set(number, request[6:])
        else:
            return _error(UNKNOWN)
        return b"\x10"

    def _set(self, number: int, data: bytes) -> bytes:
        layout, _, low, high = PARAMETERS[number]
        values = (
            struct.unpack(layout, data) if len(data) == struct.calcsize(layout) else (math.nan,)
        )
        if not all(low <= value <= high for value in values) or (number == 0x12 and values[0] % 4):
            return _error(FAILED)
        if number == 0x14:  # The chip can start a frame only on a whole baseband bin.
            bin_m = range_step_m(23.328e9 / 8)
            values = (math.floor(values[0] / bin_m) * bin_m, values[1])
        if number == 0x10:
            pulses = self.values[0x11][0] * self.values[0x12][0]
            if (
                values[0] * pulses * (self.values[0x17][0] - self.values[0x16][0] + 1)
                > 0.95 * 243e6 / 16
            ):
                return _error(FAILED)
            rate_hz, self.streaming = float(math.floor(values[0])), False
            if rate_hz < WHOLE_RATES_HZ:
                values = (rate_hz := values[0] * RATE_ERROR,)
            if rate_hz:
                self._stream(self._profile(rate_hz))
        self.values[number] = values
        return b"\x10"

    def _profile(self, rate_hz: float) -> RadarProfile:
        (start_m, end_m), is_baseband = self.values[0x14], bool(self.values[0x13][0])
        step_m = range_step_m(23.328e9 / (8 if is_baseband else 1))
        return RadarProfile(
            frame_rate_hz=rate_hz,
            samples=min(math.ceil((end_m - start_m) / step_m), 188 if is_baseband else 1536),
            range_step_m=step_m,
            range_start_m=start_m,
            carrier_hz=7.29e9 if self.values[0x20][0] == 3 else 8.748e9,
            bandwidth_hz=1.4e9,
            iq=is_baseband,
        )

    def _send_frame(self, number: int, frame: NDArray[Any]) -> None:
        parts = np.concatenate([frame.real, frame.imag]) if np.iscomplexobj(frame) else frame
        floats = (parts * FULL_SCALE_PER_UNIT).astype("<f4").tobytes()
        payload = (
            b"\xa0\x12"
            + struct.pack("<III", 0, (self._first_frame + number) % 2**32, len(parts))
            + floats
        )
        assert self._live
        at_s = self._live.start_s + number / self._live.profile.frame_rate_hz
        if sum(until_s > at_s and packet[0] == 0x7C for until_s, packet in self._line) < 2:
            self._queue(b"\x7c" * 4 + struct.pack("<IB", len(payload), 0) + payload, at_s)


def _error(code: int) -> bytes:
    return b"\x20" + struct.pack("<I", code)
