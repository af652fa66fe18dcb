"""MUedit's decompositions: the MAT files of the MATLAB app, and the NPZ files of MUedit 2."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.discharges.demuse import from_sample_numbers, vectors
from service.readers.discharges.times import motor_units, sample_rate_hz, usable_rate_hz
from service.readers.limits import check_count, check_intact
from service.readers.mat import Cells, is_mat, load_mat
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.npy import array_names, load_arrays
from service.readers.source import SourceFile

_PLACES = (("edition", "Distimeclean"), ("edition", "Dischargetimes"), ("signal", "Dischargetimes"))
"""Where discharges are kept, the most edited first."""
_NO_UNITS = "The MUedit file holds no discharges: the decomposition found no motor units."


def _is_mat(source: SourceFile) -> bool:
    return is_mat(source) and bool(_decompositions(load_mat(source)))


def _decompositions(variables: dict[str, Any]) -> list[tuple[str, Any]]:
    return [
        (field, variables[name][field])
        for name, field in _PLACES
        if isinstance(variables.get(name), dict) and field in variables[name]
    ]


def _read_mat(source: SourceFile) -> Recording:
    """Sample numbers count from 1, as do grids and units. Empty cells only fill out the grids."""
    variables = load_mat(source)
    signal = variables["signal"] if isinstance(variables.get("signal"), dict) else {}
    stated_hz = usable_rate_hz(signal.get("fsamp", signal.get("fs")))
    rate_hz = sample_rate_hz(stated_hz, source)
    field, cells = _decompositions(variables)[0]
    grids = _grids(cells, signal)
    trains = []
    for grid, units in enumerate(grids, 1):
        for number, samples in enumerate(vectors(units, source), 1):
            name = f"{number} grid {grid}" if len(grids) > 1 else str(number)
            times_s = from_sample_numbers(samples, f"Unit {name} of {field}", rate_hz)
            if times_s.size:
                trains.append((name, times_s))
    channels = _electrodes(signal.get("data"), stated_hz)
    for key, name in (("path", "force"), ("target", "target")):
        traces = [one for one in vectors(signal.get(key), source) if one is not None]
        channels += [Channel(name, one, None, stated_hz) for one in traces[:1] if one.size > 1]
    if not trains and not channels:
        raise UnreadableFileError(_NO_UNITS)
    return Recording("muedit", tuple(channels), motor_units(trains, source))


def _grids(cells: Any, signal: dict[str, Any]) -> list[Any]:
    """Each grid's units, from a cell for each grid, or a matrix of cells with a row for each."""
    if not isinstance(cells, list):
        return [cells]
    if any(isinstance(cell, list) and cell for cell in cells):
        return cells
    has_one_grid = np.array_equal(np.ravel(signal.get("ngrid", 0)), [1])
    n_grids = cells.n_rows if isinstance(cells, Cells) and cells and not has_one_grid else 1
    return [cells[grid::n_grids] for grid in range(n_grids)]


def _electrodes(data: Any, rate_hz: float | None) -> list[Channel]:
    if not (isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "iuf"):
        return []
    rows = data if data.shape[0] <= data.shape[1] else data.T
    check_count(len(rows))
    return [Channel(str(number), row, None, rate_hz) for number, row in enumerate(rows, 1)]


def _is_npz(source: SourceFile) -> bool:
    names = set(array_names(source))
    older = {"discharge_times", "fsamp", "pulse_trains"}
    return names >= {"spike_times", "spike_offsets"} or names >= older


def _read_npz(source: SourceFile) -> Recording:
    """Sample numbers count from 0. Units are numbered from 0 as in MUedit's own events.tsv."""
    arrays = load_arrays(source, ("spike_times", "spike_offsets", "fsamp", "emg_data"))
    if not arrays.keys() >= {"spike_times", "spike_offsets"}:
        raise UnreadableFileError(
            "This older MUedit file keeps its discharges as pickled Python objects, which could "
            "run code and are never loaded. Save it again in a current MUedit, or upload its "
            "events.tsv."
        )
    stated_hz = usable_rate_hz(arrays.get("fsamp"))
    rate_hz = sample_rate_hz(stated_hz, source)
    trains = [(str(index), one / rate_hz) for index, one in enumerate(_npz_trains(arrays))]
    channels = _electrodes(arrays.get("emg_data"), stated_hz)
    if not trains and not channels:
        raise UnreadableFileError(_NO_UNITS)
    return Recording("muedit", tuple(channels), motor_units(trains, source))


def _npz_trains(arrays: dict[str, Any]) -> Iterator[FloatArray]:
    samples, offsets = (np.ravel(arrays[name]) for name in ("spike_times", "spike_offsets"))
    are_numbers = samples.dtype.kind in "iuf" and offsets.dtype.kind in "iu" and offsets.size
    check_intact(are_numbers, "MUedit file", "spike_times or spike_offsets holds no numbers")
    check_count(offsets.size - 1, "motor units")
    bounds = offsets.tolist()
    fits = bounds == sorted(bounds) and (bounds[0], bounds[-1]) == (0, samples.size)
    check_intact(fits, "MUedit file", "spike_offsets does not fit spike_times")
    return (samples[start:stop].astype(np.float64) for start, stop in pairwise(bounds))


MUEDIT_MAT = Format("a MUedit MAT file", _is_mat, _read_mat)
MUEDIT_NPZ = Format("a MUedit NPZ file", _is_npz, _read_npz)
