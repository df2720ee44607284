"""Optional libraries, and what to say when one is missing."""

from importlib.util import find_spec

from hw.errors import InputError


def require(module: str, extra: str, purpose: str) -> None:
    if find_spec(module) is None:
        raise InputError(f"{purpose} needs {module}: in the checkout, run pip install '.[{extra}]'")
