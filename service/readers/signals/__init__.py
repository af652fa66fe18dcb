"""Readers of EMG and intracellular recordings."""

from service.readers.declaration import Format

FORMATS: tuple[Format, ...] = ()
