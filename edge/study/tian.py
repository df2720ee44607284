"""Tian 2016's figures 7 and 8: how well the chest's signal is recovered from noise."""

import numpy as np

from edge.detect.papers import tff
from edge.dsp import timefreq
from edge.study.results import Curves, Row, Study
from edge.study.trials import run_trials
from hw import PROFILES
from native.arrays import Complex

PROFILE, SECONDS = PROFILES["cw-220ghz"], 16
BREATH_M, BREATH_HZ, HEART_M, HEART_HZ, HEART_HALF_WIDTH_S = 5.5e-3, 0.24, 0.9e-3, 1.2, 0.25
SNRS_DB = (-10.0, -7.0, -3.0, 0.0, 5.0, 10.0)
VARIANTS = {
    "B": (timefreq.b_distribution, tff.viterbi_ridge),
    "STFT": (timefreq.stft, tff.viterbi_ridge),
    "WVD": (timefreq.wigner_ville, tff.viterbi_ridge),
    "SPWVD": (timefreq.smoothed_pseudo_wigner_ville, tff.viterbi_ridge),
    "B, peaks": (timefreq.b_distribution, tff.peak_ridge),
}


def echo(snr_db: float, seed: int) -> tuple[Complex, Complex]:
    """Eq. 3-5 with table 1: the chest's signal, and that with the body's echo and noise."""
    rng = np.random.default_rng([seed, round(snr_db) + 100])
    time_s = np.arange(SECONDS * PROFILE.frame_rate_hz) / PROFILE.frame_rate_hz
    from_beat_s = np.abs((HEART_HZ * time_s + 0.5) % 1 - 0.5) / HEART_HZ
    chest_m = BREATH_M * np.sin(2 * np.pi * BREATH_HZ * time_s)
    chest_m += HEART_M * np.maximum(1 - from_beat_s / HEART_HALF_WIDTH_S, 0)
    signal = np.exp(-1j * PROFILE.wavenumber * chest_m)
    noise = rng.standard_normal(2 * len(time_s)).view(complex) * 10 ** (-snr_db / 20) / np.sqrt(2)
    return signal, signal + 1 + noise


def trial(snr_db: float, seed: int) -> list[float]:
    """Each variant's correlation (eq. 15); then whether ours has the breathing and heart rates."""
    signal, received = echo(snr_db, seed)
    recovered = [
        tff.components(received, PROFILE.frame_rate_hz, *variant, count=1)[0]
        for variant in VARIANTS.values()
    ]
    breath, heart_hz = tff.vital_rates(recovered[0], PROFILE.frame_rate_hz)
    right = [abs(breath.hertz - BREATH_HZ) < 1 / 60, abs((heart_hz or 0) - HEART_HZ) < 3 / 60]
    return [float(abs(np.corrcoef(signal, x)[0, 1])) for x in recovered] + list(map(float, right))


def study(seeds: int) -> Study:
    trials = run_trials("tff", trial, [(snr, seed) for snr in SNRS_DB for seed in range(seeds)])
    means = np.reshape(trials, (len(SNRS_DB), seeds, -1)).mean(axis=1)
    at_3 = means[SNRS_DB.index(-3)]
    rows = [Row("correlation at -3 dB", "above 0.9", f"{at_3[0]:.3f}", bool(at_3[0] > 0.9))]
    for name, share in zip(("breathing", "heart"), at_3[-2:], strict=True):
        rows.append(Row(f"{name} rate right at -3 dB", "-", f"{round(share * seeds)} of {seeds}"))
    for snr_db, row in zip(SNRS_DB, means, strict=True):
        ranked = sorted(zip(row[:4], VARIANTS, strict=False), reverse=True)
        ours = ", ".join(f"{name} {value:.3f}" for value, name in ranked)
        rows.append(Row(f"order at {snr_db:g} dB", "B first", ours, ranked[0][1] == "B"))
    for snr_db, row in zip(SNRS_DB, means, strict=True):
        paper, ours = "above" if snr_db < 0 else "near", f"{row[0]:.3f} against {row[4]:.3f}"
        met = row[0] > row[4] if snr_db < 0 else abs(row[0] - row[4]) < 0.02
        rows.append(Row(f"Viterbi against peaks at {snr_db:g} dB", paper, ours, bool(met)))
    lines = {name: means[:, k].tolist() for k, name in enumerate(VARIANTS)}
    curves = Curves("tff", "SNR a sample, dB", "correlation", list(SNRS_DB), lines)
    scene = "The paper's own model: 220 GHz, 16 s at 512 Hz, a body echo as strong as the chest's."
    return Study("tff: Tian et al. 2016", scene, rows, [curves])
