"""Step 1: condition each frame once, into complex range cells. Nothing later sees a frame."""
