"""Joins a NumPy reference to the C kernel of the same name, behind one check of the arguments."""

import inspect
from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, TypeVarTuple, cast

from numpy import ndarray

from native import compiled
from native.arrays import packed
from native.backend import on_references
from native.signature import Signature

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class Twin(NamedTuple):
    signature: Signature
    call: Callable[..., Any]


TWINS: dict[str, Twin] = {}
"""Every kernel whose module has been imported, so that the tests can miss none."""


def twin(text: str) -> Callable[[Callable[[*Arguments], Result]], Callable[[*Arguments], Result]]:
    """Decorate a reference with its `Signature`. Calls then go to C, unless references are in use.

    Arrays of any stride and of any type that converts are taken, and are never changed unless
    marked so. The reference is the kernel's specification, and the baseline for its speed.
    """

    def bind(reference: Callable[[*Arguments], Result]) -> Callable[[*Arguments], Result]:
        return cast("Callable[[*Arguments], Result]", wraps(reference)(_checked(reference, text)))

    return bind


def _checked(reference: Callable[..., Any], text: str) -> Callable[..., Any]:
    kernel = reference.__name__.lstrip("_")
    signature = Signature(text, inspect.signature(reference).parameters)
    shaping = [
        (signature.arguments.index(part), part.dtype if part.sizes else None)
        for part in signature.shaping
    ]

    @lru_cache(maxsize=32)
    def checked_for(is_reference: bool, *shapes: Any) -> Callable[..., Any]:
        measures = signature.measure(shapes)
        return reference if is_reference else compiled.runner(kernel, signature, *measures)

    def call(*values: Any) -> Any:
        key = [on_references.get()]
        for index, dtype in shaping:
            value = values[index]
            if dtype is not None:
                if type(value) is not ndarray or value.dtype is not dtype or not value.flags.carray:
                    value = _converted(signature, index, value)
                    values = (*values[:index], value, *values[index + 1 :])
                value = value.shape
            key.append(value)
        return checked_for(*key)(*values)

    TWINS[kernel] = Twin(signature, call)
    return call


def _converted(signature: Signature, index: int, value: Any) -> Any:
    part = signature.arguments[index]
    array = packed(part.name, value, part.dtype)
    if part.in_place and not (array is value and array.flags.writeable):
        raise ValueError(f"{part.name} must be a writable, contiguous {part.dtype} array")
    return array
