"""The array type that the signal processing passes around. Docstrings give shapes and units."""

from typing import Any, TypeAlias

# NumPy's stubs lose the type through most arithmetic, so a tighter alias would only add casts.
Array: TypeAlias = Any
