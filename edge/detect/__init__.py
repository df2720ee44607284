"""Frames in, a Report out each second, with no I/O and no clock.

detector.py is the public way in. pipeline.py takes each second through the six numbered steps, and
default.py is its part for steps 1 to 4, which papers/ can replace. Each step's thresholds stand at
the top of its files, and tuning.py gathers them.
"""
