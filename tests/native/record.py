"""Records what the references make of random cases, for replay.c to hold the kernels to.

    python -m tests.native.record FOLDER

writes calls.h, which calls any kernel by its number, and cases.bin, a stream of doubles.
"""

import sys
from pathlib import Path

import numpy as np

from native import use_references
from native.twin import TWINS
from tests.native.cases import CASES, TOLERANCES, Draw

SEEDS, SPOILT_SEEDS = 12, 6
UNCHECKED = -1


def outcome(name, arguments):
    """All that a call leaves behind: its arguments, which it may have changed, and its results."""
    arguments = [np.copy(x) if isinstance(x, np.ndarray) else x for x in arguments]
    results = TWINS[name].call(*arguments)
    if not isinstance(results, tuple):
        results = () if results is None else (results,)
    return [*arguments, *results]


def allowance(name, expected):
    if np.asarray(expected).dtype.kind in "bi":
        return 0
    return TOLERANCES[name] * max(1.0, float(np.abs(expected).max()))


def spoilt(name, draw):
    """A case with values that no arithmetic survives, among its arrays and its plain floats."""
    arguments = list(CASES[name](draw))
    for index, part in enumerate(TWINS[name].signature.arguments):
        value = draw.pick(0, -1, 3e38, np.inf, -np.inf, np.nan)
        if part.kind in "fcd" and draw.pick(True, False):
            arguments[index] = array = arguments[index].copy()
            array[draw.marks(draw.pick(0.05, 1), *array.shape)] = value
        elif part.kind == "float" and draw.pick(True, False):
            arguments[index] = value
    return arguments


def _doubles(values):
    values = np.asarray(values)
    return values.astype(complex if values.dtype.kind == "c" else float).ravel().view(float)


def _case(number, name, arguments, is_sound):
    """Each parameter is its type, count, tolerance, values before, and values after."""
    signature = TWINS[name].signature
    given = dict(zip(signature.arguments, arguments, strict=True))
    sizes, shapes = signature.measure(
        given[part].shape if part.sizes else given[part] for part in signature.shaping
    )
    blanks = [
        np.ones(shape, part.dtype) if shape else 1
        for part, shape in zip(signature.results, shapes, strict=True)
    ]
    before = [*arguments, *blanks, *sizes]
    with use_references():
        after = [*outcome(name, arguments), *sizes] if is_sound else before
    yield [number, len(before), is_sound]
    for kind, old, new in zip(_kinds(signature), before, after, strict=True):
        is_checked = is_sound and new is not old
        yield [ord(kind), len(_doubles(old)), allowance(name, new) if is_checked else UNCHECKED]
        yield from (_doubles(old), _doubles(new))


def _kinds(signature):
    """The type letters, with `l` for a long."""
    letters = {"int": "l", "float": "d", "c": "f"}
    parts = signature.arguments + signature.results
    return [letters.get(part.kind, part.kind) for part in parts] + ["l"] * len(signature.implied)


def _call(number, name):
    signature = TWINS[name].signature
    casts = {"int": "*(long *)", "float": "*(double *)"}
    prefixes = [casts.get(part.kind, "") for part in signature.arguments]
    prefixes += [""] * len(signature.results) + [casts["int"]] * len(signature.implied)
    values = ", ".join(f"{prefix}p[{index}]" for index, prefix in enumerate(prefixes))
    return f'case {number}: *name = "{name}"; return ls_{name}({values}, work);\n'


def main(folder):
    (folder / "calls.h").write_text("".join(_call(*each) for each in enumerate(TWINS)))
    pieces = []
    for number, name in enumerate(TWINS):
        for seed in range(SEEDS):
            pieces += _case(number, name, CASES[name](Draw(seed)), True)
        for seed in range(SPOILT_SEEDS):
            pieces += _case(number, name, spoilt(name, Draw(seed)), False)
    np.concatenate(pieces, dtype=float).tofile(folder / "cases.bin")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
