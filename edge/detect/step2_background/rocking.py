"""Cancels a rocking box.

Rocking turns the phase of every still echo but the direct wave, each by its own share of one
waveform. A strong person echoes at every range too, but not in step with the still echoes' phases.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from edge.dsp.arc import turning
from edge.dsp.echoes import ECHO_CELLS, ECHO_REACH, direct_cells
from edge.dsp.numeric import project_out, real_product
from edge.dsp.slowtime import centre, orthonormal, trend_basis
from native.arrays import Complex, Indices, Real
from native.steps import power, quantile


@dataclass(frozen=True)
class RockingRules:
    echo_ratio: float = 100.0
    """A cell's phase is followed if its power is this many times the variance of the quiet
    cells."""
    fewest_cells: float = 12
    """At least this many cells must turn together."""
    most_cells: int = 48
    """Only this many of the strongest cells are followed. More would add nothing."""
    jitter_shares: tuple[float, float] = (0.5, 1.5)
    """Jitter turns an echo by between these shares of the direct wave's turn. Without these bounds,
    the direct wave's own slight rocking would explain all the rocking as jitter."""
    deviations: float = 2.5
    """A cell turns with the others if its share of the waveform is this many standard deviations
    above zero."""
    least_cosine: float = 0.15
    """A cell differs from the others if its share is surely below this."""
    differing_share: float = 0.2
    """The cells that differ may number at most this share of those that turn. A person's echoes
    leave most cells still, or turn them either way."""
    most_share: float = 2.5
    """Rocking turns hardly any echo by more than this many times the usual turn. In real
    recordings, a person turns their own cells 10 times as far as their multipath turns the
    others."""
    white_share: tuple[float, float] = (0.7, 0.95)
    """A whiter waveform is only the direct wave's noise, which the correction gave to all the
    cells. The second value holds once the box is known to rock, so that one search does not lose
    faint rocking."""
    left_share: float = 6e-4
    """This share of the cancelled power is left, because overlapping echoes bend the waveform by
    about 2%."""
    most_rad: float = 0.35
    """If the phase has a larger standard deviation than this, three terms cannot cancel the
    rocking."""
    most_m: float = 0.0015
    """If the box's position has a larger standard deviation than this, it moves as far as a chest,
    and could be mistaken for one."""
    chest_m: tuple[float, float] = (0.0004, 0.005)
    """A chest's position has a standard deviation between these."""
    body_wavelengths: float = 17.0
    """Rubble can spread one body's echo over this many wavelengths. Where that echo outweighs the
    rubble's own, all those cells turn together, as they would if the box rocked."""
    body_m: float = 8.5
    """It spreads no echo over more range than this."""


class Rocking(NamedTuple):
    basis: Real  # These are the waveform and its powers, made orthonormal, as [terms, time].
    is_too_much: bool


def find_rocking(
    cells: Complex, wavenumber: float, step_m: float, did_rock: bool, rules: RockingRules
) -> Rocking | None:
    """The rocking in cells [time, cells] that lie `step_m` apart, if the box rocks."""
    # The cells are centred in groups, to save memory.
    parts = [centre(cells[:, k : k + 128])[1:] for k in range(0, cells.shape[1], 128)]
    still, spread = map(np.concatenate, zip(*parts, strict=True))
    loudness, direct = power(still) + spread, direct_cells(power(still))
    strong = np.flatnonzero(loudness > rules.echo_ratio * quantile(spread, 0.05))
    strong = strong[strong >= direct.stop]
    strong = strong[np.argsort(-loudness[strong])[: rules.most_cells]]
    is_odd = strong // ECHO_CELLS % 2 == 1
    if len(strong) < rules.fewest_cells or is_odd.all() or not is_odd.any() or not wavenumber:
        return None
    trend = trend_basis(len(cells), 0)
    phases = project_out(trend, turning(cells.take(np.append(strong, direct.start), axis=1)))
    jitter_shares = _jitter_shares(phases[:, :-1], phases[:, -1], rules)
    room = phases[:, :-1] - np.outer(phases[:, -1], jitter_shares)
    # Each cell is tested against the waveform of other echoes, which holds none of its own noise.
    tried = [_shares(_common(room[:, half]), room[:, ~half]) for half in (is_odd, ~is_odd)]
    shares, doubts = np.concatenate([np.array(half) for half in tried], axis=1)
    agree = np.count_nonzero(shares > rules.deviations * doubts)
    differ = np.count_nonzero(shares + rules.deviations * doubts < rules.least_cosine)
    if agree < rules.fewest_cells or differ > rules.differing_share * agree:
        return None
    # The stillest cells weigh most in the fit, so the waveform is scaled to the usual cell's turn.
    waveform = _common(room)
    waveform *= quantile(_shares(waveform, room)[0], 0.5)
    energy, (shares, doubts) = float(waveform @ waveform) + 1e-30, _shares(waveform, room)
    turn = (energy / len(waveform)) ** 0.5
    # Drift turns the echoes by its square too, and what is left of it then looks like rocking.
    if turn < phases[:, -1].var() or _white_share(waveform) > rules.white_share[did_rock]:
        return None
    # The phases show a source that turns far, and the amplitudes one that lies among strong echoes.
    turns_unevenly = quantile(shares * (shares > rules.deviations * doubts), 0.9) > rules.most_share
    if turns_unevenly or _has_a_source(waveform, cells, loudness, spread, rules):
        return None
    if _is_the_direct_waves(waveform, phases[:, :-1], room / jitter_shares):
        return None
    turns = shares > np.maximum(rules.deviations * doubts, rules.least_cosine)
    is_like_a_chest = rules.chest_m[0] < turn / wavenumber < rules.chest_m[1]
    if is_like_a_chest and _is_one_echo(strong[turns], len(still), step_m, wavenumber, rules):
        return None
    basis = orthonormal(project_out(trend, np.array([waveform, waveform**2, waveform**3]).T).T)
    return Rocking(basis, bool(turn > min(rules.most_rad, wavenumber * rules.most_m)))


