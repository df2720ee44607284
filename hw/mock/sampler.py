"""A sampler that follows docs/sampler-protocol.md. It shares no code with the driver."""

import struct
import zlib
from binascii import crc_hqx
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.clock import Clock
from hw.errors import InputError
from hw.mock.scene import Scene
from hw.mock.serial import SerialModel
from hw.profile import LIGHT_M_S

OK, UNKNOWN, BAD_VALUE, BUSY, BAD_VERSION = range(5)
COUNTS_PER_UNIT = {12: 0.6, 16: 6.0}


def packet(kind: int, payload: bytes = b"") -> bytes:
    head = struct.pack("<BBBBH", 0xA5, 0x5A, 1, kind, len(payload))
    return (
        head
        + struct.pack("<H", crc_hqx(head, 0xFFFF))
        + payload
        + struct.pack("<I", zlib.crc32(payload))
    )


class SamplerModel(SerialModel):
    """Its counters start at `first_frame` and `first_us`, so that a test can make them wrap."""

    def __init__(self, scene: Scene, clock: Clock, first_frame: int = 0, first_us: int = 0) -> None:
        super().__init__(scene, clock)
        if scene.profile.kind != "rf":
            raise InputError("the sampler's model needs a scene whose radar gives RF frames")
        self._first = first_frame, first_us
        self.reset()

    def reset(self) -> None:
        self.profile, self._bits = self._scene.profile, 16
        self._in, self.streaming = b"", False
        self._out += packet(0x83)

    def receive(self, data: bytes) -> None:
        self._in += data
        while len(self._in) >= 12:
            sync, version, kind, length, check = struct.unpack_from("<HBBHH", self._in)
            if sync != 0x5AA5 or check != crc_hqx(self._in[:6], 0xFFFF) or length > 64:
                self._in = self._in[1:]
            elif len(self._in) < 12 + length:
                return
            else:
                payload, trailer = self._in[8 : 8 + length], self._in[8 + length : 12 + length]
                self._in = self._in[12 + length :]
                if trailer == struct.pack("<I", zlib.crc32(payload)):
                    status = self._obey(kind, payload) if version == 1 else BAD_VERSION
                    if status is not None:
                        self._out += packet(0x82, bytes([kind, status]))

    def _obey(self, kind: int, payload: bytes) -> int | None:
        profile = self.profile
        if kind not in (1, 2, 3, 4):
            return UNKNOWN
        if len(payload) != (5 if kind == 2 else 0):
            return BAD_VALUE
        if kind == 1:
            step_s, start_s = (
                2 * m / LIGHT_M_S for m in (profile.range_step_m or 0, profile.range_start_m)
            )
            figures = (
                1e3 * profile.frame_rate_hz,
                1e15 * step_s,
                1e12 * start_s,
                (profile.carrier_hz or 0) / 1e3,
                (profile.bandwidth_hz or 0) / 1e3,
            )
            shape = struct.pack("<HHB", profile.samples, profile.sampler_phases, self._bits)
            self._out += packet(0x81, shape + struct.pack("<IIiII", *map(round, figures)))
            return None
        if kind == 2:
            rate_mhz, bits = struct.unpack("<IB", payload)
            if self.streaming:
                return BUSY
            if (
                bits not in (12, 16)
                or not 2 <= rate_mhz / 1000 <= self._scene.profile.frame_rate_hz + 1e-3
            ):
                return BAD_VALUE
            self.profile, self._bits = replace(profile, frame_rate_hz=rate_mhz / 1000), bits
        elif kind == 3:
            self._stream(profile)
        else:
            self.streaming = False
        return OK

    def _send_frame(self, number: int, frame: NDArray[Any]) -> None:
        passes, top = self.profile.sampler_phases, 2 ** (self._bits - 1)
        counts = np.clip(np.round(frame * COUNTS_PER_UNIT[self._bits]), -top, top - 1).astype("<i2")
        rows = np.pad(counts, (0, -len(counts) % (2 * passes))).reshape(-1, passes).T.copy()
        if self._bits == 12:
            words = (rows[:, ::2] & 0xFFF).astype("<u4") | (rows[:, 1::2] & 0xFFF).astype(
                "<u4"
            ) << 12
            rows = words.view(np.uint8).reshape(passes, -1, 4)[..., :3]
        time_us = (self._first[1] + round(1e6 * number / self.profile.frame_rate_hz)) % 2**32
        for index, row in enumerate(rows):
            head = struct.pack("<HHI", (self._first[0] + number) % 2**16, index, time_us)
            self._out += packet(0x90, head + row.tobytes())
