"""The NVA6100's settings and calibration."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from hw.errors import InputError, check_ranges
from hw.nva6100.registers import DAC_TOP, MOST_COARSE, MOST_MEDIUM, SAMPLING_HZ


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
            raise InputError("the range is past the chip's delay line: lower nva6100.range_end_m")
        return coarse, min(round((delay_s - coarse * self.coarse_s) / self.medium_s), MOST_MEDIUM)

    def delay_s(self, coarse: int, medium: int) -> float:
        return coarse * self.coarse_s + medium * self.medium_s


@dataclass(frozen=True, kw_only=True)
class Nva6100Settings:
    device: str = "/dev/spidev0.0"
    spi_hz: int = 8_000_000
    frame_rate_hz: float = 20.0
    range_start_m: float = 0.0
    range_end_m: float = 6.0
    gain: Literal[1, 2, 3, 4, 5, 6, 7] = 5
    band: Literal["low", "medium"] = "low"
    pulse: Literal["slow", "nominal", "fast"] = "nominal"
    rate_setting: Literal[0, 1] = 0
    dac_window: tuple[int, int] | None = None
    calibration: Path | None = None

    def __post_init__(self) -> None:
        check_ranges(
            self,
            spi_hz=(1e5, 5e7),
            frame_rate_hz=(2, 500),
            range_start_m=(0, 40),
            range_end_m=(self.range_start_m, self.range_start_m + 20),
        )
        if self.dac_window and not 0 <= self.dac_window[0] < self.dac_window[1] <= DAC_TOP:
            raise InputError(f"dac_window must be [low, high] within 0 to {DAC_TOP}")
        if (self.band, self.rate_setting) == ("medium", 1):
            raise InputError("rate_setting 1 undersamples the medium band: use rate_setting 0")
