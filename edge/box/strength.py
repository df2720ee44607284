"""Measures a radar's strength from someone who sits at a known distance in the open."""

import math
from dataclasses import replace

import numpy as np

from edge.box.selftest import Capture, Check, decibels
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.step4_evidence.reading import STRENGTH_S
from edge.summary import summarize
from edge.words import Words
from hw import Block
from hw.propagation import spreading_db

SETTLING_S, SITTING_S = 10.0, 60.0
# The person must show within the larger of this distance and this share of the taped one.
TAPE_M, TAPE_SHARE = 0.5, 0.15
LEAST_SNR_DB = 20.0  # A fainter person shows only when the noise happens to add to their echo.
DISAGREEMENT_DB = 10.0  # Adults, raw S21 and the ground's echo seldom add up to this much.
# Antennas on one board give a direct wave between these, in dB of S21.
USUAL_DIRECT_DB = (-50.0, -15.0)
GAIN_KEY = "vna.antenna_gain_dbi"


def measured(heard: Capture, distance_m: float) -> tuple[Check, float | None]:
    """The check, and the radar's `strength_db` if it passes."""
    time_s, frames = heard.block
    is_seated = time_s >= time_s[-1] - SITTING_S
    # Any strength makes the detector state the scale of its cells.
    detector = Pipeline(replace(heard.profile, strength_db=0.0))
    summary = summarize(reports(detector, [Block(time_s[is_seated], frames[is_seated])]))
    depth, slack_m = detector.finding.depth, max(TAPE_M, TAPE_SHARE * distance_m)
    if depth is None or depth.gauge is None:
        return _failed(Words("finding.no_carrier"), Words("mend.carrier"))
    there = [
        person
        for person in summary.people
        if person.range_m is None or abs(person.range_m - distance_m) <= slack_m
    ]
    if not there and summary.people:
        seen = Words("finding.elsewhere", range_m=summary.people[0].range_m, distance_m=distance_m)
        return _failed(seen, Words("mend.elsewhere"))
    if not there or there[0].snr_db < LEAST_SNR_DB or depth.short is None:
        return _failed(
            Words("finding.no_breathing", distance_m=distance_m), Words("mend.no_breathing")
        )
    person = there[0]
    moving_db = person.snr_db + 10 * math.log10(depth.short.density / STRENGTH_S)
    strength_db = round(moving_db - depth.gauge.gain_db + float(spreading_db(distance_m)), 1)
    finding = Words(
        "finding.strength", decibels=strength_db, rate=person.breaths_per_min, distance_m=distance_m
    )
    return Check("strength", True, finding), strength_db


def _failed(finding: str, mend: str) -> tuple[Check, None]:
    return Check("strength", False, finding, mend), None


def agreement(heard: Capture, measured_db: float, calculated_db: float) -> Check:
    """Compare an analyser's strength with the calculation. Its direct wave hints at a cause."""
    over_db, direct_db = measured_db - calculated_db, direct_wave_db(heard.block)
    if over_db < 0 and direct_db < USUAL_DIRECT_DB[0]:
        cause = Words("mend.cable")
    elif over_db < 0:
        cause = Words("mend.antennas", key=GAIN_KEY)
    elif direct_db > USUAL_DIRECT_DB[1]:
        cause = Words("mend.amplifier", key=GAIN_KEY)
    else:
        cause = Words("mend.moved", key=GAIN_KEY)
    finding = Words("finding.under" if over_db < 0 else "finding.over", decibels=abs(over_db))
    return Check("agreement", abs(over_db) < DISAGREEMENT_DB, finding, cause)


def direct_wave_db(block: Block) -> float:
    """The strongest still echo, in dB over one unit of the samples."""
    return decibels(np.abs(block.frames.mean(axis=0)).max())
