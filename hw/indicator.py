"""The interface to the LED, the buzzer and the mute button."""

from abc import ABC, abstractmethod
from typing import Self


class Indicator(ABC):
    """Two outputs and one input. No method waits."""

    problem: str | None = None
    """What does not work, and the mend. The other parts carry on, and `open` tries again."""

    is_real = True
    """Whether it drives anything that a person can see or hear."""

    @abstractmethod
    def open(self) -> None:
        """Claim the outputs, switched off."""

    @abstractmethod
    def set(self, led: bool, buzzer: bool) -> None:
        """Switch the outputs."""

    @abstractmethod
    def close(self) -> None:
        """Switch the outputs off and release them. Safe at any time, and never raises."""

    def mute_pressed(self) -> bool:
        """Whether the mute button is down now."""
        return False

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
