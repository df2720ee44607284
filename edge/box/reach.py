"""The self-test's last lines: how deep this radar will see, and what limits that."""

from dataclasses import replace
from typing import Any

import numpy as np

from edge.box.selftest import Capture, Check
from edge.box.strength import GAIN_KEY, direct_wave_db
from edge.detect.detector import reports
from edge.detect.pipeline import Pipeline
from edge.detect.step3_sources.sensitivity import MINUTE_S, Sensitivity
from edge.detect.step6_verdict.depth import DepthGauge
from edge.dsp.fasttime import sweep_points, sweeps_of
from edge.settings import DetectorSettings
from edge.summary import summarize
from edge.words import Words, joined
from hw import Radar
from hw.vna import LibreVnaRadar, NanoVnaRadar
from hw.vna.presets import WALL_M
from hw.vna.ranging import window_of

# A limit is named if lifting it would give this many times the depth.
WORTH_NAMING = 1.1
# Phase noise outweighs the receiver's own once a point scatters this many times more in phase than
# in size.
PHASE_RATIO = 3.0
IDLE_SHARE = 0.35  # An analyser that measures for less of the time is wasting it.
STEP_DB = 6.0  # A limit's words say what this much more would give.


def quiet_minute(gauge: DepthGauge, heard: Sensitivity, has_company: bool) -> Sensitivity:
    """What a minute would show. Whoever is near the bench will not be on the pile."""
    still = heard.after(MINUTE_S)
    if not has_company:
        return still
    gathered = np.full_like(still.gathered, bool(gauge.grid.sweep_hz))
    return still.without_motion()._replace(gathered=gathered)


def depth_checks(heard: Capture, radar: Radar, settings: DetectorSettings) -> list[Check]:
    """`heard.profile` has the strength, if it is known. The limit is for the settings' rubble."""
    if heard.profile.strength_db is None:
        unknown = Words("finding.no_strength", key="--person-at 2")
        gain = bool(heard.profile.sweep_hz) and Words("finding.or_set", key=GAIN_KEY)
        return [Check("depth", True, joined("list", (unknown, gain)))]
    plain = DetectorSettings(
        rubble=settings.rubble,
        false_alarms_per_day=settings.false_alarms_per_day,
        front_to_back_db=settings.front_to_back_db,
    )
    detector = Pipeline(heard.profile, plain)
    summary = summarize(reports(detector, [heard.block]))
    depth = detector.finding.depth
    if depth is None or depth.gauge is None or depth.short is None:
        return [Check("depth", True, Words("finding.no_depth"))]
    gauge = depth.gauge
    still = quiet_minute(gauge, depth.short, has_company=bool(summary.people or summary.movers))

    def depth_with(**changes: Any) -> float:
        return gauge._replace(settings=replace(plain, **changes)).depth_m(still)

    finding = Words(
        "finding.depth",
        dry_m=depth_with(rubble="dry"),
        damp_m=depth_with(rubble="damp"),
        wet_m=depth_with(rubble="wet"),
        wall_m=depth_with(setting="rooms", wall_thickness_m=WALL_M),
        thickness_m=WALL_M,
        back_m=gauge.stand_back_m(still),
    )
    return [Check("depth", True, finding), Check("limit", True, _limit(heard, radar, gauge, still))]


def _limit(heard: Capture, radar: Radar, gauge: DepthGauge, still: Sensitivity) -> str:
    depth_m = gauge.depth_m(still)

    def with_more(gain_db: float) -> str:
        deeper_m = gauge._replace(strength_db=gauge.strength_db + gain_db).depth_m(still)
        through = Words(f"through.{gauge.settings.rubble}")
        return Words("limit.gives", depth_m=deeper_m, through=through)

    plain = still.without_motion()._replace(leak=0 * still.leak)
    if _is_phase_noise(heard) or gauge.depth_m(plain) > WORTH_NAMING * depth_m:
        size = Words("limit.direct_wave", decibels=direct_wave_db(heard.block))
        return joined("parts", (Words("limit.isolation"), bool(heard.profile.sweep_hz) and size))
    if isinstance(radar, NanoVnaRadar):
        per_s = (sweep_points(heard.profile) or 0) * heard.profile.frame_rate_hz
        return Words("limit.fixed_power", points=per_s, gives=with_more(STEP_DB))
    if isinstance(radar, LibreVnaRadar) and radar.measuring_share < IDLE_SHARE:
        return Words("limit.idle", share=radar.measuring_share, key="vna.preset")
    if isinstance(radar, LibreVnaRadar) and radar.spare_db >= 1:
        return Words("limit.power", key="vna.power_dbm", gives=with_more(radar.spare_db))
    return Words("limit.antennas", decibels=STEP_DB / 2, gives=with_more(STEP_DB))


def _is_phase_noise(heard: Capture) -> bool:
    """Whether most of an analyser's noise lies in the phase of its still echoes."""
    if not (points := sweep_points(heard.profile)):
        return False
    sweeps = sweeps_of(heard.block.frames, points)
    # The differences leave out motion, and whatever turns all points alike.
    noise = np.diff(sweeps, 2, axis=0) * np.exp(-1j * np.angle(sweeps.mean(axis=0)))
    noise = np.diff(noise / window_of(points), axis=1)
    return bool(np.median(noise.imag**2) > PHASE_RATIO * np.median(noise.real**2))
