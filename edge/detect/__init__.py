"""Frames in, Reports out, with no I/O and no clock. detector.py is the way in."""
