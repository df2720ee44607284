"""The NVA6100's driver: pipelined sweeps over one or more 2 m windows, stitched into frames."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hw.clock import Clock
from hw.errors import BadSetting, DeviceError, InputError
from hw.nva6100 import registers as chip
from hw.nva6100.bus import Bus, OpenSpi, open_spidev, writing
from hw.nva6100.settings import Calibration, Nva6100Settings
from hw.nva6100.sweep import Sweep, window_around
from hw.profile import LIGHT_M_S, RadarProfile, range_step_m
from hw.radar import Frame, Radar

Taps = tuple[int, int]

OVERLAP = 8  # Windows share this many samples, because their delays come in steps.
SWEEP_SHARE = 0.6  # A sweep is planned to take this share of its time slot.
READOUT_BITS = 8 * 2082
POLL_S, SWEEP_TIMEOUT_S = 0.0005, 0.5
# With more than this clipped for this long, the DAC window is chosen again.
CLIPPED_SHARE, CLIPPED_S = 0.002, 2.0
CLIPPING_CHECK_S = 0.25
LATCH = (writing("latch"),)


@lru_cache(maxsize=64)
def _starting(taps: Taps) -> tuple[bytes, ...]:
    """The commands that start a sweep at this delay."""
    delay = writing("coarse", taps[0]), writing("medium", taps[1])
    return *delay, writing("reset_counters"), writing("start_sweep")


class Nva6100Radar(Radar):
    def __init__(
        self,
        settings: Nva6100Settings,
        calibration: Calibration,
        clock: Clock,
        open_spi: OpenSpi = open_spidev,
    ) -> None:
        self._settings, self._clock, self._open_spi = settings, clock, open_spi
        self._opened: Bus | None = None
        self._plan(calibration)

    def _plan(self, calibration: Calibration) -> None:
        """Each window's delay, and where its samples fall in the frame."""
        settings = self._settings
        if calibration.sampling_hz and calibration.rate_setting != settings.rate_setting:
            raise InputError(
                "the calibration is for the other rate_setting: run lifesign calibrate"
            )
        sampling_hz = calibration.sampling_hz or chip.SAMPLING_HZ[settings.rate_setting]
        step_m, advance = range_step_m(sampling_hz), chip.SAMPLERS - OVERLAP
        count = max(
            1,
            math.ceil(
                ((settings.range_end_m - settings.range_start_m) / step_m - OVERLAP) / advance
            ),
        )
        first_s = calibration.reference_delay_s + 2 * settings.range_start_m / LIGHT_M_S
        self.windows = [calibration.taps(first_s + k * advance / sampling_hz) for k in range(count)]
        delays_s = [calibration.delay_s(*taps) for taps in self.windows]
        starts = [round((delay_s - delays_s[0]) * sampling_hz) for delay_s in delays_s]
        # Where two windows overlap, the later is used.
        place = np.arange(starts[-1] + chip.SAMPLERS)
        window = np.searchsorted(starts, place, "right") - 1
        self._order = window * chip.SAMPLERS + place - np.take(starts, window)
        self._slot_s = 1 / (settings.frame_rate_hz * count)
        if (readout_s := READOUT_BITS / settings.spi_hz) > self._slot_s:
            raise BadSetting(
                f"{count} windows at this spi_hz allow {1 / (readout_s * count):.0f} frames/s: "
                "lower nva6100.frame_rate_hz or range_end_m",
                "frame_rate_hz",
            )
        _, carrier_hz, bandwidth_hz = chip.GENERATORS[settings.band, settings.pulse]
        self.profile = RadarProfile(
            frame_rate_hz=settings.frame_rate_hz,
            samples=len(place),
            range_step_m=step_m,
            range_start_m=(delays_s[0] - calibration.reference_delay_s) * LIGHT_M_S / 2,
            carrier_hz=carrier_hz,
            bandwidth_hz=bandwidth_hz,
            window_samples=advance if count > 1 else None,
        )

    @property
    def _bus(self) -> Bus:
        if self._opened is None:
            raise DeviceError("the radar is not open")
        return self._opened

    def open(self) -> None:
        settings = self._settings
        self._connect()
        self._bus.strobe("reset_sweep")
        self._check_id()
        values = {n: r.initial for n, r in chip.REGISTERS.items() if r.initial is not None}
        values["sampling_rate"] = settings.rate_setting
        values["gain"] = chip.GAIN_BYTES[settings.gain]
        values["generator"] = chip.GENERATORS[settings.band, settings.pulse][0]
        # The one published spidev driver also does this before it sets a new gain.
        self._bus.write("gain", 0)
        self._set(values)
        self._bus.strobe("reset_counters", "latch", "reset_sweep")
        self._choose_sweep()

    def close(self) -> None:
        bus, self._opened = self._opened, None
        if bus:
            for name, value in chip.IDLE.items():
                with suppress(DeviceError):
                    bus.write(name, value)
            bus.close()

    def switch_off(self) -> None:
        self._connect()
        self.close()

    def read(self, timeout_s: float) -> Frame | None:
        clock, until_s = self._clock, self._clock.now() + timeout_s
        while self._due_s <= until_s:
            clock.sleep(self._due_s - clock.now())
            if frame := self._advance():
                return frame
        clock.sleep(until_s - clock.now())
        return None

    def sweep_at(self, taps: Taps) -> NDArray[Any]:
        """One window's amplitudes at any delay, outside the stream. For set-up and calibration."""
        self._bus.strobe("reset_sweep")
        self._bus.send(_starting(taps))
        self._latch()
        amplitudes = self._amplitudes([self._read_out()])
        self._restart()
        if amplitudes is None:
            raise DeviceError("the chip's counters read as noise: lower nva6100.spi_hz")
        return np.asarray(amplitudes[0])

    def _connect(self) -> None:
        self.close()
        self._opened = Bus(self._settings.device, self._settings.spi_hz, self._open_spi)

    def _check_id(self) -> None:
        if (found := self._bus.read("chip_id")) != chip.CHIP_ID:
            mend = (
                "check its power and wiring"
                if found in (0, 0xFFFF)
                else "lower nva6100.spi_hz, or it is another chip"
            )
            raise DeviceError(f"the chip ID reads {found:#06x}, not {chip.CHIP_ID:#06x}: {mend}")

    def _set(self, values: dict[str, int]) -> None:
        for name, value in values.items():
            self._bus.write(name, value)
        for name, value in values.items():
            if (found := self._bus.read(name)) != value:
                raise DeviceError(
                    f"register {name} reads back {found:#x}, not {value:#x}: lower nva6100.spi_hz"
                )

    def _choose_sweep(self) -> None:
        def use(window: tuple[int, int]) -> None:
            self._bus.strobe("reset_sweep")
            self.sweep = Sweep.filling(SWEEP_SHARE * self._slot_s, *window)
            self._set(self.sweep.registers())

        use(self._settings.dac_window or (0, chip.DAC_TOP))
        if not self._settings.dac_window:
            use(window_around(np.concatenate([self.sweep_at(taps) for taps in self.windows])))
        self._unclipped_s = self._checked_s = self._clock.now()
        self._restart()

    def _restart(self) -> None:
        self._parts: list[bytearray] = []
        self._running: float | None = None  # The frame that is being swept began at this time.
        self._due_s = self._clock.now()

    def _latch(self) -> None:
        until_s = self._clock.now() + 3 * self.sweep.seconds + SWEEP_TIMEOUT_S
        while True:
            is_late = self._clock.now() > until_s
            if not self._bus.read("status") & chip.SWEEPING:
                return self._bus.send(LATCH)
            if is_late:
                self._check_id()
                raise DeviceError("a sweep never ended: check the chip's clock")
            self._clock.sleep(POLL_S)

    def _read_out(self) -> bytearray:
        counters = self._bus.read_bytes("buffer")
        # SPI has no acknowledgement. Only reading a register back shows that the chip is still
        # there, and still set up.
        if self._bus.read("dac_max") != self.sweep.dac_max:
            self._check_id()
            raise DeviceError("the chip lost its settings, as after a reset: check its power")
        return counters

    def _amplitudes(self, parts: list[bytearray]) -> NDArray[Any] | None:
        return self.sweep.amplitudes(np.frombuffer(b"".join(parts), ">u4").reshape(len(parts), -1))

    def _advance(self) -> Frame | None:
        """One time slot: latch the last sweep, start the next, and read out while that runs."""
        began_s, count = self._running, len(self.windows)
        if began_s is not None:
            self._latch()
        following = 0 if began_s is None else (len(self._parts) + 1) % count
        self._bus.send(_starting(self.windows[following]))
        if following == 0:
            self._running = self._clock.now()
            missed = int((self._running - self._due_s) / (count * self._slot_s))
            self.lost_frames += missed
            self._due_s += missed * count * self._slot_s
        self._due_s += self._slot_s
        if began_s is None:
            return None
        self._parts.append(self._read_out())
        return self._stitch(began_s) if following == 0 else None

    def _stitch(self, time_s: float) -> Frame | None:
        windows, self._parts = self._amplitudes(self._parts), []
        if windows is None:
            self.lost_frames += 1
            return None
        samples = windows.take(self._order)
        if time_s - self._checked_s >= CLIPPING_CHECK_S:
            self._check_clipping(samples, time_s)
        return Frame(time_s, samples)

    def _check_clipping(self, samples: NDArray[Any], time_s: float) -> None:
        self._checked_s = time_s
        at_limits = (self.sweep.dac_min, self.sweep.dac_max) == (0, chip.DAC_TOP)
        if self.sweep.clipped_share(samples) <= CLIPPED_SHARE or at_limits:
            self._unclipped_s = time_s
        elif time_s - self._unclipped_s > CLIPPED_S and not self._settings.dac_window:
            self._choose_sweep()
