"""A scene simulator and device models, behind the real interfaces."""

from hw.mock.indicator import MockIndicator
from hw.mock.scene import Breather, Clutter, Mover, Radio, Receiver, Scene, Walker, Wall
from hw.mock.simulator import Simulator

__all__ = [
    "Breather",
    "Clutter",
    "MockIndicator",
    "Mover",
    "Radio",
    "Receiver",
    "Scene",
    "Simulator",
    "Walker",
    "Wall",
]
