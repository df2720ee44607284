"""Everything that touches a device. Each driver is imported only when it is needed."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hw.clock import Clock, FakeClock
from hw.errors import DeviceError, InputError, LifesignError
from hw.indicator import Indicator

if TYPE_CHECKING:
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


def __getattr__(name: str) -> Any:
    # These need NumPy, which `lifesign off` must not wait for while a buzzer is stuck on.
    for module in ("hw.profile", "hw.radar", "hw.replay") * (name in __all__):
        if hasattr(home := import_module(module), name):
            return getattr(home, name)
    raise AttributeError(f"module 'hw' has no attribute {name!r}")
