"""Tables with a row for each sample, and a column for each unit that is 1 where it discharges."""

import re
from dataclasses import replace

import numpy as np

from compute.notices import Notice
from service.readers.discharges import shapes, vocabulary
from service.readers.discharges.clock import motor_units, sample_rate_hz
from service.readers.discharges.columns import unit_ids
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals.table import table_channels
from service.readers.signals.vocabulary import is_time_name, stated_rate_hz
from service.readers.source import Source
from service.readers.tables import Column, Table

_FEWEST_DISCHARGES = 5


def pulse_columns(columns: list[Column]) -> list[Column]:
    """The 0/1 columns that are named as units, or else all that are not named as markers."""
    binary = [one for one in columns if not one.is_empty and shapes.is_binary(one.values)]
    named = [one for one in binary if vocabulary.names_one_unit(one)]
    return named or [one for one in binary if not vocabulary.names_a_marker(one)]


def holds_pulses(table: Table) -> bool:
    """Unnamed 0/1 columns beside a signal are more likely its triggers, unless that is force."""
    pulses = pulse_columns(table.numeric)
    n_discharges = sum(int(np.count_nonzero(one.values == 1)) for one in pulses)
    if not n_discharges or not all(shapes.is_pulse_train(one.values) for one in pulses):
        return False
    if vocabulary.names_one_unit(pulses[0]):
        return True
    return n_discharges >= _FEWEST_DISCHARGES and all(
        one in pulses
        or re.search("force|torque|ref", vocabulary.spelt(one))
        or not (np.diff(one.values) < 0).any()
        for one in table.numeric
    )


def read_pulses(table: Table, source: Source, pulses: list[Column]) -> Recording:
    """The signal reader settles the rate and any gaps. Columns that are not units stay channels."""
    # No header can hold a tab, so these names tell the units from the channels afterwards.
    ids = {
        column.number: f"\t{name}" for column, name in zip(pulses, unit_ids(pulses), strict=True)
    }
    renamed = tuple(
        replace(one, label=ids[one.number], name=ids[one.number]) if one in pulses else one
        for one in table.columns
    )
    if source.options.columns:
        numbers = ",".join(str(one.number) for one in table.select(source.options.columns))
        source = replace(source, options=source.options.model_copy(update={"columns": numbers}))
    read = table_channels(replace(table, columns=renamed), source, stated_rate_hz(table.preamble))
    if any(channel.sweep for channel in read):
        raise UnreadableFileError("The table's times restart. Upload each contraction by itself.")
    channels = tuple(channel for channel in read if channel.name not in ids.values())
    if (start := _first_time(table)) != 0:
        message = f"The table's times begin at {start:g}; discharges are timed from its first row."
        source.warnings.append(Notice("times_shifted", message))
    trains = (
        (
            one.name[1:],
            np.flatnonzero(one.values == 1) / sample_rate_hz(one.sampling_rate_hz, source),
        )
        for one in read
        if one.name in ids.values()
    )
    return Recording("discharge_table", channels, motor_units(trains, source))


def _first_time(table: Table) -> float:
    times = (one for one in table.numeric if is_time_name(one.name))
    return next((float(shapes.present(one.values)[0]) for one in times), 0.0)
