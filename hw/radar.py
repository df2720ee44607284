"""The interface that every radar, real or not, presents."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hw.arrays import Real
from hw.profile import RadarProfile


class Frame(NamedTuple):
    """One range profile. `time_s` is on the radar's own clock, and rises while it stays open."""

    time_s: float
    samples: NDArray[Any]


class Block(NamedTuple):
    """Consecutive frames: `frames` is [len(time_s), samples]."""

    time_s: Real
    frames: NDArray[Any]

    @staticmethod
    def of_frames(frames: list[Frame]) -> "Block":
        return Block(np.array([f.time_s for f in frames]), np.array([f.samples for f in frames]))

    @staticmethod
    def joined(blocks: Iterable["Block"]) -> "Block":
        return Block(*(np.concatenate(parts) for parts in zip(*blocks, strict=True)))


class EndOfFrames(Exception):
    """A replay has given its last frame."""


class Radar(ABC):
    """A source of frames. It can be opened again after any failure."""

    profile: RadarProfile
    """It is valid once the radar is open."""

    lost_frames = 0
    """Frames that the radar took but did not deliver, over all openings."""

    is_device = True
    """Whether opening it again can cure a silence. A replay's silences are part of its data."""

    is_simulated = False
    """Whether a driver or a replay has found that its frames come from a simulation."""

    warnings: tuple[str, ...] = ()
    """What the user should know of it and its settings. Opening it may add some."""

    opening_s = 0.0
    """How long opening it may take, if that is more than a second."""

    @abstractmethod
    def open(self) -> None:
        """Start the radar, or raise DeviceError."""

    @abstractmethod
    def read(self, timeout_s: float) -> Frame | None:
        """The next frame, or None if none came in time. DeviceError means close and reopen."""

    @abstractmethod
    def close(self) -> None:
        """Stop transmitting and release the device. Safe at any time, and never raises."""

    def switch_off(self) -> None:
        """Stop a transmitter that a killed process left on, or raise DeviceError."""
        with self:
            pass

    def __enter__(self) -> Self:
        try:
            self.open()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
