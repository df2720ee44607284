"""Everything that is particular to this chip. Another of its style needs another such table."""

from typing import NamedTuple


class Register(NamedTuple):
    """A length of 0 is an action strobe. One with no `initial` value is never written."""

    address: int
    length: int
    initial: int | None = None


# The power-on values are unknown, so every writable register has an initial value.
REGISTERS = {
    "chip_id": Register(0x02, 2),
    "buffer": Register(0x20, 2048),
    "readout": Register(0x21, 2, 0x0F80),
    "sampling_rate": Register(0x22, 1, 0),
    "powerdown": Register(0x23, 1, 0x01),
    "latch": Register(0x24, 0),
    "reset_counters": Register(0x25, 0),
    "sampler_input": Register(0x26, 1, 0),
    "gain": Register(0x27, 1, 0x18),
    "focus_pulses": Register(0x30, 4, 1),
    "pulses": Register(0x31, 4, 1),
    **{f"dac_timing_{k}": Register(0x32 + k, 2, 0) for k in range(6)},
    "sweep_control": Register(0x38, 1, 0x01),
    "dac_max": Register(0x39, 2, 7000),
    "dac_min": Register(0x3A, 2, 1000),
    "dac_step": Register(0x3B, 2, 8),
    "iterations": Register(0x3C, 2, 50),
    "focus_max": Register(0x3D, 2, 4000),
    "focus_min": Register(0x3E, 2, 2000),
    "focus_setup": Register(0x40, 1, 0),
    "focus_hold": Register(0x41, 1, 0),
    "sweep_clock": Register(0x42, 1, 0),
    "start_sweep": Register(0x43, 0),
    "reset_sweep": Register(0x44, 0),
    "status": Register(0x47, 2),
    "generator": Register(0x50, 1, 0x40),
    "dac_control": Register(0x58, 2, 0x8000),
    "clock": Register(0x60, 1, 0x12),
    "stagger": Register(0x61, 1, 0x04),
    "stagger_delay": Register(0x62, 1, 0),
    **{
        f"lfsr_{5 - k}": Register(0x64 + k, 2, taps)
        for k, taps in enumerate((0x4F20, 0x4A00, 0x4801, 0x4120, 0x4108, 0x4120))
    },
    "timing": Register(0x6A, 1, 0),
    "coarse": Register(0x6B, 2, 8),
    "medium": Register(0x6C, 1, 17),
    "fine": Register(0x6D, 1, 0),
    "send_coarse": Register(0x6E, 2, 0),
    "send_medium": Register(0x6F, 1, 0),
    "send_fine": Register(0x70, 1, 0),
    "timing_calibration": Register(0x71, 1, 0),
    "clock_output": Register(0x75, 1, 0x01),
}

CHIP_ID = 0x0306
WRITE = CONTINUE = 0x80  # These flags go in a transfer's first and second byte.
CHUNK_BYTES = 127
SWEEPING = 0x8000
IDLE = {"generator": 0x00, "powerdown": 0x03}

SAMPLERS = 512
DAC_TOP = 8191
PRF_HZ = 50e6  # This holds with the initial clock divider.
MOST_COARSE, MOST_MEDIUM = 351, 63
GAIN_BYTES = {1: 0x1C, 2: 0x0C, 3: 0x14, 4: 0x04, 5: 0x18, 6: 0x08, 7: 0x10}
# As measured on real boards, by rate setting. The nominal 39 and 20 GS/s are a tenth off.
SAMPLING_HZ = (35.3e9, 17.7e9)
# Each pulse generator's register value, and the middle and width of its band.
GENERATORS = {
    ("low", "slow"): (0x40, 1.80e9, 2.73e9),
    ("low", "nominal"): (0x42, 2.00e9, 3.11e9),
    ("low", "fast"): (0x44, 2.28e9, 3.58e9),
    ("medium", "slow"): (0x80, 3.90e9, 6.49e9),
    ("medium", "nominal"): (0x82, 5.20e9, 8.71e9),
    ("medium", "fast"): (0x84, 5.74e9, 9.35e9),
}
