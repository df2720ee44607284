"""An NVA6100 at the level of SPI transfers. It shares no code or table with the driver.

Where the real chip's behaviour is unknown, the model refuses the transfer.
"""

import errno
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.clock import Clock
from hw.mock.scene import Scene
from hw.mock.serial import LiveScene
from hw.profile import LIGHT_M_S, RadarProfile, range_step_m

_ONE_BYTE = bytes.fromhex("22 23 26 27 38 40 41 42 50 60 61 62 6A 6C 6D 6F 70 71 75")
_TWO_BYTES = (0x21, *range(0x32, 0x38), *range(0x39, 0x3F), 0x58, *range(0x64, 0x6A), 0x6B, 0x6E)
WRITABLE = dict.fromkeys(_ONE_BYTE, 1) | dict.fromkeys(_TWO_BYTES, 2) | {0x30: 4, 0x31: 4}
LIMITS = {0x22: 1, 0x39: 8191, 0x3A: 8191, 0x6B: 351, 0x6C: 63, 0x6D: 63}
# The -10 dB edges in MHz, by the value of PGCtrl.
BANDS = {
    0x40: (435, 3165),
    0x42: (450, 3555),
    0x44: (485, 4065),
    0x80: (660, 7145),
    0x82: (845, 9550),
    0x84: (1060, 10410),
}
GAIN_LEVELS = {7: 1, 3: 2, 5: 3, 1: 4, 6: 5, 2: 6, 4: 7}
BASELINE = 4400.0
DAC_PER_UNIT, GAIN_STEP = 0.5, 1.5  # These are assumed, because the real gains are not published.
GIL_RELEASES = 4  # py-spidev releases the GIL this often in each xfer2.
SCENE_HZ, SCENE_M = 60.0, 10.0


class Violation(AssertionError):
    """The driver did something that no source of facts about the chip supports."""


