"""Step 2: one model of the still scene, and of what the receiver and the box do to it."""
