"""Small signal-processing steps, shared by the default detector and the papers' methods."""
