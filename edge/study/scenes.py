"""What the studies' scenes share."""

import numpy as np

from edge.detect.papers.base import Take
from hw import RadarProfile
from hw.mock import Receiver, Scene, Simulator


def receiver(profile: RadarProfile, jitter_ps: float, **more: float) -> Receiver:
    """An imperfect receiver. Times are for 400 MHz, and shrink with a higher carrier."""
    scale = jitter_ps * 400e6 / (profile.carrier_hz or 400e6)
    return Receiver(
        jitter_ps=scale,
        pass_jitter_ps=scale / 2 * (profile.sampler_phases > 1),
        drift_ps=2 * scale,
        gain_drift=0.001,
        **more,  # type: ignore[arg-type]
    )


def take_of(scene: Scene) -> tuple[Take, Simulator]:
    simulator = Simulator(scene)
    gate = np.ones(simulator.profile.samples, bool)
    return Take(simulator.profile, simulator.record().frames, gate), simulator
