"""Each kernel against the fastest of its own NumPy reference, SciPy and any peer."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, signal

import native
from hw import LifesignError
from native.arrays import Stored
from native.compiled import peak_work
from native.kernels.align import SHIFT_TAPS, find_shifts, shift_frames
from native.kernels.rnmf import rnmf
from native.kernels.sos import sosfilt
from native.kernels.viterbi import viterbi
from native.kernels.vmd import vmd

FRAMES, SAMPLES = 512, 4096
VMD_PEERS = {"vmdpy": "vmdpy", "vmdrs-py": "vmdrs_py", "fast-vmdpy": "fast_vmdpy"}
VMD_ITERATIONS = 499  # The peers stop here if they never converge.


class Contest(NamedTuple):
    """`moved_bytes` is what one call must read, and `flops` the arithmetic that it must do."""

    ours: Callable[[], Stored]
    baselines: dict[str, Callable[[], Stored]]
    tolerance: float  # This bounds the difference's norm, over the answer's norm.
    moved_bytes: int
    flops: float
    slow_peers: dict[str, Callable[[], Stored]] = {}  # noqa: RUF012


def timed(calls: list[Callable[[], object]], repeats: int) -> list[float]:
    """Median processor seconds of each call. They take turns, so a slow spell falls on all."""
    seconds: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, times in zip(calls, seconds, strict=True):
            if times and times[0] > 0.1 and len(times) >= 3:
                continue
            if not times or times[0] < 0.1:
                call()  # This warms the caches that the other calls have just emptied.
            start = time.process_time()
            call()
            times.append(time.process_time() - start)
    return list(map(median, seconds))


def _on_references(call: Callable[[], Stored]) -> Stored:
    with native.use_references():
        return call()


def butterworth(rng: np.random.Generator) -> Contest:
    frames = rng.standard_normal((FRAMES, SAMPLES), np.float32)
    sos = signal.butter(5, [0.0222, 0.1037], "bandpass", output="sos").astype(np.float32)
    baselines: dict[str, Callable[[], Stored]] = {
        "scipy.signal.sosfilt": lambda: signal.sosfilt(sos, frames)
    }
    return Contest(
        lambda: sosfilt(sos, frames, 1), baselines, 1e-4, frames.nbytes, frames.size * 9 * 5
    )


def align(rng: np.random.Generator) -> Contest:
    start, length, lag = 200, 256, 20
    offsets = np.arange(SAMPLES) - rng.uniform(-3, 3, (FRAMES, 1))
    frames = sum(
        size * np.exp(-0.5 * ((offsets - at) / 20) ** 2) * np.cos((offsets - at) / 6.4)
        for at, size in ((start + length // 2, 1), (1500, 0.3), (3000, 0.1))
    )
    x: Stored = np.asarray(frames, np.float32)
    pulse = x[0, start : start + length].copy()

    def by_fft() -> Stored:
        shifts = _on_references(lambda: find_shifts(x, pulse, start, lag))
        angles = np.outer(shifts, 2 * np.pi * fft.rfftfreq(SAMPLES).astype(np.float32))
        turns = np.empty(angles.shape, np.complex64)
        # This is far quicker than a complex exponential.
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        turns *= fft.rfft(x)
        return fft.irfft(turns, overwrite_x=True)

    def ours() -> Stored:
        return shift_frames(x, find_shifts(x, pulse, start, lag))

    flops = 2 * FRAMES * (SHIFT_TAPS * SAMPLES + (2 * lag + 1) * length)
    return Contest(ours, {"scipy.fft": by_fft}, 1e-3, x.nbytes, flops)


def factorise(rng: np.random.Generator) -> Contest:
    iterations, y = 100, rng.rayleigh(size=(SAMPLES, 32)).astype(np.float32)
    w, h = rng.random((SAMPLES, 2), np.float32), rng.random((2, 32), np.float32)

    def ours() -> Stored:
        return rnmf(y, w, h, 1.0, iterations)[2]

    return Contest(ours, {}, 1e-2, y.nbytes, iterations * y.size * 15)


def decompose(rng: np.random.Generator) -> Contest:
    time_s = np.arange(7630) / 152.6
    x = np.sin(2 * np.pi * np.outer([2, 25, 50], time_s)).sum(axis=0) + 0.3 * rng.standard_normal(
        7630
    )

    def ours() -> Stored:
        return vmd(x, np.arange(3) / 6, 10_000, VMD_ITERATIONS)[0]

    def theirs(peer: Any) -> Stored:
        # Their alpha is twice the paper's, and a tolerance below zero is never met.
        return np.asarray(peer.VMD(x, 20_000.0, 0.0, 3, False, 1, -1.0)[0])

    baselines: dict[str, Callable[[], Stored]] = {}
    for name, module in VMD_PEERS.items():
        with suppress(ImportError):
            baselines[name] = partial(theirs, import_module(module))
    return Contest(ours, {}, 1e-2, 4 * len(x), VMD_ITERATIONS * 3 * len(x) * 16, baselines)


def best_path(rng: np.random.Generator) -> Contest:
    cost = rng.permuted(np.tile(np.arange(512, dtype=np.float32), (2048, 1)), axis=1)

    def ours() -> Stored:
        return viterbi(cost, 1, 2.5)

    return Contest(ours, {}, 0, cost.nbytes, cost.size * 12)


CONTESTS = {
    "butterworth": butterworth,
    "align": align,
    "rnmf": factorise,
    "vmd": decompose,
    "viterbi": best_path,
}


def kernels(repeats: int, with_slow_peers: bool = False) -> Iterator[tuple[str, dict[str, Any]]]:
    """`of_limit` is how many times longer a kernel takes than the tighter of its two limits."""
    peak_flops = peak_work(10**6) / timed([partial(peak_work, 10**6)], repeats)[0]
    for name, make in CONTESTS.items():
        contest = make(np.random.default_rng(0))
        answer = contest.ours().astype(float)
        baselines: dict[str, Callable[[], Stored]] = {
            "numpy": partial(_on_references, contest.ours),
            **contest.baselines,
        }
        baselines |= contest.slow_peers if with_slow_peers else {}
        for peer, call in baselines.items():
            apart = np.linalg.norm(call() - answer) / np.linalg.norm(answer)
            if not apart <= contest.tolerance:
                raise LifesignError(f"{name} differs from {peer} by {apart:.2g}: rebuild lifesign")
        block = np.ones(contest.moved_bytes, np.uint8)
        ours_s, copy_s, *others_s = timed([contest.ours, block.copy, *baselines.values()], repeats)
        baseline_s, baseline = min(zip(others_s, baselines, strict=True))
        limit_s, limit = max((copy_s, "memory copy"), (contest.flops / peak_flops, "arithmetic"))
        yield (
            name,
            {
                "speedup": round(baseline_s / ours_s, 2),
                "ms": round(1e3 * ours_s, 3),
                "baseline": baseline,
                "baseline_ms": round(1e3 * baseline_s, 3),
                "limit": limit,
                "of_limit": round(ours_s / limit_s, 2),
            },
        )
