"""What all the steps take as given, about people and about the two windows.

The breathing model is fitted to these, so refit it after a change.
"""

BREATHING_HZ = (3 / 60, 96 / 60)  # People take 3 to 90 breaths a minute, and their rate varies.
ORDINARY_HZ = (9 / 60, 36 / 60)  # Drift lies below this band, and heartbeats lie above it.
HEART_HZ = (48 / 60, 150 / 60)  # This reaches from a resting adult to one in shock.
BODY_M = 0.4  # This is a body's width.
# A rise with less than this share of a breath's depth is a ripple, such as a heartbeat.
BREATH_SHARE = 1 / 3
# Motion with less than this share of a breath's power is no breath. It has a quarter of the depth.
SHALLOW_SHARE = 0.07
# People are found and followed in the short window, which holds three of the slowest breaths. The
# faintest are found in the long one.
SHORT_WINDOW_S, LONG_WINDOW_S = 60.0, 300.0
