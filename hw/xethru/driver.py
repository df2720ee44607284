"""The X4 module's driver: manual mode, streaming RF or baseband frames."""

import math
import struct
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hw import tables
from hw.clock import Clock
from hw.errors import BadSetting, DeviceError, InputError, check_ranges
from hw.profile import RadarProfile, range_step_m
from hw.radar import Frame
from hw.seriallink import READ_TIMEOUT_S, OpenPort, SerialRadar, find_port, open_serial
from hw.xethru import wire

USB_IDS = {(0x03EB, 0x2404), (0x03EB, 0x6124)}
START_BAUD = 115_200
SAMPLING_HZ, DECIMATION, PRF_HZ = 23.328e9, 8, 243e6 / 16
BANDS = {3: (7.29e9, 1.4e9), 4: (8.748e9, 1.5e9)}  # Each band has a carrier and a width.
LARGEST_SAMPLE = 1e4  # This is far above full scale, so a larger float has a flipped bit.
FIRST_FRAMES_S = 3.0  # The first frames are watched for this long, to see if a UART keeps up.
COMMAND_S = 1.2  # On the slowest line, an answer waits behind two RF frames.
BAUD_CHANGE_S = 0.6  # The module switches 0.5 s after its acknowledgement.
WHOLE_RATES_HZ = 35  # From this rate up, it truncates the rate, but reads back what was asked.
LONGEST_GAP_S = 60.0
CARRIES_ON = 4  # The next frame confirms a jump of the counter if it is within this many frames.

PING, READY, SAFE_MODE = (struct.pack("<BI", 1, n) for n in (0xEEAAEAAE, 0xAAEEAEEA, 0xFFEEFEEF))
STOP, MANUAL, INITIALISE = b"\x20\x13", b"\x20\x12", b"\x50\x20"
ACK, ERROR, STATUS, FLOAT_REPLY = b"\x10", b"\x20", b"\x30", b"\x11\x12"
# Each parameter's id and layout.
PARAMETERS = {
    "frame_rate_hz": (0x10, "f"),
    "pulses_per_step": (0x11, "I"),
    "iterations": (0x12, "I"),
    "baseband": (0x13, "B"),
    "frame_area": (0x14, "ff"),
    "dac_min": (0x16, "I"),
    "dac_max": (0x17, "I"),
    "range_offset_m": (0x18, "f"),
    "enable": (0x19, "B"),
    "band": (0x20, "B"),
    "power": (0x21, "B"),
}


@dataclass(frozen=True, kw_only=True)
class XethruSettings:
    port: str | None = tables.setting(None, "The serial port.", usual="found on USB")
    baud: int = tables.setting(START_BAUD, "The baud rate. A UART needs 921600.", (9600, 4e6))
    frame_rate_hz: float = tables.setting(
        17.0, "The frames in each second. More pulses in a frame allow fewer.", (2, 2000)
    )
    baseband: bool = tables.setting(True, "Whether the frames are I and Q. If not, they are RF.")
    range_start_m: float = tables.setting(0.2, "The nearest range.", (-1, 100))
    range_end_m: float = tables.setting(
        9.0, "The furthest range, from 0.5 to 9.6 m past the nearest.", (-0.5, 109.6)
    )
    range_offset_m: float = tables.setting(0.18, "The range at which the antennas show.", (-10, 10))
    band: Literal[3, 4] = tables.setting(3, "Band 3 is 7.29 GHz, and band 4 is 8.75 GHz.")
    power: Literal[1, 2, 3] = tables.setting(2, "The transmitter's level.")
    iterations: int = tables.setting(16, "The sweeps in a frame, as a multiple of 4.", (4, 252))
    pulses_per_step: int = tables.setting(300, "The pulses at each step of the DAC.", (1, 65_535))
    dac_min: int = tables.setting(949, "The start of the DAC's sweep.", (0, 2046))
    dac_max: int = tables.setting(1100, "The end of the DAC's sweep, above its start.", (1, 2047))

    def __post_init__(self) -> None:
        tables.check_limits(self)
        check_ranges(
            self,
            range_end_m=(self.range_start_m + 0.5, self.range_start_m + 9.6),
            dac_max=(self.dac_min + 1, 2047),
        )
        if self.iterations % 4:
            raise InputError("iterations must be a multiple of 4")
        pulses = self.iterations * self.pulses_per_step * (self.dac_max - self.dac_min + 1)
        if self.frame_rate_hz > (most_hz := 0.95 * PRF_HZ / pulses):
            text = f"frame_rate_hz must be from 2 to {most_hz:.1f}: for more, lower pulses_per_step"
            raise BadSetting(text, "frame_rate_hz")


