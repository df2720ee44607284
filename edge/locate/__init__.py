"""Finds at several stations in, positions out. It has no I/O."""
