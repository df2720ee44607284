"""Everything that reads or writes a user's file. opening.py is the way in for recordings."""
