"""Cancels a rocking box.

Rocking turns the phase of every still echo but the direct wave, each by its own share of one
waveform. A strong person echoes at every range too, but not in step with the still echoes' phases.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from edge.dsp.arc import turning
from edge.dsp.echoes import direct_cells
from edge.dsp.numeric import project_out, real_product
from edge.dsp.slowtime import centre, orthonormal, trend_basis
from native.arrays import Complex, Real
from native.steps import power, quantile


@dataclass(frozen=True)
class RockingRules:
    echo_ratio: float = 100.0
    """A cell's power over the quiet cells' variance, from which its phase is worth following."""
    echo_cells: int = 6
    fewest_cells: float = 12
    """That turn together. One echo covers about `echo_cells`."""
    most_cells: int = 48
    """The strongest are followed; more add nothing."""
    jitter_shares: tuple[float, float] = (0.5, 1.5)
    """Of the direct wave's turn, that jitter gives an echo. With no bounds, the little that the
    direct wave rocks would explain all the rocking."""
    deviations: float = 2.5
    """By which a cell's share of the waveform must pass zero, for it to turn with the others."""
    least_cosine: float = 0.15
    differing_share: float = 0.2
    """Of the cells that turn: no more may surely take less than that cosine. A person's echoes
    leave most cells still, or turn them either way."""
    most_share: float = 4.0
    """Times the usual turn, for nine cells in ten. Rocking turns none much more than the rest. In
    real recordings, a person's multipath turns many cells a little, and their own 10 times more."""
    white_share: tuple[float, float] = (0.7, 0.95)
    """A waveform that is whiter is the direct wave's own noise, which all the cells took on. The
    second holds once the box is known to rock, so that faint rocking is not lost for one search."""
    left_share: float = 6e-4
    """Of the power that is cancelled. Overlapping echoes bend the waveform by 2% or so."""
    hidden_rad: float = 0.1
    """Deviation of the receiver's fitted errors, from which they may be rocking instead."""
    most_rad: float = 0.35
    """Deviation of the phase, past which three terms no longer cancel it."""
    most_m: float = 0.0015
    """Deviation of the box, past which it rocks as far as a chest and could be one."""


class Rocking(NamedTuple):
    basis: Real  # [terms, time], orthonormal: the waveform and its powers
    is_too_much: bool


def find_rocking(
    cells: Complex, wavenumber: float, did_rock: bool, rules: RockingRules
) -> Rocking | None:
    """The rocking in cells [time, cells], if the box rocks."""
    parts = [centre(cells[:, k : k + 128])[1:] for k in range(0, cells.shape[1], 128)]  # for memory
    still, spread = map(np.concatenate, zip(*parts, strict=True))
    loudness, direct = power(still) + spread, direct_cells(power(still))
    strong = np.flatnonzero(loudness > rules.echo_ratio * quantile(spread, 0.05))
    strong = strong[strong >= direct.stop]
    strong = strong[np.argsort(-loudness[strong])[: rules.most_cells]]
    is_odd = strong // rules.echo_cells % 2 == 1
    if len(strong) < rules.fewest_cells or is_odd.all() or not is_odd.any() or not wavenumber:
        return None
    trend = trend_basis(len(cells), 0)
    phases = project_out(trend, turning(cells.take(np.append(strong, direct.start), axis=1)))
    room = _without_jitter(phases[:, :-1], phases[:, -1], rules)
    # Each cell is tried on the waveform of other echoes, which holds none of its own noise.
    tried = [_shares(_common(room[:, half]), room[:, ~half]) for half in (is_odd, ~is_odd)]
    shares, doubts = np.concatenate([np.array(half) for half in tried], axis=1)
    agree = np.count_nonzero(shares > rules.deviations * doubts)
    differ = np.count_nonzero(shares + rules.deviations * doubts < rules.least_cosine)
    if agree < rules.fewest_cells or differ > rules.differing_share * agree:
        return None
    waveform = _common(room)
    energy, (shares, doubts) = float(waveform @ waveform) + 1e-30, _shares(waveform, room)
    turn = (energy / len(waveform)) ** 0.5
    # Drift turns the echoes by its square too, and what is left of it then looks like rocking.
    if turn < phases[:, -1].var() or _white_share(waveform) > rules.white_share[did_rock]:
        return None
    if quantile(shares * (shares > rules.deviations * doubts), 0.9) > rules.most_share:
        return None
    # It may be the direct wave that moves, with someone on top of it. Then the room stays put,
    # and all its cells take just the same share.
    room_moves = quantile(waveform @ phases[:, :-1], 0.5) > 0.5 * energy
    shares_differ = np.median(np.abs(shares - np.median(shares)) / (doubts + 1e-9)) > 2
    if not (room_moves or shares_differ):
        return None
    basis = orthonormal(project_out(trend, np.array([waveform, waveform**2, waveform**3]).T).T)
    return Rocking(basis, bool(turn > min(rules.most_rad, wavenumber * rules.most_m)))


def cancel_rocking(moved: Complex, rocking: Rocking, rules: RockingRules) -> Real:
    """Correct centred cells [time, cells] in place. Returns the power [cells] that may be left."""
    weights = real_product(rocking.basis, moved)
    moved -= real_product(rocking.basis.T, weights)
    return np.asarray(rules.left_share * power(weights).sum(axis=0) / len(moved))


def _without_jitter(phases: Real, direct: Real, rules: RockingRules) -> Real:
    """Jitter turns the direct wave too, and each echo by nearly as much."""
    shares = direct @ phases / (direct @ direct + 1e-30)
    return np.asarray(phases - np.outer(direct, np.clip(shares, *rules.jitter_shares)))


def _white_share(waveform: Real) -> float:
    """About the share of a waveform's power that is white, though a low-pass has cut its top."""
    heights = np.convolve(scipy.fft.dct(waveform) ** 2, np.full(5, 0.2), "same")
    return float(quantile(heights, 0.7) / (heights.mean() + 1e-30))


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
    # What is smooth, as a walker's phase is, has few independent samples.
    alike = np.clip((rest[1:] * rest[:-1]).sum(axis=0) / squares, 0, 0.999)
    return shares, np.sqrt(squares / energy / len(phases) * (1 + alike) / (1 - alike))
