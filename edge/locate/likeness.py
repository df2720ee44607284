"""The log odds that two finds are one person, from their breathing alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from edge.plan import WAVEFORM_HZ, Find
from native.arrays import Mask, Real

FINE_HZ = 2 * WAVEFORM_HZ  # the step of the search for two clocks' offset


@dataclass(frozen=True)
class LikenessRules:
    later_spread: float = 0.15
    together_spread: float = 0.08
    strangers_spread: float = 0.45
    """Deviation of the log of two rates' ratio: for one person some minutes apart, for one person
    at one time, and for two people."""
    changed_share: float = 0.08
    """How often one person's two rates are as unlike as strangers'."""
    least_snr_db: float = 18.0
    """Below this, noise is over a quarter of a waveform."""
    slowest_hz: float = 0.1
    overlap_s: float = 20.0
    """The least that two waveforms must share, and half of the shorter."""
    even_correlation: float = 0.7
    odds_per_z: float = 4.0
    odds: tuple[float, float] = (-3.0, 7.0)
    """Log odds rise with Fisher's z of the best correlation, from even, within these limits.
    Steady breathers at one rate reach 0.9, so what parts them is that each is more like itself."""


def likeness(finds: Sequence[Find], can_meet: Mask, together: bool, rules: LikenessRules) -> Real:
    """[finds, finds]. A mover is neither like nor unlike anyone."""
    rates = np.log([find.breaths_per_min or math.nan for find in finds])
    near, far = rules.together_spread if together else rules.later_spread, rules.strangers_spread
    ratio = far / near * np.exp(np.subtract.outer(rates, rates) ** 2 * (far**-2 - near**-2) / 2)
    odds = np.nan_to_num(np.log((1 - rules.changed_share) * ratio + rules.changed_share))
    waveforms = {
        k: _prepared(find.waveform, rules)
        for k, find in enumerate(finds)
        if together
        and find.snr_db >= rules.least_snr_db
        and len(find.waveform) >= rules.overlap_s * WAVEFORM_HZ
        and min(find.waveform) < max(find.waveform)
    }
    size = 1 << (2 * max(map(len, waveforms.values()), default=1)).bit_length()
    spectra = {k: np.fft.rfft(waveform, size) for k, waveform in waveforms.items()}
    for a, b in combinations(waveforms, 2):
        if can_meet[a, b]:
            products = np.fft.irfft(spectra[a] * spectra[b].conj())
            best = min(_best_correlation(waveforms[a], waveforms[b], products, rules), 0.999)
            z = math.atanh(best) - math.atanh(rules.even_correlation)
            odds[a, b] = odds[b, a] = min(max(rules.odds_per_z * z, rules.odds[0]), rules.odds[1])
    return np.asarray(odds)


def _prepared(waveform: Sequence[float], rules: LikenessRules) -> Real:
    """Without drift, at FINE_HZ."""
    spectrum = np.fft.rfft(np.array([*waveform, *waveform[::-1]]) / max(map(abs, waveform)))
    hertz = np.arange(len(spectrum)) * WAVEFORM_HZ / (2 * len(waveform))
    spectrum *= np.minimum(hertz / rules.slowest_hz, 1) ** 2
    count = round(len(waveform) * FINE_HZ / WAVEFORM_HZ)
    return np.fft.irfft(spectrum, 2 * count)[:count]


def _best_correlation(a: Real, b: Real, products: Real, rules: LikenessRules) -> float:
    """At any lag and of either sign. `products` holds the sum of a[k + lag] b[k] for each lag."""
    least = max(int(rules.overlap_s * FINE_HZ), min(len(a), len(b)) // 2)
    lags = np.arange(least - len(b), len(a) - least + 1)
    start, stop = np.maximum(lags, 0), np.minimum(len(b) + lags, len(a))
    in_a, in_b = (np.concatenate([[0], np.cumsum(x * x)]) for x in (a, b))
    energy = (in_a[stop] - in_a[start]) * (in_b[stop - lags] - in_b[start - lags])
    return float((np.abs(products[lags]) / np.sqrt(energy + 1e-6 * energy.max() + 1e-30)).max())
