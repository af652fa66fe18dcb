"""Turns uploaded files into recordings. `upload.read_recordings` is the way in."""
