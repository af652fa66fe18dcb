"""Channels in named arrays, as MAT, HDF5 and NPZ files hold them in no fixed layout.

The variables beside an array, or in any group above it, give its rate, times, names and units.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.limits import MOST_COLUMNS, check_count
from service.readers.mat import texts
from service.readers.recording import Channel, UnreadableFileError
from service.readers.signals.columns import agreed_rate_hz
from service.readers.signals.timing import SweepRows, find_sweep_rows, is_even, rate_from
from service.readers.signals.vocabulary import is_time_name, rate_owner
from service.readers.source import SourceFile
from service.readers.tables import leading_number, seconds_per, split_unit, words

_NAMES = re.compile(r"(?:ch(?:an(?:nel)?)?_?)?(?:names|labels?|titles)|channels|columns", re.I)
_UNITS = re.compile(r"(?:ch(?:an(?:nel)?)?_?|y_?)?units?", re.I)
_INTERVAL = re.compile(r"dt|interval|isi|sampl(?:e|ing)_?(?:interval|period)", re.I)
_PERHAPS_RATE = re.compile(r"freq(?:uency)?|hz|sf", re.I)


@dataclass(frozen=True)
class ArrayMetadata:
    path: tuple[str, ...] = ()
    rates_hz: tuple[float, ...] = ()
    steps: tuple[float, ...] = ()
    step_unit: str | None = None
    times: tuple[tuple[str, np.ndarray], ...] = ()
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


def arrays_in(node: Any, metadata: ArrayMetadata) -> Iterator[tuple[np.ndarray, ArrayMetadata]]:
    """Every array of numbers that does not merely describe others."""
    if isinstance(node, np.ndarray) and node.dtype.kind in "biufc" and node.size > 1:
        yield node, metadata
    elif isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from arrays_in(
                item, replace(metadata, path=(*metadata.path, str(number)), names=())
            )
    elif isinstance(node, Mapping):
        metadata = _described(node, metadata)
        owned = {owner: rates for owner, rates in _rates(node) if owner}
        for key, value in node.items():
            if _rates_hz(key, value) or _times(key, value) or _NAMES.fullmatch(key):
                continue
            rates = next((owned[word] for word in words(key) if word in owned), metadata.rates_hz)
            yield from arrays_in(
                value, replace(metadata, path=(*metadata.path, key), rates_hz=rates)
            )


def possible_rates_hz(node: Any) -> set[float]:
    """Every rate in the file, and every number with a name that could mean one."""
    if isinstance(node, list):
        return set().union(*map(possible_rates_hz, node))
    if not isinstance(node, Mapping):
        return set()
    found = {rate for _, rates in _rates(node) for rate in rates}
    for key, value in node.items():
        if _PERHAPS_RATE.fullmatch(key) and len(numbers := _numbers(value)) == 1:
            found.update(numbers)
        found |= possible_rates_hz(value)
    return found


def _described(group: Mapping[str, Any], metadata: ArrayMetadata) -> ArrayMetadata:
    stated = next((rates for owner, rates in _rates(group) if not owner), ())
    if stated:
        metadata = replace(metadata, rates_hz=stated)
    if group.keys() >= {"name", "units", "data"}:
        metadata = replace(metadata, names=tuple(texts(group["name"])))
    for key, value in group.items():
        if found := _times(key, value):
            metadata = replace(metadata, times=(*((key, one) for one in found), *metadata.times))
        elif _NAMES.fullmatch(key):
            metadata = replace(metadata, names=tuple(texts(value)))
        elif _UNITS.fullmatch(key):
            metadata = replace(metadata, units=tuple(texts(value)))
        elif _INTERVAL.fullmatch(split_unit(key)[0]) and not stated and _numbers(value):
            units = [split_unit(key)[1], *texts(group.get(f"{key}_units") or group.get("xunits"))]
            unit = next(filter(seconds_per, units), None)
            metadata = replace(metadata, rates_hz=(), steps=_numbers(value), step_unit=unit)
    return metadata


def _rates(group: Mapping[str, Any]) -> Iterator[tuple[str, tuple[float, ...]]]:
    """Each stated rate, with the word for the array that it belongs to, if it has one."""
    for key, value in group.items():
        if rates := _rates_hz(key, value):
            yield rate_owner(key) or "", rates


def _rates_hz(key: str, value: Any) -> tuple[float, ...]:
    """A long, varying array called `rate` is a signal."""
    rates = () if rate_owner(key) is None else _numbers(value)
    in_kilohertz = key.casefold().rstrip(")").endswith("khz")
    return tuple(rate * (1000 if in_kilohertz else 1) for rate in rates if len(set(rates)) < 16)


def _times(key: str, value: Any) -> list[np.ndarray]:
    """An array of times, or a cell array with one for each trial."""
    items = value if isinstance(value, list) else [value]
    are_times = is_time_name(split_unit(key)[0]) and all(
        _is_numeric(one) and 1 < one.size == max(one.shape) and one.flat[-1] > one.flat[0]
        for one in items
    )
    return [one.ravel() for one in items] if are_times else []


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _numbers(value: Any) -> tuple[float, ...]:
    if _is_numeric(value) and value.size <= MOST_COLUMNS:
        return tuple(value.astype(float).ravel().tolist())
    return (number,) if isinstance(value, str) and (number := leading_number(value)) else ()


_FEWEST_SAMPLES = 16
_ANONYMOUS = ("data", "values")


def array_channels(tree: Mapping[str, Any], source: SourceFile) -> tuple[Channel, ...]:
    found = list(arrays_in(tree, ArrayMetadata()))
    check_count(len(found), "arrays")
    found = [one for one in found if max(one[0].shape) >= _FEWEST_SAMPLES] or found
    channels: list[Channel] = []
    for array, metadata in found:
        channels += _channels(array, metadata, source)
        check_count(len(channels))
    if not channels:
        raise UnreadableFileError(
            "The file holds no array of real numbers to read as a signal. Of MATLAB's objects, "
            "only tables and timetables are read: save those, or plain arrays."
        )
    if source.options.sampling_rate_hz:
        return tuple(channels)
    _note_shared_rate(found, source)
    return tuple(_with_only_rate(channels, tree, source))


def _note_shared_rate(found: list[tuple[np.ndarray, ArrayMetadata]], source: SourceFile) -> None:
    lengths = defaultdict(list)
    for array, metadata in found:
        lengths[metadata.rates_hz].append(max(array.shape))
    if any(rates and max(sizes) >= 2 * min(sizes) for rates, sizes in lengths.items()):
        message = "One rate was applied to arrays of very different lengths. Check each of them."
        source.warnings.append(Notice("rate_assumed", message, "caution"))


def _with_only_rate(channels: list[Channel], tree: Any, source: SourceFile) -> list[Channel]:
    """Where nothing beside the arrays gives a rate, the file may state just one elsewhere."""
    if any(one.sampling_rate_hz for one in channels) or len(rates := possible_rates_hz(tree)) != 1:
        return channels
    [rate_hz] = rates
    message = (
        f"The file's only frequency, {rate_hz:g}, was taken for the sampling rate in Hz. If it is "
        "not, give sampling_rate_hz."
    )
    source.warnings.append(Notice("rate_assumed", message, "caution"))
    return [replace(channel, sampling_rate_hz=rate_hz) for channel in channels]


def _channels(array: np.ndarray, metadata: ArrayMetadata, source: SourceFile) -> list[Channel]:
    if (shaped := _shaped(array, source)) is None:
        return []
    array, metadata = _without_times(shaped, metadata, source)
    count, n_sweeps, n_samples = array.shape
    sweep_rows, seconds = _timing(n_samples, metadata, source)
    check_count(len(sweep_rows) * count * n_sweeps)
    rates = _each(metadata.rates_hz or (() if seconds else _step_rates(metadata, source)), count)
    units = _each(metadata.units, count)
    channels = []
    for index, rows in enumerate(array):
        label = f"{_name(metadata.path)} {index + 1}" if count > 1 else _name(metadata.path)
        label = metadata.names[index] if len(metadata.names) == count else label
        unit = units[index] if units else split_unit(label)[1]
        sweeps = [(row, span) for row in rows for span in sweep_rows]
        for sweep, (row, span) in enumerate(sweeps):
            step_s = span.step * seconds if span.step and seconds else None
            rate_hz = agreed_rate_hz(rates[index] if rates else None, step_s, source)
            number = sweep if len(sweeps) > 1 else None
            source.budget.spend_samples(span.n_made)
            channels.append(Channel(label, span.place(row), unit, rate_hz, number))
    return channels


def _shaped(array: np.ndarray, source: SourceFile) -> np.ndarray | None:
    """As channels by sweeps by samples. The longest axis is time."""
    array = np.squeeze(array)
    if array.ndim > 3 or array.dtype.kind == "c":
        message = "An array of complex numbers, or of more than three dimensions, was skipped."
        source.warnings.append(Notice("parts_skipped", message, "note"))
        return None
    if array.ndim == 3:
        message = "A 3-D array was read with time along its longest axis, then channels and sweeps."
        source.warnings.append(Notice("axes_assumed", message, "caution"))
    array = np.moveaxis(array, int(np.argmax(array.shape)), -1)
    check_count(array.size // array.shape[-1])
    return array.reshape(len(array) if array.ndim > 1 else 1, -1, array.shape[-1])


def _without_times(
    array: np.ndarray, metadata: ArrayMetadata, source: SourceFile
) -> tuple[np.ndarray, ArrayMetadata]:
    """A matrix's first column holds its times if it is named so, or rises evenly."""
    count, n_sweeps, n_samples = array.shape
    declined = (source.options.time_column or "").casefold() == "none"
    if count < 2 or n_sweeps > 1 or n_samples < _FEWEST_SAMPLES or declined:
        return array, metadata
    first = array[0, 0].astype(float)
    key = metadata.names[0] if len(metadata.names) == count else "time"
    if not (is_time_name(split_unit(key)[0]) and is_even(first)):
        return array, metadata
    names, units = (one[len(one) == count :] for one in (metadata.names, metadata.units))
    if len(metadata.units) == count and seconds_per(metadata.units[0]):
        key = f"time ({metadata.units[0]})"
    return array[1:], replace(metadata, times=((key, first),), names=names, units=units)


