"""The sampler's driver: the exchange that starts it, and passes interleaved into frames."""

from dataclasses import dataclass
from typing import Literal

from hw.clock import Clock
from hw.errors import DeviceError, InputError
from hw.profile import LIGHT_M_S, MAX_FRAME_RATE_HZ, RadarProfile
from hw.radar import Frame
from hw.sampler import wire
from hw.sampler.wire import Description, Kind, Packet
from hw.seriallink import OpenPort, SerialRadar, open_serial
from hw.tables import check_limits, setting


@dataclass(frozen=True, kw_only=True)
class SamplerSettings:
    port: str = setting("/dev/ttyUSB0", "The serial port.")
    baud: int = setting(3_000_000, "The baud rate.", (9600, 1e9))
    flow_control: bool = setting(False, "Whether RTS and CTS are wired.")
    frame_rate_hz: float | None = setting(
        None, "The frames in each second.", (2, MAX_FRAME_RATE_HZ), usual="the device's"
    )
    bits: Literal[12, 16] | None = setting(None, "The size of a sample.", usual="the device's")

    def __post_init__(self) -> None:
        check_limits(self)


class SamplerRadar(SerialRadar[Packet]):
    def __init__(
        self, settings: SamplerSettings, clock: Clock, open_port: OpenPort = open_serial
    ) -> None:
        super().__init__(clock, open_port)
        self._settings = settings
        self._passes: dict[int, bytes] = {}
        # These are the number and the microseconds of the frame that is being received.
        self._stamp: tuple[int, int] | None = None
        self._time_us = 0

    def open(self) -> None:
        settings = self._settings
        self._connect(settings.port, settings.baud, settings.flow_control, wire.Decoder())
        self._command(Packet(Kind.STOP))
        offered = self._describe()
        rate_mhz = round(1000 * (settings.frame_rate_hz or 0)) or offered.frame_rate_mhz
        self._command(
            Packet(Kind.CONFIGURE, wire.CONFIGURATION.pack(rate_mhz, settings.bits or offered.bits))
        )
        self._device = device = self._describe()
        if device.baud > settings.baud:
            raise DeviceError(
                f"the sampler's stream needs {device.baud:,.0f} baud: raise sampler.baud, "
                "or lower sampler.frame_rate_hz or sampler.bits"
            )
        try:
            self.profile = RadarProfile(
                frame_rate_hz=device.frame_rate_mhz / 1000,
                samples=device.samples,
                range_step_m=device.interval_fs * 1e-15 * LIGHT_M_S / 2,
                range_start_m=device.delay_ps * 1e-12 * LIGHT_M_S / 2,
                carrier_hz=device.carrier_khz * 1e3 or None,
                bandwidth_hz=device.bandwidth_khz * 1e3 or None,
                sampler_phases=device.passes,
            )
        except InputError as error:
            raise DeviceError(f"the sampler describes itself wrongly: {error}") from None
        self._passes, self._stamp, self._time_us = {}, None, 0
        self._command(Packet(Kind.START))

    def _stop_bytes(self) -> bytes:
        return wire.encode(Packet(Kind.STOP))

    def _command(self, packet: Packet) -> None:
        name = Kind(packet.kind).name

        def is_ack(reply: Packet) -> bool:
            return reply.kind == Kind.ACK and reply.payload[:1] == bytes([packet.kind])

        reply = self._ask(wire.encode(packet), is_ack, name)
        if reply.version != wire.VERSION:
            raise DeviceError(
                f"the sampler speaks protocol {reply.version}, not {wire.VERSION}: update one side"
            )
        if reply.payload[1:2] != b"\0":
            raise DeviceError(
                f"the sampler refuses {name}: check sampler.frame_rate_hz and sampler.bits"
            )

    def _describe(self) -> Description:
        request = wire.encode(Packet(Kind.DESCRIBE))
        payload = self._ask(
            request, lambda reply: reply.kind == Kind.DESCRIPTION, "DESCRIBE"
        ).payload
        device = Description(
            *wire.DESCRIPTION.unpack_from(payload.ljust(wire.DESCRIPTION.size, b"\0"))
        )
        if not (
            device.passes and device.bits in (12, 16) and device.pass_bytes <= wire.MAX_PAYLOAD
        ):
            raise DeviceError(f"the sampler describes itself wrongly: {device}")
        return device

    def _frame(self, packet: Packet) -> Frame | None:
        device = self._device
        if packet.kind == Kind.BOOT:
            raise DeviceError("the sampler was reset: check its power")
        if packet.kind != Kind.PASS or len(packet.payload) != device.pass_bytes:
            return None
        number, index, time_us = wire.PASS_HEADER.unpack_from(packet.payload)
        if (number, time_us) != self._stamp:
            self._begin(number, time_us)
        if index < device.passes:
            self._passes[index] = packet.payload[wire.PASS_HEADER.size :]
        if len(self._passes) < device.passes:
            return None
        data = b"".join(self._passes[index] for index in range(device.passes))
        self._passes = {}
        samples = wire.unpack_samples(data, device.bits).reshape(device.passes, -1).T.ravel()
        return Frame(self._time_us / 1e6, samples[: device.samples])

    def _begin(self, number: int, time_us: int) -> None:
        """Start on a new frame. Both of the device's counters wrap."""
        if self._stamp:
            frames, step_us = (number - self._stamp[0]) % 2**16, (time_us - self._stamp[1]) % 2**32
            if not 0.5 < step_us / 1e6 * self.profile.frame_rate_hz / (frames or 2**16) < 2:
                raise DeviceError(
                    "the sampler's counters jumped, as after a reset: check its power"
                )
            self.lost_frames += frames - 1 + bool(self._passes)
            self._time_us += step_us
        self._stamp, self._passes = (number, time_us), {}
