"""Which of the two implementations runs: the compiled kernels or their references."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType

# Microsoft's compiler has no vector extensions, so setup.py builds no kernels on Windows.
_on_references = ContextVar("on_references", default=sys.platform == "win32")


def backend() -> ModuleType:
    """The module in use. Each is imported on demand: the references need scipy.signal."""
    name = "native.reference" if _on_references.get() else "native.compiled"
    return sys.modules.get(name) or import_module(name)


def backend_name() -> str:
    """`avx2`, `sse2`, `neon`, `scalar` or `numpy`."""
    return str(backend().name())


@contextmanager
def use_references() -> Iterator[None]:
    """Run the NumPy references in place of the kernels, in this thread."""
    token = _on_references.set(True)
    try:
        yield
    finally:
        _on_references.reset(token)
