"""The five papers' methods. Each looks at one window of frames; engine.py runs them live."""