class Nva6100Model:
    """Stands in for spidev. The attributes set first are faults and props for tests."""

    def __init__(self, scene: Scene, clock: Clock) -> None:
        self.stuck_at: int | None = None  # An absent chip reads as this byte.
        self.times_out = self.hangs = False
        self.busy_share = 0.0  # Another Python thread computes for this share of each second.
        self.spikes = 0  # This many counters of each sweep are spoilt.
        self.reflector_m: float | None = None
        self.sampling_hz, self.reference_s = (35.3e9, 17.7e9), 2.93e-9
        self.coarse_s, self.medium_s = 1.26e-9, 42e-12
        self.mode, self.max_speed_hz = 3, 125_000_000
        self._scene, self._clock, self._rng = scene, clock, np.random.default_rng(scene.seed)
        self._live: LiveScene | None = None
        self._echo: NDArray[Any] = np.zeros(1)
        self.reset()

    def reset(self) -> None:
        """The power-on values are unknown, so here they are random."""
        self.registers = {a: int.from_bytes(self._rng.bytes(n), "big") for a, n in WRITABLE.items()}
        self._unwritten = set(WRITABLE)
        self._counters = np.zeros(512)
        self._buffer, self._cursor, self._busy_until_s = self._rng.bytes(2048), 0, 0.0

    @property
    def transmitting(self) -> bool:
        return self.registers[0x50] >> 6 in (1, 2)

    def open(self, path: str) -> "Nva6100Model":
        self.mode, self.max_speed_hz = 3, 125_000_000
        return self

    def close(self) -> None:
        pass

    def xfer2(self, data: bytes) -> list[int]:
        # Each time, the driver must wait to get the GIL back.
        if self._clock.now() % 1 < self.busy_share:
            self._clock.sleep(GIL_RELEASES * sys.getswitchinterval())
        if self.times_out:
            raise TimeoutError(errno.ETIMEDOUT, "Connection timed out")
        if self.mode != 0 or self.max_speed_hz > 50e6 or len(data) != 2 + (data[1] & 0x7F):
            raise Violation(f"mode {self.mode}, {self.max_speed_hz} Hz, {data[:4].hex()}")
        if self.stuck_at is not None:
            return [self.stuck_at] * len(data)
        address, size = data[0] & 0x7F, len(data) - 2
        if data[0] & 0x80:
            self._write(address, data[2:])
            return [0] * len(data)
        return [0, 0, *self._read(address, size, continued=bool(data[1] & 0x80))]

    def _sweeping(self) -> bool:
        return self._clock.now() < self._busy_until_s

    def _read(self, address: int, size: int, continued: bool) -> bytes:
        if address == 0x20:
            start = self._cursor if continued else 0
            self._cursor = start + size
            if self._cursor <= 2048:
                return self._buffer[start : self._cursor]
        fixed = {0x02: 0x0306, 0x47: 0xE000 * self._sweeping() | 0x0155}
        if continued or size != (2 if address in fixed else WRITABLE.get(address)):
            raise Violation(f"a read of {size} bytes at {address:#x}")
        return (fixed | self.registers)[address].to_bytes(size, "big")

    def _write(self, address: int, data: bytes) -> None:
        value = int.from_bytes(data, "big")
        if len(data) == WRITABLE.get(address) and value <= LIMITS.get(address, value):
            self.registers[address] = value
            self._unwritten.discard(address)
        elif data or address not in (0x24, 0x25, 0x43, 0x44):
            raise Violation(f"a write of {data.hex()} at {address:#x}")
        elif address == 0x44:
            self._busy_until_s = 0.0
        elif self._sweeping():
            raise Violation(f"strobe {address:#x} during a sweep")
        elif address == 0x24:
            self._buffer = self._counters.astype(">u4").tobytes()
        elif address == 0x25:
            self._counters = np.zeros(512)
        elif not self._unwritten:  # With random settings, a sweep counts nothing useful.
            self._sweep()

    def _sweep(self) -> None:
        r = self.registers
        if (
            r[0x21] != 0x0F80
            or r[0x30] != r[0x31]
            or not r[0x58] >> 15
            or r[0x23] & 2
            or r[0x39] < r[0x3A]
        ):
            raise Violation("a sweep with the read-out, focus, DAC or thresholder set wrongly")
        steps, repeats = (r[0x39] - r[0x3A]) // r[0x3B] + 1, r[0x3C] * r[0x31]
        seconds = steps * repeats / (100e6 / 2 ** (r[0x60] >> 1 & 7))
        self._busy_until_s = (
            np.inf if self.hangs or not r[0x60] & 0x10 else self._clock.now() + seconds
        )
        gain = DAC_PER_UNIT * GAIN_STEP ** (GAIN_LEVELS[r[0x27] >> 2 & 7] - 5)
        level = BASELINE + gain * self._window() + self._rng.normal(0, 0.1, 512)
        self._counters += np.clip(
            np.round((level - r[0x3A]) * repeats / r[0x3B]), 0, steps * repeats
        )
        self._counters[self._rng.choice(512, self.spikes, replace=False)] = 2**31

    def _window(self) -> NDArray[Any]:
        """The scene as the 512 samplers see it at the present delay."""
        if not self.transmitting:
            return np.zeros(512)
        low_hz, high_hz = (1e6 * edge for edge in BANDS[self.registers[0x50]])
        step_m = range_step_m(self.sampling_hz[self.registers[0x22]])
        profile = RadarProfile(
            frame_rate_hz=SCENE_HZ,
            samples=round(SCENE_M / step_m),
            range_step_m=step_m,
            carrier_hz=(low_hz + high_hz) / 2,
            bandwidth_hz=high_hz - low_hz,
        )
        if self._live is None or self._live.profile != profile:
            self._live = LiveScene(self._scene, profile, self._clock.now())
        for _, frame in self._live.until(self._clock.now()):
            self._echo = frame
        delay_s = self.registers[0x6B] * self.coarse_s + self.registers[0x6C] * self.medium_s
        ranges_m = (delay_s - self.reference_s) * LIGHT_M_S / 2 + step_m * np.arange(512)
        window = np.interp(ranges_m, profile.ranges_m[: len(self._echo)], self._echo, 0, 0)
        if self.reflector_m is not None:
            offset_m = ranges_m - self.reflector_m
            window += (
                400
                * np.exp(-0.5 * (offset_m / profile.pulse_width_m) ** 2)
                * np.cos(profile.wavenumber * offset_m)
            )
        return np.asarray(window)
