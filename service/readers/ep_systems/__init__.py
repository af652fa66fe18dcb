"""Readers of the exports of hospital EP recording systems."""

from service.readers.declaration import Format

FORMATS: tuple[Format, ...] = ()
