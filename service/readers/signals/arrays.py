"""Channels in named arrays, as MAT, HDF5 and NPZ files hold them in no fixed layout."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from compute.notices import Notice
from service.readers.limits import check_count
from service.readers.recording import Channel, UnreadableFileError
from service.readers.signals.array_context import Context, arrays_in, possible_rates_hz
from service.readers.signals.columns import agreed_rate_hz
from service.readers.signals.timing import Stretch, find_stretches, is_even, rate_from
from service.readers.signals.vocabulary import is_time_name
from service.readers.source import Source
from service.readers.tables import seconds_per, split_unit

_FEWEST_SAMPLES = 16
_ANONYMOUS = ("data", "values")


def array_channels(tree: Mapping[str, Any], source: Source) -> tuple[Channel, ...]:
    found = list(arrays_in(tree, Context()))
    check_count(len(found), "arrays")
    found = [one for one in found if max(one[0].shape) >= _FEWEST_SAMPLES] or found
    channels: list[Channel] = []
    for array, context in found:
        channels += _channels(array, context, source)
        check_count(len(channels))
    if not channels:
        raise UnreadableFileError(
            "The file holds no array of real numbers to read as a signal. Objects, such as "
            "MATLAB's tables, are not read: save plain arrays."
        )
    if source.options.sampling_rate_hz:
        return tuple(channels)
    _note_shared_rate(found, source)
    return tuple(_with_only_rate(channels, tree, source))


def _note_shared_rate(found: list[tuple[np.ndarray, Context]], source: Source) -> None:
    lengths = defaultdict(list)
    for array, context in found:
        lengths[context.rates_hz].append(max(array.shape))
    if any(rates and max(sizes) >= 2 * min(sizes) for rates, sizes in lengths.items()):
        message = "One rate was applied to arrays of very different lengths. Check each of them."
        source.warnings.append(Notice("rate_assumed", message))


def _with_only_rate(channels: list[Channel], tree: Any, source: Source) -> list[Channel]:
    """Where nothing beside the arrays gives a rate, the file may state just one elsewhere."""
    if any(one.sampling_rate_hz for one in channels) or len(rates := possible_rates_hz(tree)) != 1:
        return channels
    [rate_hz] = rates
    message = (
        f"The file's only frequency, {rate_hz:g}, was taken for the sampling rate in Hz. If it is "
        "not, give sampling_rate_hz."
    )
    source.warnings.append(Notice("rate_assumed", message))
    return [replace(channel, sampling_rate_hz=rate_hz) for channel in channels]


def _channels(array: np.ndarray, context: Context, source: Source) -> list[Channel]:
    if (shaped := _shaped(array, source)) is None:
        return []
    array, context = _without_times(shaped, context, source)
    count, n_sweeps, n_samples = array.shape
    stretches, seconds = _timing(n_samples, context, source)
    check_count(len(stretches) * count * n_sweeps)
    rates = _each(context.rates_hz or (() if seconds else _step_rates(context, source)), count)
    units = _each(context.units, count)
    channels = []
    for index, rows in enumerate(array):
        label = f"{_name(context.path)} {index + 1}" if count > 1 else _name(context.path)
        label = context.names[index] if len(context.names) == count else label
        unit = units[index] if units else split_unit(label)[1]
        sweeps = [(row, stretch) for row in rows for stretch in stretches]
        for sweep, (row, stretch) in enumerate(sweeps):
            step_s = stretch.step * seconds if stretch.step and seconds else None
            rate_hz = agreed_rate_hz(rates[index] if rates else None, step_s, source)
            number = sweep if len(sweeps) > 1 else None
            channels.append(Channel(label, stretch.place(row), unit, rate_hz, number))
    return channels


def _shaped(array: np.ndarray, source: Source) -> np.ndarray | None:
    """As channels by sweeps by samples. The longest axis is time."""
    array = np.squeeze(array)
    if array.ndim > 3 or array.dtype.kind == "c":
        message = "An array of complex numbers, or of more than three dimensions, was skipped."
        source.warnings.append(Notice("parts_skipped", message))
        return None
    if array.ndim == 3:
        message = "A 3-D array was read with time along its longest axis, then channels and sweeps."
        source.warnings.append(Notice("axes_assumed", message))
    array = np.moveaxis(array, int(np.argmax(array.shape)), -1)
    check_count(array.size // array.shape[-1])
    return array.reshape(len(array) if array.ndim > 1 else 1, -1, array.shape[-1])


def _without_times(
    array: np.ndarray, context: Context, source: Source
) -> tuple[np.ndarray, Context]:
    """A matrix's first column holds its times if it is named so, or rises evenly."""
    count, n_sweeps, n_samples = array.shape
    declined = (source.options.time_column or "").casefold() == "none"
    if count < 2 or n_sweeps > 1 or n_samples < _FEWEST_SAMPLES or declined:
        return array, context
    first = array[0, 0].astype(float)
    key = context.names[0] if len(context.names) == count else "time"
    if not (is_time_name(split_unit(key)[0]) and is_even(first)):
        return array, context
    names, units = (one[len(one) == count :] for one in (context.names, context.units))
    if len(context.units) == count and seconds_per(context.units[0]):
        key = f"time ({context.units[0]})"
    return array[1:], replace(context, times=((key, first),), names=names, units=units)


def _each(stated: tuple[Any, ...], count: int) -> tuple[Any, ...]:
    """One for every channel, or none."""
    return stated * count if len(stated) == 1 else stated if len(stated) == count else ()


def _name(path: tuple[str, ...]) -> str:
    named = path[:-1] if len(path) > 1 and path[-1].casefold() in _ANONYMOUS else path
    return ".".join(named)


def _step_rates(context: Context, source: Source) -> tuple[float, ...]:
    steps = [step for step in context.steps if step > 0]
    seconds = seconds_per(source.options.time_unit or context.step_unit)
    if steps and seconds is None:
        _note_seconds("sampling interval", steps[0], source)
    return tuple(rate_from(step * (seconds or 1)) for step in steps)


def _timing(n_samples: int, context: Context, source: Source) -> tuple[list[Stretch], float | None]:
    fitting = [(key, times) for key, times in context.times if times.size == n_samples]
    if not fitting:
        return [Stretch(slice(None), None)], None
    key, times = fitting[0]
    stretches = find_stretches(
        times.astype(float), lambda row: f"sample {row + 1}", source.warnings
    )
    if stated := source.options.time_unit or split_unit(key)[1]:
        return stretches, seconds_per(stated)
    step = stretches[0].step or 1
    if context.rates_hz:  # The times may then be in any unit, but they should agree in one.
        sizes = (size for size in (1.0, 1e-3, 1e-6) if 0.1 < step * size * context.rates_hz[0] < 10)
        return stretches, None if step == 1 else next(sizes, None)
    if step >= 0.999 or context.step_unit:
        return stretches, None
    _note_seconds("array of times", step, source)
    return stretches, 1.0


def _note_seconds(what: str, step: float, source: Source) -> None:
    message = (
        f"The {what} has no unit and was read as seconds, which gives {1 / step:.6g} Hz. If that "
        "is wrong, give time_unit."
    )
    source.warnings.append(Notice("time_unit_assumed", message))
