"""A scene simulator and device models, behind the real interfaces."""

from hw.mock.indicator import MockIndicator
from hw.mock.scene import Breather, Clutter, Mover, Receiver, Scene, Walker, Wall
from hw.mock.simulator import Simulator

__all__ = [
    "Breather",
    "Clutter",
    "MockIndicator",
    "Mover",
    "Receiver",
    "Scene",
    "Simulator",
    "Walker",
    "Wall",
]
