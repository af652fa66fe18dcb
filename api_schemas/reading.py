"""Options that settle how an ambiguous file is read."""

from api_schemas.common import Input, Rate, Text


class ReadOptions(Input):
    """Given beside an upload, as query parameters or form fields. Every one is a scalar."""

    sampling_rate_hz: Rate | None = None
    """The sampling rate of every channel, or of discharge times given as sample numbers."""
    unit: Text | None = None
    """The unit of the channels for which the file states none."""
