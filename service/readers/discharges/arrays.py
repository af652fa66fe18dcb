"""Discharges in MAT and NumPy files of no fixed layout, read when `holds=discharges` asks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.discharges import recognition
from service.readers.discharges.demuse import vectors
from service.readers.discharges.times import in_seconds, motor_units, trimmed
from service.readers.limits import check_count
from service.readers.mat import is_mat, load_mat
from service.readers.recording import Recording, UnreadableFileError
from service.readers.signals import npy
from service.readers.signals.arrays import possible_rates_hz
from service.readers.source import SourceFile
from service.readers.tables import Table


def _recognises(source: SourceFile) -> bool:
    if source.options.holds != "discharges":
        return False
    if not is_mat(source):
        return npy.FORMAT.recognises(source)
    # Spike2's export, with a title for each channel, has a reader of its own.
    return not any(isinstance(one, dict) and "title" in one for one in load_mat(source).values())


def _read(source: SourceFile) -> Recording:
    """A vector is a unit. So is each cell of a cell array, and each row or column of a matrix."""
    variables = load_mat(source) if is_mat(source) else npy.load_arrays(source)
    trains: list[tuple[str, FloatArray]] = []
    stated: list[str | None] = []
    n_skipped = 0
    for name, value in _leaves(variables, ""):
        members = [one for one in vectors(value, source) if one is not None]
        if not (found := _trains(name, members)):
            n_skipped += any(one.size > 1 for one in members)
            continue
        times, unit = found
        trains += [
            (f"{name} {n}" if len(times) > 1 else name, one) for n, one in enumerate(times, 1)
        ]
        stated += [unit] * len(times)
        check_count(len(trains), "motor units")
    if not trains:
        raise UnreadableFileError(
            "holds=discharges cannot be honoured: no array holds rising, irregular times, or "
            "zeros with a 1 at each discharge. Leave holds out, or save the times as a table."
        )
    if n_skipped:
        message = f"{n_skipped} array(s) that do not look like discharges were not read."
        source.warnings.append(Notice("parts_skipped", message, "note"))
    rates_hz = possible_rates_hz(variables)
    seconds = in_seconds(trains, stated, rates_hz.pop() if len(rates_hz) == 1 else None, source)
    return Recording("mat" if is_mat(source) else "numpy", (), motor_units(seconds, source))


def _leaves(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Each array or cell array of arrays, by its path through any structs."""
    if isinstance(node, dict):
        for key, value in node.items():
            yield from _leaves(value, f"{name}.{key}" if name else key)
    elif isinstance(node, list) and any(isinstance(one, dict | list) and one for one in node):
        for number, item in enumerate(node, 1):
            yield from _leaves(item, f"{name}.{number}")
    else:
        yield name, node


def _trains(name: str, members: list[FloatArray]) -> tuple[list[FloatArray], str | None] | None:
    """The members' times and their unit, if they are trains. Short ones go with their siblings."""
    [heading] = Table.of_arrays({name: np.empty(0)}).columns
    if recognition.names_a_rate(heading) or recognition.names_a_marker(heading):
        return None
    if all(map(recognition.is_pulse_train, members)):
        samples = [np.flatnonzero(one == 1).astype(np.float64) for one in members]
        return (samples, "samples") if any(map(recognition.is_train, samples)) else None
    times = [trimmed(one) for one in members]
    all_rise = all(recognition.rising_share(one) > recognition.LEAST_RISING for one in times)
    if all_rise and any(map(recognition.is_train, times)):
        return times, recognition.stated_time_unit(heading)
    return None


DISCHARGE_ARRAYS = Format("a MAT or NumPy file", _recognises, _read)
