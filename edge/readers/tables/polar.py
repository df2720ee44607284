"""Two columns that are one complex sample: I and Q, or a magnitude and a phase."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hw import InputError
from native.arrays import Complex, Real

SIZE_WORDS = {"mag", "magnitude", "amp", "ampl", "amplitude", "abs", "modulus", "envelope"}
SIZE_WORDS |= {"logmag", "power", "db", "dbm"}
PHASE_WORDS = {"ph", "pha", "phase", "phi", "ang", "angle", "arg", "rad", "deg"}
TURNS = {"radians": math.tau, "degrees": 360.0}
# I and Q come from similar amplifiers, so their swings differ by less than this.
UNLIKE_RATIO = 20.0

Join = Callable[[Real, Real], Complex]


class Curve(NamedTuple):
    words: list[str]  # These are the words of its name and its unit.
    values: Real  # [rows, some columns]
    names: str  # These name it in a message.

    @property
    def known(self) -> Real:
        return self.values[np.isfinite(self.values).all(axis=1)]


def from_i_and_q(i: Real, q: Real) -> Complex:
    return np.asarray(i + 1j * q)


def order_of(one: Curve, other: Curve, is_said: bool) -> int | None:
    """1 if `other` is the phase of `one`, -1 for the other way round, and None for I and Q."""
    is_named = [bool({*curve.words} & PHASE_WORDS) for curve in (one, other)]
    if is_named[0] != is_named[1] or is_said:
        return -1 if is_named[0] > is_named[1] else 1
    if min(len(one.known), len(other.known)) < 2:
        return None
    for order, size, phase in ((1, one, other), (-1, other, one)):
        if _wraps(phase.known) and not _wraps(size.known):
            return order
    for sizes, phases in ((one.known, other.known), (other.known, one.known)):
        could_be = sizes.min() >= 0 and np.abs(phases).max() <= math.tau and (phases % 1).any()
        swings = sorted([sizes.std(), phases.std()])
        if could_be and swings[1] > UNLIKE_RATIO * swings[0] > 0:
            raise InputError(
                f"{one.names} and {other.names} may be I and Q, or a magnitude and a phase: "
                "give --samples iq, or --samples polar with the magnitude first"
            )
    return None


def joining(size: Curve, phase: Curve) -> tuple[Join, tuple[str, str]]:
    """How a magnitude and a phase make a sample, and the two in words."""
    unit, words = _unit_of(phase), {*size.words}
    kind = "power" if "power" in words else "magnitude"
    if words & {"db", "dbm", "logmag"} or (size.known < 0).any():
        kind = "decibels"

    def join(sizes: Real, phases: Real) -> Complex:
        if kind != "magnitude":
            sizes = 10 ** (sizes / 20) if kind == "decibels" else np.sqrt(sizes)
        return np.asarray(sizes * np.exp(1j * math.tau / TURNS[unit] * phases))

    return join, (kind, f"phase in {unit}")


def phase_alone(phase: Curve) -> Join | None:
    """One column of phase that wraps round is a point on a circle. Its jumps are no motion."""
    if not ({*phase.words} & PHASE_WORDS and (unit := _wraps(phase.known))):
        return None
    return lambda phases, _: np.exp(1j * math.tau / TURNS[unit] * phases)


def _wraps(values: Real) -> str | None:
    """The unit of a phase that fills one turn, and jumps from one end of it to the other."""
    if len(values) < 2:
        return None
    low, high, jump = values.min(), values.max(), np.abs(np.diff(values, axis=0)).max()
    for unit, turn in TURNS.items():
        slack = 0.002 * turn  # This allows for rounding.
        fits = any(end - slack <= low and high <= end + turn + slack for end in (0, -turn / 2))
        if fits and jump > 0.9 * turn:
            return unit
    return None


def _unit_of(phase: Curve) -> str:
    """A phase's unit. In doubt it is degrees, since that mistake only makes a breath shallower."""
    if any(word.startswith("deg") for word in phase.words):
        return "degrees"
    values = phase.known
    if any(word.startswith("rad") for word in phase.words) or len(values) < 2:
        return "radians"
    largest, jump = np.abs(values).max(), np.abs(np.diff(values, axis=0)).max()
    is_unwrapped = largest > 360.5 and jump <= math.pi
    return "radians" if largest <= 1.002 * math.tau or is_unwrapped else "degrees"
