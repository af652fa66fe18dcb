"""PalmSens PSTrace's session files: UTF-16 JSON, with a stray byte-order mark at the end."""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from compute.arrays import FloatArray
from service.readers.declaration import Format
from service.readers.impedance.spectra import array_spectra, recording_of
from service.readers.limits import check_intact
from service.readers.recording import Recording, Spectrum, UnreadableFileError
from service.readers.source import SourceFile

_WHAT = "PalmSens session"
_LABELS = {"frequency": "Frequency (Hz)", "zre": "Z' (ohm)", "zim": "-Z'' (ohm)"}
"""By an array's description. ZIm holds minus the imaginary part."""
_ARRAY_TYPES = {5: "frequency", 7: "zre", 8: "zim"}


def _recognises(source: SourceFile) -> bool:
    data = source.text.data
    is_object = data[:100].lstrip().startswith(b"{")
    return is_object and re.search(rb'(?i)"type"\s*:\s*"PalmSens\.', data) is not None


def _read(source: SourceFile) -> Recording:
    source.budget.check_json(source.text.data)
    # Older versions write every key in lower case.
    decoder = json.JSONDecoder(object_pairs_hook=lambda pairs: {k.lower(): v for k, v in pairs})
    session, _ = decoder.raw_decode(source.text.string().lstrip())
    spectra: list[Spectrum] = []
    for measurement in _objects(session, "measurements"):
        # The measurement's own data set repeats that of its first channel.
        for holder in _objects(measurement, "eisdatalist") or [measurement]:
            columns = dict(_arrays(holder.get("dataset")))
            if len(columns) == len(_LABELS):
                n_points = min(values.size for values in columns.values())
                complete = {label: columns[key][:n_points] for key, label in _LABELS.items()}
                spectra += array_spectra(complete, source) if n_points else []
    if not spectra:
        raise UnreadableFileError("The PalmSens session holds no points of an impedance sweep.")
    return recording_of("palmsens_pssession", spectra, source)


def _objects(holder: Any, key: str) -> list[dict[str, Any]]:
    items = (holder.get(key) if isinstance(holder, dict) else None) or []
    are_objects = isinstance(items, list) and all(isinstance(one, dict) for one in items)
    check_intact(are_objects, _WHAT, f"its {key} are not a list of objects")
    return items


def _arrays(data_set: Any) -> Iterator[tuple[str, FloatArray]]:
    for array in _objects(data_set, "values"):
        code = array.get("arraytype")
        described = str(array.get("description")).lower()
        key = _ARRAY_TYPES.get(code) if isinstance(code, int) else described
        if key in _LABELS:
            values = [point.get("v") for point in _objects(array, "datavalues")]
            yield key, np.array([_number(value) for value in values])


def _number(value: Any) -> float:
    """A failed point is null or the text "NaN"."""
    try:
        return float(value)
    except (OverflowError, TypeError, ValueError):
        return np.nan


PALMSENS_SESSION = Format("a PalmSens session", _recognises, _read)
