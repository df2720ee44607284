"""Which of the two implementations runs: the compiled kernels or their references."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from native import compiled

# Microsoft's compiler has no vector extensions, so setup.py builds no kernels on Windows.
on_references = ContextVar("on_references", default=sys.platform == "win32")


def backend_name() -> str:
    """`avx2`, `sse2`, `neon`, `scalar` or `numpy`."""
    return "numpy" if on_references.get() else compiled.name()


@contextmanager
def use_references() -> Iterator[None]:
    """Run the NumPy references in place of the kernels, in this thread."""
    token = on_references.set(True)
    try:
        yield
    finally:
        on_references.reset(token)
