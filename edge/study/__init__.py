"""Measurements of the product itself: `reproduce`, `evaluate` and `bench`. The box needs none."""
