"""Runs independent trials on every core, with a progress bar."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from edge.study.progress import progress

T = TypeVar("T")


def _call(job: tuple[Callable[..., T], tuple[Any, ...]]) -> T:
    return job[0](*job[1])


def run_trials(label: str, trial: Callable[..., T], cases: Sequence[tuple[Any, ...]]) -> list[T]:
    """`trial(*case)` for each case, in order. Trials are seeded, so the cores change nothing."""
    results, workers = [], min(os.cpu_count() or 1, len(cases))
    quiet = (signal.SIGINT, signal.SIG_IGN)  # Only the parent handles Ctrl-C.
    with (
        multiprocessing.get_context("spawn").Pool(workers, signal.signal, quiet) as pool,
        progress(label, len(cases)) as advance,
    ):
        for result in pool.imap(_call, [(trial, case) for case in cases]):
            results.append(result)
            advance(1)
    return results
