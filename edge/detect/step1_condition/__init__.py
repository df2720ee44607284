"""Step 1: condition each frame once, into complex range cells. No later step sees raw frames."""
