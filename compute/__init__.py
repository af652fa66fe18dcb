"""The science: arrays and frozen dataclasses in and out, usable as a library."""
