"""Channels in named arrays, as MAT, HDF5 and NPZ files hold them in no fixed layout.

A rate, times, names and units are taken from variables with the usual names, beside an array or
in any group above it.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.limits import MOST_COLUMNS, check_count
from service.readers.mat import texts
from service.readers.recording import Channel, UnreadableFileError
from service.readers.signals.timing import Stretch, find_stretches, rate_from
from service.readers.signals.vocabulary import is_rate_name, is_time_name
from service.readers.source import Source
from service.readers.tables import leading_number, seconds_per, split_unit

_FEWEST_SAMPLES = 16
_NAMES = re.compile(r"(?:ch(?:an(?:nel)?)?_?)?(?:names|labels?|titles)|channels|columns", re.I)
_UNITS = re.compile(r"(?:ch(?:an(?:nel)?)?_?|y_?)?units?", re.I)
_INTERVAL = re.compile(r"dt|interval|isi|sampl(?:e|ing)_?(?:interval|period)", re.I)
_ANONYMOUS = ("data", "values")


@dataclass(frozen=True)
class _Context:
    path: tuple[str, ...] = ()
    rates_hz: tuple[float, ...] = ()
    times: tuple[tuple[str, np.ndarray], ...] = ()
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


def array_channels(tree: Mapping[str, Any], source: Source) -> tuple[Channel, ...]:
    found = list(_walk(tree, _Context()))
    check_count(len(found), "arrays")
    long = [(array, context) for array, context in found if max(array.shape) >= _FEWEST_SAMPLES]
    channels: list[Channel] = []
    for array, context in long or found:
        channels += _channels(array, context, source)
        check_count(len(channels))
    if not channels:
        raise UnreadableFileError("The file holds no array of real numbers to read as a signal.")
    return tuple(channels)


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _walk(node: Any, context: _Context) -> Iterator[tuple[np.ndarray, _Context]]:
    if _is_numeric(node) and node.size > 1:
        yield node, context
    elif isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from _walk(item, replace(context, path=(*context.path, str(number)), names=()))
    elif isinstance(node, Mapping):
        context = _described(node, context)
        for key, value in node.items():
            if not (is_rate_name(key) or _is_time(key, value) or _NAMES.fullmatch(key)):
                yield from _walk(value, replace(context, path=(*context.path, key)))


def _is_time(key: str, value: Any) -> bool:
    is_vector = _is_numeric(value) and value.size > 1 and value.size == max(value.shape)
    return is_vector and is_time_name(split_unit(key)[0]) and value.flat[-1] > value.flat[0]


def _described(group: Mapping[str, Any], context: _Context) -> _Context:
    for key, value in group.items():
        if is_rate_name(key) and (rates := _numbers(value)):
            context = replace(context, rates_hz=rates)
        elif _is_time(key, value):
            context = replace(context, times=((key, value.ravel()), *context.times))
        elif _NAMES.fullmatch(key):
            context = replace(context, names=tuple(texts(value)))
        elif _UNITS.fullmatch(key):
            context = replace(context, units=tuple(texts(value)))
        elif _INTERVAL.fullmatch(split_unit(key)[0]) and not any(map(is_rate_name, group)):
            stated = [split_unit(key)[1], *texts(group.get(f"{key}_units") or group.get("xunits"))]
            seconds = next(filter(None, map(seconds_per, stated)), 1.0)
            rates = tuple(rate_from(step * seconds) for step in _numbers(value) if step > 0)
            context = replace(context, rates_hz=rates or context.rates_hz)
    return context


def _numbers(value: Any) -> tuple[float, ...]:
    if _is_numeric(value) and value.size <= MOST_COLUMNS:
        return tuple(value.astype(float).ravel().tolist())
    return (number,) if isinstance(value, str) and (number := leading_number(value)) else ()


def _channels(array: np.ndarray, context: _Context, source: Source) -> list[Channel]:
    """The longest axis is time; then come channels, then sweeps."""
    array = np.squeeze(array)
    name = _name(context.path)
    if array.ndim > 3:
        message = f"An array of {array.ndim} dimensions was skipped."
        source.warnings.append(Notice("parts_skipped", message))
        return []
    if array.ndim == 3:
        message = "A 3-D array was read with time along its longest axis, then channels and sweeps."
        source.warnings.append(Notice("axes_assumed", message))
    array = np.moveaxis(array, int(np.argmax(array.shape)), -1)
    n_samples = array.shape[-1]
    check_count(array.size // n_samples)
    array = array.reshape(len(array) if array.ndim > 1 else 1, -1, n_samples)
    count = len(array)
    rates = context.rates_hz * count if len(context.rates_hz) == 1 else context.rates_hz
    units = context.units * count if len(context.units) == 1 else context.units
    stretches, seconds = _timing(n_samples, context, source)
    check_count(len(stretches) * (array.size // n_samples))
    channels = []
    for index, rows in enumerate(array):
        label = f"{name} {index + 1}" if count > 1 else name
        label = context.names[index] if len(context.names) == count else label
        unit = units[index] if len(units) == count else split_unit(label)[1]
        sweeps = [(row, stretch) for row in rows for stretch in stretches]
        for sweep, (row, stretch) in enumerate(sweeps):
            timed = rate_from(stretch.step * seconds) if stretch.step and seconds else None
            rate_hz = rates[index] if len(rates) == count else timed
            number = sweep if len(sweeps) > 1 else None
            channels.append(Channel(label, stretch.place(row), unit, rate_hz, number))
    return channels


def _name(path: tuple[str, ...]) -> str:
    named = path[:-1] if len(path) > 1 and path[-1].casefold() in _ANONYMOUS else path
    return ".".join(named)


def _timing(
    n_samples: int, context: _Context, source: Source
) -> tuple[list[Stretch], float | None]:
    fitting = [(key, times) for key, times in context.times if times.size == n_samples]
    if not fitting:
        return [Stretch(slice(None), None)], None
    key, times = fitting[0]
    stretches = find_stretches(
        times.astype(float), lambda row: f"sample {row + 1}", source.warnings
    )
    if stated := source.options.time_unit or split_unit(key)[1]:
        return stretches, seconds_per(stated)
    if context.rates_hz or (stretches[0].step or 1) >= 0.999:
        return stretches, None
    message = (
        "The array of times has no unit and was read as seconds. If it is not, give time_unit."
    )
    source.warnings.append(Notice("time_unit_assumed", message))
    return stretches, 1.0
