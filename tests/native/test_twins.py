"""What holds for every kernel: it matches its reference, and stays within its arrays."""

import re
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import native
from native import compiled
from native.twin import TWINS
from tests.native.cases import CASES, Draw
from tests.native.record import allowance, outcome, spoilt

seeds = st.integers(0, 2**32 - 1)
every_kernel = pytest.mark.parametrize("name", TWINS)


def test_the_two_back_ends_are_different_code(monkeypatch):
    arguments = CASES["shift_frames"](Draw(0))
    monkeypatch.setattr(np, "einsum", None)
    assert native.backend_name() != "numpy"
    assert TWINS["shift_frames"].call(*arguments).any()
    with native.use_references(), pytest.raises(TypeError):
        assert native.backend_name() == "numpy"
        TWINS["shift_frames"].call(*arguments)


@every_kernel
def test_the_header_declares_what_the_signature_passes(name):
    header = (Path(native.__file__).parent / "c" / "lifesign.h").read_text()
    *declared, _ = re.search(rf"long ls_{name}\((.*?)\);", header, re.S)[1].split(",")
    signature = TWINS[name].signature
    parts = signature.arguments + signature.results
    assert [text.split()[-1] for text in declared[len(parts) :]] == signature.implied
    for text, part in zip(declared, signature.arguments, strict=False):
        assert ("const" in text) == (bool(part.sizes) and not part.in_place)


@every_kernel
@given(seeds)
def test_a_kernel_matches_its_reference(name, seed):
    arguments = CASES[name](Draw(seed))
    ours = outcome(name, arguments)
    with native.use_references():
        theirs = outcome(name, arguments)
    for a, b in zip(ours, theirs, strict=True):
        if a is b:
            continue
        assert type(a) is type(b)
        assert (np.shape(a), np.asarray(a).dtype) == (np.shape(b), np.asarray(b).dtype)
        assert_allclose(a, b, atol=allowance(name, b), rtol=0, equal_nan=False)


@every_kernel
@given(seeds)
def test_wild_values_end_and_leave_the_inputs_alone(name, seed):
    arguments = spoilt(name, Draw(seed))
    after = arguments
    with suppress(ValueError):
        after = outcome(name, arguments)
    for part, old, new in zip(TWINS[name].signature.arguments, arguments, after, strict=False):
        if not part.in_place:
            assert_array_equal(new, old)


@every_kernel
def test_any_layout_gives_the_same_result(name):
    arguments = CASES[name](Draw(1))
    parts, expected = TWINS[name].signature.arguments, outcome(name, arguments)[len(arguments) :]
    for form in (
        lambda x: x.astype(x.dtype.newbyteorder()),
        lambda x: x.T.copy().T,
        lambda x: x.repeat(2, axis=-1)[..., ::2],
        lambda x: np.frombuffer(b"\0" + x.tobytes(), x.dtype, offset=1).reshape(x.shape),
        lambda x: x.tolist(),
    ):
        formed = [
            x if not part.sizes else x.copy() if part.in_place else form(x)
            for part, x in zip(parts, arguments, strict=True)
        ]
        results = TWINS[name].call(*formed)
        for ours, theirs in zip(
            results if len(expected) > 1 else [results], expected, strict=False
        ):
            assert_array_equal(ours, theirs)


@every_kernel
def test_wrong_arrays_are_refused(name):
    arguments, parts = list(CASES[name](Draw(1))), TWINS[name].signature.arguments
    for index, (part, x) in enumerate(zip(parts, arguments, strict=True)):
        if not part.sizes:
            continue
        wrong = [x[..., None], x[:0], x.astype(str)]
        if part.kind != "c":
            wrong.append(x.astype(complex))
        shared = [size for other in parts if other is not part for size in other.sizes]
        if part.sizes[0] in shared or part.sizes[0].isdigit():
            wrong.append(np.concatenate([x, x]))
        if part.in_place:
            wrong += [x.astype(x.dtype.newbyteorder()), np.broadcast_to(x, x.shape)]
        for value in wrong:
            with pytest.raises((TypeError, ValueError), match="must"):
                TWINS[name].call(*arguments[:index], value, *arguments[index + 1 :])


def test_threads_do_not_share_their_working_memory():
    scratches = []

    def work():
        outcome("downconvert", CASES["downconvert"](Draw(0)))
        scratches.append(vars(compiled._scratch).copy())

    work()
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert scratches[0]["work"].memory != scratches[1]["work"].memory
