"""The default method. engine.py runs the stages, one a file, in this order:

clean (bump) -> history -> jitter -> window -> floor -> survey -> peaks -> separate -> tracker

presence.py, heart.py and motion.py measure what the stages found. These files hold the thresholds
and the decisions; the array arithmetic that they call is in native/kernels/.
"""