def cancel_rocking(moved: Complex, rocking: Rocking, rules: RockingRules) -> Real:
    """Correct centred cells [time, cells] in place. Returns the power [cells] that may be left."""
    weights = real_product(rocking.basis, moved)
    moved -= real_product(rocking.basis.T, weights)
    return np.asarray(rules.left_share * power(weights).sum(axis=0) / len(moved))


def _has_a_source(
    waveform: Real, cells: Complex, loudness: Real, spread: Real, rules: RockingRules
) -> bool:
    """Whether some cell follows the waveform, and moves further than rocking could move it."""
    energy = float(waveform @ waveform) + 1e-30
    weights = power(real_product(waveform[None].astype(np.float32), cells)[0]) / energy**2
    follows = weights * energy / len(waveform) > spread / 2
    around = sliding_window_view(np.pad(loudness, ECHO_REACH), 2 * ECHO_REACH + 1).max(axis=1)
    return bool((follows & (weights > rules.most_share**2 * around)).any())


def _is_one_echo(
    cells: Indices, count: int, step_m: float, wavenumber: float, rules: RockingRules
) -> bool:
    """Whether these of `count` cells could all hold one body's echo, which rubble has spread."""
    # An analyser's last cells hold what has wrapped round from before its direct wave.
    cells = cells[cells < count - ECHO_CELLS]
    if not len(cells) or cells.max() >= count - 2 * ECHO_CELLS:
        return False  # A body's echo dies away, and a room's runs on to the end of the frame.
    longest_m = min(rules.body_m, rules.body_wavelengths * 4 * np.pi / wavenumber)
    return bool(np.ptp(cells) * step_m < longest_m)


def _jitter_shares(phases: Real, direct: Real, rules: RockingRules) -> Real:
    """Jitter turns the direct wave too, and each echo by nearly as much."""
    return np.asarray(np.clip(direct @ phases / (direct @ direct + 1e-30), *rules.jitter_shares))


def _is_the_direct_waves(waveform: Real, phases: Real, corrected: Real) -> bool:
    """Whether it is the direct wave that moves, with someone on top of it.

    Then the room's own `phases` stay put, and the correction has given each cell the same waveform.
    Only its rhythm is compared, because the rest of it is jitter, which the room has too.
    """
    terms = scipy.fft.dct(waveform)
    heights = _smoothed_power(terms)
    rhythm = scipy.fft.idct(terms * (heights > heights.mean()))
    room_moves = quantile(rhythm @ phases, 0.5) > 0.5 * (rhythm @ waveform)
    shares, doubts = _shares(rhythm, corrected)
    shares_differ = np.median(np.abs(shares - np.median(shares)) / (doubts + 1e-9)) > 2
    return not (room_moves or shares_differ)


def _white_share(waveform: Real) -> float:
    """About the share of a waveform's power that is white, though a low-pass has cut its top."""
    heights = _smoothed_power(scipy.fft.dct(waveform))
    return float(quantile(heights, 0.7) / (heights.mean() + 1e-30))


def _smoothed_power(terms: Real) -> Real:
    return np.convolve(terms**2, np.full(5, 0.2), "same")


def _common(phases: Real) -> Real:
    """The waveform [time] that most of `phases` [time, cells] share, by reweighted fits."""
    energies = (phases * phases).sum(axis=0) + 1e-30
    waveform = phases @ (1 / energies) / (1 / energies).sum()
    for _ in range(2):
        energy = waveform @ waveform + 1e-30
        shares = waveform @ phases / energy
        rest = np.maximum(energies - shares**2 * energy, 1e-6 * energies)
        weights = np.clip(shares, 0, 1.5) / np.maximum(rest, quantile(rest, 0.25))
        waveform = phases @ weights / (weights @ shares + 1e-30)
    return np.asarray(waveform)


def _shares(waveform: Real, phases: Real) -> tuple[Real, Real]:
    """How much of a waveform is in each of `phases` [time, cells], and the deviation of that."""
    energy = waveform @ waveform + 1e-30
    shares = waveform @ phases / energy
    rest = phases - np.outer(waveform, shares)
    squares = (rest * rest).sum(axis=0) + 1e-30
    # A smooth remainder, such as a walker's phase, has few independent samples.
    alike = np.clip((rest[1:] * rest[:-1]).sum(axis=0) / squares, 0, 0.999)
    return shares, np.sqrt(squares / energy / len(phases) * (1 + alike) / (1 - alike))
