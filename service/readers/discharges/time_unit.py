"""Whether a table's times are seconds, milliseconds or sample numbers."""

from collections.abc import Sequence

import numpy as np

from compute.arrays import FloatArray
from compute.motor_units.trains import LONGEST_USUAL_INTERVAL_S, Train, median_interval
from compute.notices import Notice
from service.readers.discharges.clock import sample_rate_hz
from service.readers.discharges.vocabulary import stated_time_unit
from service.readers.recording import UnreadableFileError
from service.readers.signals.vocabulary import stated_rate_hz
from service.readers.source import Source
from service.readers.tables import Column, Table, seconds_per

_LONGEST_USUAL_INTERVAL_MS = 1e3 * LONGEST_USUAL_INTERVAL_S


def in_seconds(
    trains: Sequence[tuple[str, FloatArray]],
    columns: Sequence[Column],
    table: Table,
    source: Source,
) -> list[tuple[str, FloatArray]]:
    """By the option, else by each train's own column or the others, else by the intervals' size."""
    stated = [
        "s" if column.kind == "clock" else source.options.time_unit or stated_time_unit(column)
        for column in columns
    ]
    rate_hz = source.options.sampling_rate_hz or stated_rate_hz(table.preamble)
    usual = next(filter(None, stated), None) or _guess(trains, rate_hz, source)
    per_second = {
        unit: 1 / size if (size := seconds_per(unit)) else sample_rate_hz(rate_hz, source)
        for unit in {unit or usual for unit in stated}
    }
    return [
        (name, times / per_second[unit or usual])
        for (name, times), unit in zip(trains, stated, strict=True)
    ]


def _guess(trains: Sequence[tuple[str, FloatArray]], rate_hz: float | None, source: Source) -> str:
    known = [Train(name, np.unique(times[np.isfinite(times)])) for name, times in trains]
    median = median_interval(known)
    whole = all((train.times_s == np.round(train.times_s)).all() for train in known)
    if whole and rate_hz:
        unit, meaning = "samples", f"sample numbers at {rate_hz:g} Hz"
    elif not median > LONGEST_USUAL_INTERVAL_S:
        unit, meaning = "s", "seconds"
    elif not whole and median < _LONGEST_USUAL_INTERVAL_MS:
        unit, meaning = "ms", "milliseconds"
    else:
        raise UnreadableFileError(
            f"The discharge times state no unit, and with a median interval of {median:g} they may "
            "be milliseconds or sample numbers. Give time_unit, or sampling_rate_hz for samples."
        )
    message = (
        f"The discharge times state no unit and were read as {meaning}. If not, give time_unit."
    )
    source.warnings.append(Notice("time_unit_assumed", message))
    return unit
