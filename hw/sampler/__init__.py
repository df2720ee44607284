"""An FPGA equivalent-time sampler on a serial port. docs/sampler-protocol.md defines the wire."""

from hw.sampler.driver import SamplerRadar, SamplerSettings

__all__ = ["SamplerRadar", "SamplerSettings"]
