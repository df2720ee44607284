"""Butterworth design. scipy.signal has one too, but importing it costs a Pi Zero 50 MB."""

from typing import Literal

import numpy as np

from native.arrays import Real


def butterworth(order: int, cutoff_hz: float, rate_hz: float, kind: Literal["low", "high"]) -> Real:
    """Second-order sections [sections, 6], by the bilinear transform, gentlest section first."""
    k = np.tan(np.pi * cutoff_hz / rate_hz)
    gain, sign = (k, 1.0) if kind == "low" else (1.0, -1.0)
    sections = []
    if order % 2:
        sections.append(np.array([gain, sign * gain, 0, 1 + k, k - 1, 0]) / (1 + k))
    for pair in reversed(range(order // 2)):
        damping = 2 * np.sin(np.pi * (2 * pair + 1) / (2 * order))
        poles = np.array([1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k])
        sections.append(np.r_[gain**2 * np.array([1, 2 * sign, 1]), poles] / poles[0])
    return np.array(sections, np.float32)


def low_pass_delay_s(order: int, cutoff_hz: float, rate_hz: float) -> float:
    """The group delay of such a low-pass, well below its cutoff."""
    return float(
        1 / (2 * rate_hz * np.tan(np.pi * cutoff_hz / rate_hz) * np.sin(np.pi / (2 * order)))
    )
