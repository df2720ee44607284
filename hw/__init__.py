"""What touches a device. Drivers are imported on demand, each with its own device library."""

from hw.clock import Clock, FakeClock
from hw.errors import DeviceError, InputError, LifesignError
from hw.indicator import Indicator
from hw.profile import PROFILES, RadarProfile
from hw.radar import Block, EndOfFrames, Frame, Radar
from hw.replay import ReplayRadar

__all__ = [
    "PROFILES",
    "Block",
    "Clock",
    "DeviceError",
    "EndOfFrames",
    "FakeClock",
    "Frame",
    "Indicator",
    "InputError",
    "LifesignError",
    "Radar",
    "RadarProfile",
    "ReplayRadar",
]
