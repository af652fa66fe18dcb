"""The MAT files of DEMUSE, of which only `MUPulses` is sure to be there."""

from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.discharges.times import motor_units, sample_rate_hz, usable_rate_hz
from service.readers.limits import check_count
from service.readers.mat import is_mat, load_mat
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.source import SourceFile


def recognises(source: SourceFile) -> bool:
    return is_mat(source) and "MUPulses" in _variables(source)


def read(source: SourceFile) -> Recording:
    """Sample numbers count from 1, as do the units and the electrodes of `SIG`."""
    variables = _variables(source)
    stated_hz = usable_rate_hz(variables.get("fsamp"))
    rate_hz = sample_rate_hz(stated_hz, source)
    trains = []
    for number, pulses in enumerate(vectors(variables["MUPulses"], source), 1):
        trains.append((str(number), from_sample_numbers(pulses, f"MUPulses{{{number}}}", rate_hz)))
    electrodes = enumerate(vectors(variables.get("SIG"), source), 1)
    forces = enumerate(vectors(variables.get("ref_signal"), source), 1)
    named = [(str(number), values) for number, values in electrodes]
    named += [(f"force {number}" if number > 1 else "force", values) for number, values in forces]
    channels = tuple(
        Channel(name, values, None, stated_hz)
        for name, values in named
        if values is not None and values.size > 1
    )
    if not trains and not channels:
        raise UnreadableFileError("MUPulses is empty: the decomposition found no motor units.")
    return Recording("demuse", channels, motor_units(trains, source))


def _variables(source: SourceFile) -> dict[str, Any]:
    """The file's own, or those of a struct into which they were loaded and saved again."""
    variables = load_mat(source)
    holders = (variables, *variables.values())
    found = [one for one in holders if isinstance(one, dict) and "MUPulses" in one]
    if len(found) > 1:
        message = f"The file holds {len(found)} sets of MUPulses. Only the first was read."
        source.warnings.append(Notice("parts_skipped", message, "note"))
    return variables | found[0] if found else {}


def from_sample_numbers(pulses: FloatArray | None, what: str, rate_hz: float) -> FloatArray:
    """Times in seconds from MATLAB's sample numbers, which count from 1. Zeros are padding."""
    if pulses is None:
        raise UnreadableFileError(f"{what} is not a vector of sample numbers.")
    steps = np.diff(pulses[pulses > 0])
    if steps.size and 0 < np.median(steps) < 1:
        raise UnreadableFileError(
            f"{what} rises in steps of less than one, so it holds times and not "
            "sample numbers. Multiply it by fsamp, or save the times as a table."
        )
    return np.asarray((pulses[pulses != 0] - 1) / rate_hz, np.float64)


def vectors(value: Any, source: SourceFile) -> list[FloatArray | None]:
    """The cells of a cell array, or a matrix along its long side. None is what is not a vector."""
    if isinstance(value, np.ndarray) and value.ndim == 2:
        check_count(min(value.shape), "rows")
        value = list(value if value.shape[0] <= value.shape[1] else value.T) if value.size else []
    cells = value if isinstance(value, list) else [value]
    return [_vector(cell, source) for cell in cells]


def _vector(cell: Any, source: SourceFile) -> FloatArray | None:
    while isinstance(cell, list) and len(cell) == 1:
        cell = cell[0]
    if isinstance(cell, list | str) and not cell:
        return np.empty(0)
    if not isinstance(cell, np.ndarray) or cell.dtype.kind not in "biuf":
        return None
    source.budget.spend_samples(cell.size)
    return cell.astype(np.float64).ravel() if cell.size in (0, *cell.shape) else None


DEMUSE = Format("a DEMUSE MAT file", recognises, read)
