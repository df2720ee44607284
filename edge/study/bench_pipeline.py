"""The whole default detector, fed as the live loop feeds it, with three people in view."""

import time
from contextlib import nullcontext
from itertools import pairwise
from statistics import median
from typing import Any

import numpy as np

import native
from edge.detect.detector import Detector
from edge.report import Report
from edge.service.signals import SLOT_S
from edge.study.scenes import receiver
from hw import PROFILES, Block, LifesignError, RadarProfile
from hw.mock import Breather, Scene, Simulator

WARM_S, TIMED_S = 60, 120


def _feed(profile: RadarProfile, block: Block, on_references: bool) -> tuple[list[float], Report]:
    """The seconds that each tick's frames took, and the last report."""
    detector, seconds, reports = Detector(profile), [], []
    cuts = np.searchsorted(block.time_s, np.arange(0, WARM_S + TIMED_S + SLOT_S / 2, SLOT_S))
    with native.use_references() if on_references else nullcontext():
        for first, last in pairwise(cuts.tolist()):
            start = time.process_time()
            reports += detector.push(block.frames[first:last], block.time_s[first:last])
            seconds.append(time.process_time() - start)
    return seconds, reports[-1]


def three_people(name: str, seconds: float) -> Scene:
    profile = PROFILES[name]
    ranges_m = np.quantile(profile.ranges_m, [0.25, 0.45, 0.65]) if profile.samples > 1 else [2] * 3
    people = tuple(
        Breather(range_m=range_m, breaths_per_min=per_min, snr_db=40)
        for range_m, per_min in zip(ranges_m, (12, 19, 28), strict=True)
    )
    return Scene(radar=name, seconds=seconds, receiver=receiver(profile, 3), people=people)


def pipeline(name: str, repeats: int) -> dict[str, Any]:
    """`speedup` and `realtime` are for two minutes after the first, which is `searching`."""
    profile, block = PROFILES[name], Simulator(three_people(name, WARM_S + TIMED_S)).record()
    found = [_feed(profile, block, flag)[1].people for flag in (False, True)]
    answers = [np.sort([p.breaths_per_min for p in people]) for people in found]
    if len(found[0]) != len(found[1]) or not np.allclose(answers[0], answers[1], atol=0.5):
        raise LifesignError(f"on {name}, the kernels and references disagree: rebuild lifesign")
    runs = [[_feed(profile, block, flag)[0] for flag in (False, True)] for _ in range(repeats)]
    ours, theirs = np.median(runs, axis=0)
    warm = round(WARM_S / SLOT_S)
    return {
        "speedup": round(float(theirs[warm:].sum() / ours[warm:].sum()), 2),
        "realtime": round(TIMED_S / float(ours[warm:].sum()), 1),
        "searching": round(WARM_S / float(ours[:warm].sum()), 1),
        "searching_speedup": round(float(theirs[:warm].sum() / ours[:warm].sum()), 2),
        "worst_update_ms": round(1e3 * median(max(run[0]) for run in runs), 1),
        "people": len(found[0]),
    }
