"""Turns the finds of several stations into positions. It has no I/O."""
