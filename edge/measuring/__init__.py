"""What a recording shows over time: each person's series, waveform, breaths and pauses."""
