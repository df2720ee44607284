"""What a kernel takes and gives, written as "f[rows columns] int -> c[rows] float".

An array is a type letter and its sizes: `f` float32, `c` complex64, `d` float64, `b` bool or `i`
C int. A `!` after the letter marks one that the kernel updates in place. A size is a number or a
name. One name is one size throughout, and the name of an `int` argument is its value.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

DTYPES = {"f": "float32", "c": "complex64", "d": "float64", "b": "bool", "i": "intc"}
_PART = re.compile(r"(int|float)|([fcdbi])(!?)\[([\w ]+)\]")

Shape = tuple[int, ...]


class Part(NamedTuple):
    """An argument or a result. A plain number has no `sizes`."""

    name: str
    kind: str  # a type letter, "int" or "float"
    in_place: bool
    sizes: tuple[str, ...]

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(DTYPES[self.kind])


def _parts(text: str, names: Iterable[str]) -> list[Part]:
    return [
        Part(name, number or letter, bool(mark), tuple(sizes.split()))
        for name, (number, letter, mark, sizes) in zip(names, _PART.findall(text), strict=True)
    ]


class Signature:
    def __init__(self, text: str, names: Iterable[str]) -> None:
        takes, _, gives = text.partition("->")
        self.arguments = _parts(takes, names)
        self.results = _parts(gives, [""] * len(_PART.findall(gives)))
        named = [
            s for part in self.arguments + self.results for s in part.sizes if s.isidentifier()
        ]
        self.shaping = [p for p in self.arguments if p.sizes or p.name in named]
        """The arguments that decide the sizes."""
        given = [part.name for part in self.arguments if not part.sizes]
        self.implied = [size for size in dict.fromkeys(named) if size not in given]
        """The sizes that only the arrays tell."""

    def measure(self, shapes: Iterable[Any]) -> tuple[list[int], list[Shape]]:
        """The implied sizes and the results' shapes, from each of `shaping`'s shape or value."""
        given = list(zip(self.shaping, shapes, strict=True))
        known = {part.name: value for part, value in given if not part.sizes}
        if too_small := [name for name, size in known.items() if size < 1]:
            raise ValueError(f"{too_small[0]} must be 1 or more")
        for part, shape in given:
            if part.sizes and not _fits(part, shape, known):
                wanted = " x ".join(str(known.get(size, size)) for size in part.sizes)
                raise ValueError(f"{part.name} must be {wanted} and not empty, but is {shape}")
        results = [tuple(known.get(s) or int(s) for s in part.sizes) for part in self.results]
        return [known[size] for size in self.implied], results


def _fits(part: Part, shape: Shape, known: dict[str, int]) -> bool:
    """Whether `shape` agrees with the sizes in `known`, which learns those that it lacks."""
    return len(shape) == len(part.sizes) and all(
        have > 0 and have == (int(size) if size.isdigit() else known.setdefault(size, have))
        for size, have in zip(part.sizes, shape, strict=True)
    )
