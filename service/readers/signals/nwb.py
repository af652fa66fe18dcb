"""Neurodata Without Borders: the time series that were recorded, and never the commands.

A series is a group with `data`, whose first axis is time, and either `starting_time` with a rate
or `timestamps`. value = data × conversion × channel_conversion + offset.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from service.readers.declaration import Format
from service.readers.hdf5 import (
    check_depth,
    contents,
    is_group,
    is_hdf5,
    linked,
    members,
    open_hdf5,
    plain_attributes,
    soft_link,
)
from service.readers.limits import Budget, check_count, check_intact
from service.readers.mat import texts
from service.readers.recording import Channel, Recording, UnreadableFileError
from service.readers.signals.streams import note_skipped, stamped, unit_symbol
from service.readers.source import SourceFile

_CLAMPED = {
    "CurrentClampSeries": "membrane potential",
    "IZeroClampSeries": "membrane potential",
    "VoltageClampSeries": "clamp current",
}
_NO_SIGNAL = re.compile(
    r".*(?:Stimulus|Image|ImageMask|Photon|Optical|Optogenetic|SpikeEvent|Annotation|Interval|Index"
    r"|Decomposition)Series"
)
_UNSTATED = ("", "n/a", "n.a.", "na", "none", "unknown")
_PADDING_SAMPLES = 100
"""A recording never rests at exactly 0 for this long: the sweep was cut short."""


@dataclass(frozen=True)
class _Series:
    path: tuple[str, ...]
    group: Any
    attributes: dict[str, Any]

    @property
    def kind(self) -> str:
        """Version 1 names the type last in `ancestry`."""
        stated = self.attributes.get("ancestry") or self.attributes.get("neurodata_type")
        return "".join(texts(stated)[-1:])

    @property
    def order(self) -> tuple[float, list[str]]:
        digits_aligned = [re.sub(r"\d+", lambda n: n[0].zfill(20), name) for name in self.path]
        return _number(self.attributes, "sweep_number", 0), digits_aligned


def _recognises(source: SourceFile) -> bool:
    if not is_hdf5(source):
        return False
    with open_hdf5(source) as file:
        return "nwb_version" in {*file.attrs, *file}


def _read(source: SourceFile) -> Recording:
    with open_hdf5(source) as file:
        channels = _folder_channels(file, "acquisition", source)
        if not channels and (channels := _folder_channels(file, "processing", source)):
            message = "The NWB file holds no raw recording, so its processed series were read."
            source.warnings.append(Notice("processed_series", message, "caution"))
        if not channels:
            raise UnreadableFileError(
                "The NWB file holds no recorded time series under /acquisition. What is under "
                "/stimulus is a command, and is never read as a recording."
            )
        commands = linked(file, "stimulus/presentation")
        if is_group(commands) and len(commands):
            note_skipped("The commands under /stimulus, which are not recordings,", source)
        if "nwb_version" not in file.attrs:
            message = "Some writers of NWB 1 state a wrong conversion. Check the amplitudes."
            source.warnings.append(Notice("uncalibrated", message, "caution"))
    return Recording("nwb", tuple(channels))


def _folder_channels(file: Any, folder: str, source: SourceFile) -> list[Channel]:
    """The series of one electrode in one clamp mode are the sweeps of one channel."""
    by_name: dict[str, list[Channel]] = defaultdict(list)
    found = list(_series_in(linked(file, folder), (), source.budget))
    check_count(len(found))
    count = 0
    for series in sorted(found, key=lambda series: series.order):
        for channel in _channels(series, source):
            by_name[channel.name].append(channel)
            check_count(count := count + 1)
    return [
        replace(channel, sweep=sweep if len(sweeps) > 1 else None)
        for sweeps in by_name.values()
        for sweep, channel in enumerate(sweeps)
    ]


def _series_in(node: Any, path: tuple[str, ...], budget: Budget) -> Iterator[_Series]:
    check_depth(len(path))
    if not is_group(node):
        return
    names = set(node)
    if "data" in names and names & {"starting_time", "timestamps"}:
        yield _Series(path, node, plain_attributes(node))
        return
    for name, member in members(node, budget).items():
        yield from _series_in(member, (*path, name), budget)


def _channels(series: _Series, source: SourceFile) -> list[Channel]:
    data = linked(series.group, "data")
    check_intact(hasattr(data, "dtype"), "NWB file", "a series has no data")
    if _NO_SIGNAL.fullmatch(series.kind) or data.dtype.kind not in "biuf" or data.ndim > 2:
        note_skipped("Series of commands, images, events or text", source)
        return []
    if not data.size or not data.ndim:
        return []
    stated, values = plain_attributes(data), _samples(data, source)
    n_samples, count = values.shape
    if series.kind in _CLAMPED:
        values = _without_padding(values)
    values *= _number(stated, "conversion", 1)
    if (factors := _vector(series, "channel_conversion", count, source)) is not None:
        values *= factors
    values += _number(stated, "offset", 0)
    unit = "".join(texts(stated.get("unit")))
    symbol = None if unit.casefold() in _UNSTATED else unit_symbol(unit)
    start = linked(series.group, "starting_time")
    rate_hz = 0 if start is None else _number(plain_attributes(start), "rate", 0)
    name = _name(series)
    channels = [
        Channel(f"{name} {number}" if count > 1 else name, column, symbol, rate_hz or None)
        for number, column in enumerate(values.T, 1)
    ]
    times_s = None if rate_hz else _vector(series, "timestamps", n_samples, source)
    if times_s is None:
        return channels
    if not times_s[-1] > times_s[0]:
        note_skipped("Series whose time stamps do not rise", source)
        return []
    return stamped(channels, times_s[: len(values)], source)


def _samples(data: Any, source: SourceFile) -> FloatArray:
    """A column for each channel. Against the standard, some writers store a row for each."""
    values = contents(data, source.budget).astype(np.float64).reshape(len(data), -1)
    if values.shape[1] > len(values):
        message = "A series has more channels than samples, so its axes were taken as exchanged."
        source.warnings.append(Notice("axes_assumed", message, "caution"))
        values = values.T
    check_count(values.shape[1])
    return values


def _name(series: _Series) -> str:
    """A patch-clamp series is named by its electrode, or else by its own name less the count."""
    if series.kind not in _CLAMPED:
        return ".".join(series.path)
    electrode = (soft_link(series.group, "electrode") or "").rpartition("/")[2]
    uncounted = re.sub(r"[_ ]*\d+", "", "".join(series.path[-1:]), count=1)
    return f"{electrode or uncounted} {_CLAMPED[series.kind]}"


def _without_padding(values: FloatArray) -> FloatArray:
    """A sweep that was stopped early is filled to its planned length with NaN or zeros."""
    recorded = np.flatnonzero(np.nan_to_num(values).any(axis=1))
    end = recorded[-1] + 1 if recorded.size else len(values)
    return values[:end] if len(values) - end >= _PADDING_SAMPLES else values


def _vector(series: _Series, name: str, size: int, source: SourceFile) -> FloatArray | None:
    if (dataset := linked(series.group, name)) is None:
        return None
    values = contents(dataset, source.budget)
    fits = values.dtype.kind in "iuf" and values.size == size
    check_intact(fits, "NWB file", f"a series' data and {name} differ in length")
    return values.astype(np.float64).ravel()


def _number(attributes: dict[str, Any], key: str, otherwise: float) -> float:
    """A 32-bit float is taken as the decimal that it stands for."""
    value = attributes.get(key)
    is_number = isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf"
    number = float(str(np.ravel(value or 0)[0])) if is_number else math.nan
    return number if math.isfinite(number) else otherwise


FORMAT = Format("an NWB file", _recognises, _read)
