"""The default method, a stage to a file. docs/architecture.md draws the way through.

Each stage's thresholds stand in a frozen dataclass at the top of its file; tuning.py gathers them.
"""
