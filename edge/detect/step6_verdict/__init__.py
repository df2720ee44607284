"""Step 6: what the radar could have seen, and the state of the box."""
