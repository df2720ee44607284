"""Takes a person's rate, chest motion and pauses out of a Doppler radar's recording."""

import numpy as np

import lifesign

# This stands in for your recording: two minutes of a 24 GHz radar's I and Q. The rate rises from 12
# to 24 breaths a minute, and one breath is held.
time_s = np.arange(6000) / 50
per_min = (12 + time_s / 10) * ((time_s < 60) | (time_s > 75))
chest_m = -0.002 * np.cos(2 * np.pi * np.cumsum(per_min) / 60 / 50)
echo = np.exp(4j * np.pi * chest_m / 0.0125)
noise = np.random.default_rng(0).normal(0, 0.05, (6000, 2))
np.savez("doppler.npz", frames=echo + noise @ [1, 1j])

frames, time_s, profile = lifesign.load("doppler.npz", frame_rate_hz=50, carrier_hz=24e9)
result = lifesign.measure(frames, time_s, profile)

for person in result.summary.people:
    rates, chest = result.series[person.id].breaths_per_min, result.waveforms[person.id]
    print(f"Person {person.id} breathed {rates[0]:.0f} times a minute at first,", end=" ")
    print(f"and {rates[-1]:.0f} times at last.")
    if chest.is_mm:
        print(
            f"Their chest moved by about {np.ptp(np.nanpercentile(chest.motion, [5, 95])):.0f} mm."
        )
    for start_s, end_s in chest.pauses_s:
        print(f"They held their breath from {start_s:.0f} to {end_s:.0f} s.")
