"""The Novelda NVA6100 impulse radar chip, over SPI."""

from hw.nva6100.driver import Nva6100Radar
from hw.nva6100.settings import Calibration, Nva6100Settings

__all__ = ["Calibration", "Nva6100Radar", "Nva6100Settings"]