def setting(name: str, *values: float) -> bytes:
    number, layout = PARAMETERS[name]
    return b"\x50\x10" + struct.pack(f"<I{layout}", number, *values)


class XethruRadar(SerialRadar[bytes]):
    def __init__(
        self, settings: XethruSettings, clock: Clock, open_port: OpenPort = open_serial
    ) -> None:
        super().__init__(clock, open_port)
        self._settings = settings
        self._counter: int | None = None
        self._elapsed = self._floats = 0
        self._doubted: tuple[int, bytes] | None = None

    def open(self) -> None:
        settings = self._settings
        path = settings.port or find_port(USB_IDS, "XeThru module", "xethru.port")
        self._connect(path, settings.baud, False, wire.Decoder())
        self._greet()
        for mode in (STOP, MANUAL):
            # An X4M03 refuses these, so any answer will do.
            self._ask(wire.encode(mode), _is_verdict, "a change of mode", COMMAND_S)
        self._command(INITIALISE, "initialising")
        for name in (
            "band",
            "power",
            "dac_min",
            "dac_max",
            "iterations",
            "pulses_per_step",
            "baseband",
            "range_offset_m",
        ):
            self._command(setting(name, getattr(settings, name)), name)
        self._command(
            setting("frame_area", settings.range_start_m, settings.range_end_m), "the range"
        )
        start_m = self._get("frame_area")
        self._command(setting("frame_rate_hz", settings.frame_rate_hz), "frame_rate_hz")
        rate_hz = self._get("frame_rate_hz")  # The true rate is not quite what was asked.
        if settings.frame_rate_hz >= WHOLE_RATES_HZ:
            rate_hz = float(math.floor(rate_hz))
        self._floats = self._first_frames(rate_hz)
        self._counter, self._elapsed, self._doubted = None, 0, None
        self.profile = RadarProfile(
            frame_rate_hz=rate_hz,
            samples=self._floats // 2 if settings.baseband else self._floats,
            range_step_m=range_step_m(SAMPLING_HZ / (DECIMATION if settings.baseband else 1)),
            range_start_m=start_m,
            carrier_hz=BANDS[settings.band][0],
            bandwidth_hz=BANDS[settings.band][1],
            iq=settings.baseband,
        )

    def _stop_bytes(self) -> bytes:
        return wire.encode(setting("frame_rate_hz", 0)) + wire.encode(STOP)

    def _greet(self) -> None:
        """A UART is at its starting rate after power-up, and at ours after an earlier run."""
        baud = self._settings.baud
        try:
            answer = self._ping()
        except DeviceError:
            if baud == START_BAUD:
                raise
            with self._using() as port:
                port.baudrate = START_BAUD
            if (answer := self._ping()) == READY:
                self._command(b"\x90\x80" + struct.pack("<I", baud), "the baud rate")
                for _ in self._arrivals(BAUD_CHANGE_S):
                    pass
                with self._using() as port:
                    port.baudrate = baud
                answer = self._ping()
        if answer == SAFE_MODE:
            raise DeviceError(
                "the module is in safe mode: power it off and on, and else flash its firmware again"
            )

    def _ping(self) -> bytes:
        return self._ask(wire.encode(PING), (READY, SAFE_MODE).__contains__, "a ping")

    def _first_frames(self, rate_hz: float) -> int:
        """The number of floats in a frame.

        It also checks for gaps, the only sign of a slow UART.
        """
        baud, counters, first_s = self._settings.baud, list[int](), None
        for frame in filter(_is_frame, self._arrivals(FIRST_FRAMES_S)):
            _, _, counter, floats = wire.FLOATS.unpack_from(frame)
            bits, first_s = 10 * (wire.PREAMBLE_BYTES + len(frame)), first_s or self._clock.now()
            could_carry = baud * (self._clock.now() - first_s + 2 * READ_TIMEOUT_S)
            if bits * rate_hz <= baud or bits * len(counters) > could_carry:
                return int(floats)
            counters.append(counter)
            if sum(1 < (b - a) % 2**32 < rate_hz for a, b in pairwise(counters)) >= 2:
                raise DeviceError(
                    f"the module skips frames, which on a UART need {bits * rate_hz:,.0f} baud: "
                    "raise xethru.baud, or lower xethru.frame_rate_hz or the range"
                )
        if first_s is None:
            raise DeviceError(f"{self._path} sends no whole frame: check the cable and its power")
        return int(floats)

    def _command(self, payload: bytes, what: str) -> None:
        reply = self._ask(wire.encode(payload), _is_verdict, what, COMMAND_S)
        if reply != ACK:
            code = int.from_bytes(reply[1:], "little")
            raise DeviceError(
                f"the module refuses {what} (error {code:#x}): check the [xethru] table"
            )

    def _get(self, name: str) -> float:
        """The first value of a float parameter."""
        number = struct.pack("<I", PARAMETERS[name][0])

        def is_reply(reply: bytes) -> bool:
            return reply.startswith(FLOAT_REPLY + number) and len(reply) >= 18

        reply = self._ask(
            wire.encode(b"\x50\x11" + number), is_reply, f"a request for {name}", COMMAND_S
        )
        return float(struct.unpack_from("<f", reply, 14)[0])

    def _frame(self, packet: bytes) -> Frame | None:
        if packet[:1] == STATUS and len(packet) == 5:
            raise DeviceError("the module was reset: check its power")
        if not _is_frame(packet) or len(packet) != wire.FLOATS.size + 4 * self._floats:
            return None
        counter, samples = wire.FLOATS.unpack_from(packet)[2], self._samples(packet)
        step = 1 if self._counter is None else (counter - self._counter) % 2**32
        # Nothing guards the counter, so a jump is believed only if the next frame carries it on.
        doubted, self._doubted = self._doubted, None
        if (step != 1 or self._counter is None) and not (doubted and doubted[1] is packet):
            if doubted and 0 < (counter - doubted[0]) % 2**32 <= CARRIES_ON:
                self._doubted = doubted
                self._packets.extendleft([packet, doubted[1]])
            else:
                self._doubted = counter, packet
            return None
        if not 0 < step < LONGEST_GAP_S * self.profile.frame_rate_hz:
            raise DeviceError(
                "the module's frame counter jumped, as after a reset: check its power"
            )
        self._counter, self._elapsed = counter, self._elapsed + step
        self.lost_frames += step - 1 + (samples is None)
        return (
            None if samples is None else Frame(self._elapsed / self.profile.frame_rate_hz, samples)
        )

    def _samples(self, packet: bytes) -> NDArray[Any] | None:
        values = np.frombuffer(packet, "<f4", offset=wire.FLOATS.size)
        if not (np.abs(values) < LARGEST_SAMPLE).all():
            return None
        return (
            values.reshape(2, -1).T.copy().view(np.complex64)[:, 0] if self.profile.iq else values
        )


def _is_verdict(reply: bytes) -> bool:
    return reply == ACK or (reply[:1] == ERROR and len(reply) == 5)


def _is_frame(packet: bytes) -> bool:
    return packet[:2] == wire.FLOAT_DATA and len(packet) > wire.FLOATS.size