def _each(stated: tuple[Any, ...], count: int) -> tuple[Any, ...]:
    """One for every channel, or none."""
    return stated * count if len(stated) == 1 else stated if len(stated) == count else ()


def _name(path: tuple[str, ...]) -> str:
    named = path[:-1] if len(path) > 1 and path[-1].casefold() in _ANONYMOUS else path
    return ".".join(named)


def _step_rates(metadata: ArrayMetadata, source: SourceFile) -> tuple[float, ...]:
    steps = [step for step in metadata.steps if step > 0]
    seconds = seconds_per(source.options.time_unit or metadata.step_unit)
    if steps and seconds is None:
        _note_seconds("sampling interval", steps[0], source)
    return tuple(rate_from(step * (seconds or 1)) for step in steps)


def _timing(
    n_samples: int, metadata: ArrayMetadata, source: SourceFile
) -> tuple[list[SweepRows], float | None]:
    fitting = [(key, times) for key, times in metadata.times if times.size == n_samples]
    if not fitting:
        return [SweepRows(slice(None), None)], None
    key, times = fitting[0]
    sweep_rows = find_sweep_rows(
        times.astype(float),
        lambda row: f"sample {row + 1}",
        source.warnings,
        may_resample=not (metadata.rates_hz or source.options.sampling_rate_hz),
    )
    if stated := source.options.time_unit or split_unit(key)[1]:
        return sweep_rows, seconds_per(stated)
    step = sweep_rows[0].step or 1
    if metadata.rates_hz:  # The times may then be in any unit, but they should agree in one.
        sizes = (
            size for size in (1.0, 1e-3, 1e-6) if 0.1 < step * size * metadata.rates_hz[0] < 10
        )
        return sweep_rows, None if step == 1 else next(sizes, None)
    if step >= 0.999 or metadata.step_unit:
        return sweep_rows, None
    _note_seconds("array of times", step, source)
    return sweep_rows, 1.0


def _note_seconds(what: str, step: float, source: SourceFile) -> None:
    message = (
        f"The {what} has no unit and was read as seconds, which gives {1 / step:.6g} Hz. If that "
        "is wrong, give time_unit."
    )
    source.warnings.append(Notice("time_unit_assumed", message, "caution"))
