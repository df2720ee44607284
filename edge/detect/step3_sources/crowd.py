"""Whether one place holds several people.

A second person needs a second signature and a waveform that does not follow the first. A chest
and a belly have two signatures and one rhythm; an uneven breather has many lines and one signature.
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import scipy

from edge.detect.facts import HEART_HZ, ORDINARY_HZ
from edge.dsp.numeric import project_out
from edge.dsp.slowtime import harmonics, narrow_band, orthonormal, running_mean, taper
from native.arrays import Complex, Real
from native.steps import power


@dataclass(frozen=True)
class CrowdRules:
    shortest_s: float = 20.0
    """A window must be this long to separate two rates that differ by a third."""
    fewest_cycles: float = 3.0
    """A line must make this many cycles in the window. A slower one cannot show that it is steady,
    and may be the sway of one body."""
    most: int = 3
    """At most this many people are separated in one place."""
    least_share: float = 0.1
    """A line must have this share of the strongest line's energy. A fainter one may be a harmonic,
    a heartbeat or a belly."""
    least_energy: float = 150.0
    """Each line must have this energy, in units of the noise density. That is 19 dB."""
    rates_apart: float = 1.2
    """Two people's rates must differ by at least this factor."""
    band_share: float = 0.11
    """A steady breather's phase is followed in a Gaussian band, whose standard deviation is this
    share of their rate."""
    most_swell: float = 0.33
    """A steady breather's depth varies by less than this share of its mean. That of a line in noise
    varies by 0.52."""
    least_explained: float = 0.76
    """The steady breathers must explain this share of the motion in the place."""
    uneven_s: float = 40.0
    """A window must be this long to show that two uneven waveforms do not follow one another."""
    most_coherence: float = 0.15
    """One uneven waveform may explain at most this share of the other, at any lag or power."""


class _Line(NamedTuple):
    hertz: float
    analytic: Complex
    signature: Real
    energy: float
    width_rad: float  # A chest and a belly draw a loop of this width, and so blur the signature.
    fitted: Real  # This is the line with its harmonics, along the signature, as [time].


def breathers(cosines: Real, rate_hz: float, rules: CrowdRules) -> list[Real]:
    """Each person's waveform, strongest first. The list is empty unless there are several people.

    `cosines` [k, terms] are a place's principal components, strongest first, in noise of unit
    variance. They and the waveforms are cosine transforms of samples at `rate_hz`.
    """
    if len(cosines) < 2 or cosines.shape[1] < rules.shortest_s * rate_hz:
        return []
    components = scipy.fft.idct(cosines, norm="ortho").T
    found = _steady(_straightened(components), rate_hz, rules) or _uneven(
        components, rate_hz, rules
    )
    return [
        scipy.fft.dct(motion, norm="ortho") for motion in sorted(found, key=lambda x: -float(x @ x))
    ]


def _straightened(components: Real) -> Real:
    """The components [time, k] without the bend of the strongest one's arc.

    That bend is the square of its motion. It would give each line of one uneven breather a
    signature of its own.
    """
    square = components[:, 0] ** 2
    bend = orthonormal((square - square.mean())[None])
    return np.hstack([components[:, :1], project_out(bend, components[:, 1:].copy())])


def _steady(components: Real, rate_hz: float, rules: CrowdRules) -> list[Real]:
    """Find steady breathers, each as one line. There can be more of them than components."""
    rest, lines = components, list[_Line]()
    while len(lines) < rules.most and (taken := _next_line(rest, rate_hz, lines, rules)):
        line, rest = taken
        lines.append(line)
    excess = (components**2).sum() - components.size
    if len(lines) < 2 or (rest**2).sum() - rest.size > (1 - rules.least_explained) * excess:
        return []
    noise = _signature_noise(rest, len(rest) / rate_hz)
    if not any(_have_own_signatures(*pair, noise) for pair in combinations(lines, 2)):
        return []
    # Once a place surely holds two people, a third needs a signature of their own only if their
    # rate is so near another's that it could be that one's wandering.
    wanders = [
        later
        for first, later in combinations(lines, 2)
        if _are_near(first.hertz, later.hertz, rules.rates_apart**2)
        and not _have_own_signatures(first, later, noise)
    ]
    people = [line for line in lines if not any(line is one for one in wanders)]
    return [line.fitted + rest @ line.signature for line in people] if len(people) > 1 else []


def _are_near(hertz: float, other_hz: float, ratio: float) -> bool:
    return 1 / ratio < hertz / other_hz < ratio


