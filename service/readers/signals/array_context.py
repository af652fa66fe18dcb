"""What the variables beside an array, or in any group above it, say about it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from service.readers.limits import MOST_COLUMNS
from service.readers.mat import texts
from service.readers.signals.vocabulary import is_time_name, rate_owner
from service.readers.tables import leading_number, seconds_per, split_unit, words

_NAMES = re.compile(r"(?:ch(?:an(?:nel)?)?_?)?(?:names|labels?|titles)|channels|columns", re.I)
_UNITS = re.compile(r"(?:ch(?:an(?:nel)?)?_?|y_?)?units?", re.I)
_INTERVAL = re.compile(r"dt|interval|isi|sampl(?:e|ing)_?(?:interval|period)", re.I)
_PERHAPS_RATE = re.compile(r"freq(?:uency)?|hz|sf", re.I)


@dataclass(frozen=True)
class Context:
    path: tuple[str, ...] = ()
    rates_hz: tuple[float, ...] = ()
    steps: tuple[float, ...] = ()
    step_unit: str | None = None
    times: tuple[tuple[str, np.ndarray], ...] = ()
    names: tuple[str, ...] = ()
    units: tuple[str, ...] = ()


def arrays_in(node: Any, context: Context) -> Iterator[tuple[np.ndarray, Context]]:
    """Every array of numbers that does not merely describe others."""
    if isinstance(node, np.ndarray) and node.dtype.kind in "biufc" and node.size > 1:
        yield node, context
    elif isinstance(node, list):
        for number, item in enumerate(node, 1):
            yield from arrays_in(
                item, replace(context, path=(*context.path, str(number)), names=())
            )
    elif isinstance(node, Mapping):
        context = _described(node, context)
        owned = {owner: rates for owner, rates in _rates(node) if owner}
        for key, value in node.items():
            if _rates_hz(key, value) or _times(key, value) or _NAMES.fullmatch(key):
                continue
            rates = next((owned[word] for word in words(key) if word in owned), context.rates_hz)
            yield from arrays_in(value, replace(context, path=(*context.path, key), rates_hz=rates))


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


def _described(group: Mapping[str, Any], context: Context) -> Context:
    stated = next((rates for owner, rates in _rates(group) if not owner), ())
    if stated:
        context = replace(context, rates_hz=stated)
    if group.keys() >= {"name", "units", "data"}:
        context = replace(context, names=tuple(texts(group["name"])))
    for key, value in group.items():
        if found := _times(key, value):
            context = replace(context, times=(*((key, one) for one in found), *context.times))
        elif _NAMES.fullmatch(key):
            context = replace(context, names=tuple(texts(value)))
        elif _UNITS.fullmatch(key):
            context = replace(context, units=tuple(texts(value)))
        elif _INTERVAL.fullmatch(split_unit(key)[0]) and not stated and _numbers(value):
            units = [split_unit(key)[1], *texts(group.get(f"{key}_units") or group.get("xunits"))]
            unit = next(filter(seconds_per, units), None)
            context = replace(context, rates_hz=(), steps=_numbers(value), step_unit=unit)
    return context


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
