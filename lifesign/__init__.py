"""lifesign's public Python API. docs/python.md describes it."""

from typing import TYPE_CHECKING, Any

import edge
from edge.version import VERSION

if TYPE_CHECKING:
    from edge.api import *  # noqa: F403
else:
    __all__ = list(edge.__all__)

__version__ = VERSION


def __getattr__(name: str) -> Any:
    if name not in edge.__all__:
        raise AttributeError(f"module 'lifesign' has no attribute {name!r}")
    return getattr(edge, name)


def __dir__() -> list[str]:
    return sorted({*edge.__all__, "__version__"})