def _signature_noise(rest: Real, seconds: float) -> float:
    """What the lines leave of the weaker components blurs their signatures, as noise would."""
    excess = max(float((rest[:, 1:] ** 2).mean(axis=1).sum()) - len(rest), 0)
    return 1 + excess / (2 * seconds * ORDINARY_HZ[1])


def _have_own_signatures(a: _Line, b: _Line, noise: float) -> bool:
    doubt_rad = 3 * math.sqrt(noise / min(a.energy, b.energy)) + min(a.width_rad, b.width_rad)
    return bool(abs(a.signature @ b.signature) <= math.cos(doubt_rad))


def _next_line(
    rest: Real, rate_hz: float, lines: list[_Line], rules: CrowdRules
) -> tuple[_Line, Real] | None:
    """The strongest line if it is another steady breather's, and what is left without it."""
    hertz, seconds = _strongest_hz(rest, rate_hz), len(rest) / rate_hz
    is_near = any(_are_near(hertz, line.hertz, rules.rates_apart) for line in lines)
    if is_near or hertz * seconds < rules.fewest_cycles:
        return None
    width_hz = max(rules.band_share * hertz, 0.6 / seconds)
    bands = np.array([narrow_band(part, rate_hz, hertz, width_hz) for part in rest.T])
    moments = bands @ bands.conj().T / 2
    energies, vectors = np.linalg.eigh(moments.real)
    energy, signature = float(energies[-1]), vectors[:, -1]
    analytic = signature @ bands
    depth = np.abs(analytic[len(rest) // 10 : -(len(rest) // 10)])
    least = max(rules.least_energy, rules.least_share * lines[0].energy if lines else 0)
    if energy < least or depth.std() > rules.most_swell * depth.mean():
        return None
    count = max(1, min(3, int(rate_hz / 2 / hertz)))
    basis = orthonormal(np.vstack([analytic.real, analytic.imag, harmonics(analytic, count)]))
    left = project_out(basis, rest)
    # The parts of one reflector's echo move in phase, however bent its arc is.
    width_rad = float(np.linalg.norm(moments.imag @ signature)) / energy
    return _Line(hertz, analytic, signature, energy, width_rad, (rest - left) @ signature), left


def _uneven(components: Real, rate_hz: float, rules: CrowdRules) -> list[Real]:
    """Two breathers of any waveform, unmixed along the axes on which their rates differ most."""
    pair, sizes = components[:, :2], np.linalg.norm(components[:, :2], axis=0)
    least = max(rules.least_share * sizes[0] ** 2, 3 * len(pair))
    if len(pair) < rules.uneven_s * rate_hz or sizes[1] ** 2 < least:
        return []
    lag = max(round(0.6 * rate_hz), 1)
    alike = (pair[lag:] / sizes).T @ (pair[:-lag] / sizes)
    weights = np.linalg.eigh(alike + alike.T)[1] / sizes[:, None]
    first, second = (pair @ (weights / np.linalg.norm(weights, axis=0))).T
    rates = sorted(_strongest_hz(x[:, None], rate_hz) for x in (first, second))
    depths = [running_mean(x * x, round(8 * rate_hz)) ** 0.5 for x in (first, second)]
    are_two = (
        rules.rates_apart * rates[0] < rates[1] < HEART_HZ[0]
        and min(map(_effective_length, depths)) >= rules.shortest_s * rate_hz
        # If one fades as the other grows, one person has changed both place and rate.
        and np.corrcoef(np.array(depths))[0, 1] > -0.5
        and max(_follows(first, second, lag), _follows(second, first, lag)) < rules.most_coherence
    )
    return [first, second] if are_two else []


def _effective_length(depth: Real) -> float:
    """How many samples carry a waveform's energy. A fit to the waveform judges only those."""
    return float((depth**2).sum() ** 2 / (depth**4).sum())


def _follows(waveform: Real, other: Real, lag: int) -> float:
    """The share of a waveform that another explains: earlier, later, squared or cubed."""
    other = other / (other.std() + 1e-30)
    terms = [np.roll(other, k * lag) for k in range(-2, 3)] + [other**2 - 1, other**3]
    parts = orthonormal(np.array(terms)) @ waveform
    return float(parts @ parts / (waveform @ waveform + 1e-30))


def _strongest_hz(components: Real, rate_hz: float) -> float:
    count, size = len(components), scipy.fft.next_fast_len(4 * len(components), real=True)
    spectrum = power(scipy.fft.rfft(components * taper(count, 0.3)[:, None], size, axis=0)).sum(
        axis=1
    )
    spectrum = np.convolve(spectrum, np.hanning(9), "same")
    return max(int(spectrum.argmax()), 1) * rate_hz / size
