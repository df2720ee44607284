"""The default method. engine.py runs the stages, one a file, in this order:

clean (bump) -> history -> jitter -> window -> floor -> survey -> separate -> edge.tracker

presence.py, heart.py and motion.py measure what the stages found.
"""
