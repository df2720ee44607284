"""Reads recordings from any program. Each module here reads one format, through `file.Reader`.

`opening` lists the readers. `tables` makes sense of bare numbers, and `steps` holds the signal
processing that several formats need. If a reader has to guess, it checks its guess against the
data, or asks the user.
"""
