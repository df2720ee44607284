"""The application. The names in `__all__` are public, and `import lifesign` gives them too."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.api import (
        Area,
        CasualtyStatus,
        ChestMotion,
        Coverage,
        Detector,
        DetectorSettings,
        Find,
        InputError,
        InTheOpen,
        LifesignError,
        LoadedRecording,
        Measurement,
        Mover,
        Person,
        Plan,
        Position,
        RadarProfile,
        Report,
        Series,
        State,
        Station,
        Stopped,
        Summary,
        Unplaced,
        analyze,
        analyze_file,
        load,
        locate_file,
        locate_people,
        measure,
    )

__all__ = [
    "Area",
    "CasualtyStatus",
    "ChestMotion",
    "Coverage",
    "Detector",
    "DetectorSettings",
    "Find",
    "InTheOpen",
    "InputError",
    "LifesignError",
    "LoadedRecording",
    "Measurement",
    "Mover",
    "Person",
    "Plan",
    "Position",
    "RadarProfile",
    "Report",
    "Series",
    "State",
    "Station",
    "Stopped",
    "Summary",
    "Unplaced",
    "analyze",
    "analyze_file",
    "load",
    "locate_file",
    "locate_people",
    "measure",
]


def __getattr__(name: str) -> Any:
    # The names are imported on demand, so that the command can limit BLAS's threads before NumPy
    # starts them.
    if name not in __all__:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(import_module("edge.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
