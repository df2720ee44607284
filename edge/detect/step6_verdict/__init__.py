"""Step 6: what the radar can vouch for, and the state of the box."""
