"""From a chest's motion to the comb of lines that a heartbeat makes."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from native.arrays import Array
from native.steps import power, project_out, quantile, vertex
from native.twin import twin


@twin("c[time] -> f[time]")
def along_axis(trace: Array) -> Array:
    """A trace, less its mean, along the direction in which it moves most."""
    trace = trace - trace.mean()
    return (trace * np.exp(-0.5j * np.angle(trace @ trace))).real


@twin("f[time] b[steps] f[terms steps] f[length] float -> f[steps]")
def even_acceleration(
    chest: Array, cut: Array, basis: Array, bell: Array, usual_weight: float
) -> Array:
    """Second differences without the `cut` ones and an orthonormal `basis`, at one loudness.

    Loudness is the power under `bell`, plus `usual_weight` times the median of that.
    """
    motion = project_out(basis, np.diff(chest, 2) * ~cut)
    loudness = np.convolve(motion**2, bell, "same")
    return motion / np.sqrt(loudness + usual_weight * quantile(loudness, 0.5) + 1e-30)


@twin("f[time] f[time] int int f[length] int -> f[bins]")
def line_spectrum(
    motion: Array, taper: Array, size: int, bins: int, bell: Array, span: int
) -> Array:
    """A power spectrum, smoothed by `bell`, over its running median of `span` bins."""
    spectrum = np.convolve(power(fft.rfft(motion * taper, size)[:bins]), bell, "same")
    starts = np.arange(0, bins - span, span // 4)
    floors = quantile(sliding_window_view(spectrum, span)[starts], 0.5)
    floor = np.interp(np.arange(bins), starts + span / 2, floors)
    return spectrum / (floor.astype(np.float32) + 1e-30)


@twin("f[bins] float float int int float float -> int float float float")
def best_comb(
    ratio: Array,
    line: float,
    floor: float,
    low: int,
    high: int,
    overtone_weight: float,
    rival_share: float,
) -> tuple[int, float, float, float]:
    """The bin from `low` to before `high` with most evidence for a line and two overtones.

    `line` and `floor` are the independent bins behind the top and the bottom of `ratio`.
    Overtones add at most `overtone_weight` times their fundamental's evidence. Returns the bin,
    its place between bins, its score, and the best score further than `rival_share` of its
    frequency from it and from its double.
    """
    # Noise over its estimated floor is F distributed: evidence is minus the log of its chance.
    excess = np.maximum(ratio.astype(float) * (1 - 1 / (3 * line)), 1)  # a median, not a mean
    evidence = (line + floor) * np.log((line * excess + floor) / (line + floor))
    evidence = np.concatenate([evidence - line * np.log(excess), np.zeros(2 * len(ratio))])
    band = np.arange(low, high)
    overtones = evidence[2 * band] + evidence[3 * band]
    score = evidence[band] + np.minimum(overtones, overtone_weight * evidence[band])
    best = low + int(score.argmax())
    apart = np.minimum(np.abs(band - best), np.abs(band - 2 * best))
    rival = score[apart > rival_share * best].max(initial=0)
    return best, vertex(ratio, best), float(score.max()), float(rival)
