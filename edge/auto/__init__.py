"""The default method. engine.py runs the stages, one a file, in this order:

clean -> history -> jitter -> window -> floor -> survey -> separate (heart) -> tracker
"""
