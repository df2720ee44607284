"""The detector takes frames, and gives a Report each second. It has no I/O and reads no clock.

detector.py is the public way in. pipeline.py takes each second through the six numbered steps. It
leaves steps 1 to 4 to default.py, or to one of the methods in papers/. Each step's thresholds stand
at the top of its files, and tuning.py gathers them.
"""
