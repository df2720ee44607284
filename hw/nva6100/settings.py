"""The NVA6100's settings and calibration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hw.errors import BadSetting, InputError, check_ranges
from hw.nva6100.registers import DAC_TOP, MOST_COARSE, MOST_MEDIUM, SAMPLING_HZ
from hw.tables import check_limits, setting

LONGEST_M = 20


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """The defaults are one published board's. `lifesign calibrate` measures yours."""

    rate_setting: Literal[0, 1] = 0
    sampling_hz: float | None = None
    reference_delay_s: float = 2.93e-9
    coarse_s: float = 1.26e-9
    medium_s: float = 42e-12

    def __post_init__(self) -> None:
        usual_hz = SAMPLING_HZ[self.rate_setting]
        check_ranges(
            self,
            sampling_hz=(0.75 * usual_hz, 1.25 * usual_hz),
            reference_delay_s=(0, 50e-9),
            coarse_s=(0.5e-9, 2e-9),
            medium_s=(15e-12, 80e-12),
        )

    def taps(self, delay_s: float) -> tuple[int, int]:
        """The coarse and medium settings nearest to a delay."""
        coarse = int(delay_s / self.coarse_s)
        if not 0 <= coarse <= MOST_COARSE:
            text = "the range is past the chip's delay line: lower nva6100.range_end_m"
            raise BadSetting(text, "range_end_m")
        return coarse, min(round((delay_s - coarse * self.coarse_s) / self.medium_s), MOST_MEDIUM)

    def delay_s(self, coarse: int, medium: int) -> float:
        return coarse * self.coarse_s + medium * self.medium_s


@dataclass(frozen=True, kw_only=True)
class Nva6100Settings:
    device: str = setting("/dev/spidev0.0", "The SPI device.")
    spi_hz: int = setting(8_000_000, "The SPI clock.", (1e5, 5e7))
    frame_rate_hz: float = setting(20.0, "The frames in each second.", (2, 500))
    range_start_m: float = setting(0.0, "The nearest range.", (0, 40))
    range_end_m: float = setting(
        6.0, f"The furthest range, at most {LONGEST_M} m past the nearest.", (0, 40 + LONGEST_M)
    )
    gain: Literal[1, 2, 3, 4, 5, 6, 7] = setting(5, "The receiver's gain.")
    band: Literal["low", "medium"] = setting("low", "The pulse generator.")
    pulse: Literal["slow", "nominal", "fast"] = setting("nominal", "The generator's tuning.")
    rate_setting: Literal[0, 1] = setting(0, "With 1, the sampling rate is halved.")
    dac_window: tuple[int, int] | None = setting(
        None, f"The DAC's sweep, as [low, high] within 0 to {DAC_TOP}.", usual="automatic"
    )
    calibration: Path | None = setting(None, "The file from lifesign calibrate.")

    def __post_init__(self) -> None:
        check_limits(self)
        check_ranges(self, range_end_m=(self.range_start_m, self.range_start_m + LONGEST_M))
        if self.dac_window and not 0 <= self.dac_window[0] < self.dac_window[1] <= DAC_TOP:
            raise InputError(f"dac_window must be [low, high] within 0 to {DAC_TOP}")
        if (self.band, self.rate_setting) == ("medium", 1):
            text = "rate_setting 1 undersamples the medium band: use rate_setting 0"
            raise BadSetting(text, "band")
