"""From a valid request to its result, findings and provenance. Needs no database."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np

from compute.errors import InputError
from service.analyses.catalog import CATALOG
from service.analyses.context import Context, StoredData
from service.jobs import provenance
from service.storage.documents import Document

logger = logging.getLogger(__name__)

# Femtofarads to teraohms lie well inside this range, and a product of fifteen such numbers still
# fits a double. So arithmetic that fails on input within it is a fault of ours.
_SMALLEST_PLAUSIBLE, _LARGEST_PLAUSIBLE = 1e-20, 1e20


def evaluate(name: str, submission: Document, sources: StoredData, context: Context) -> Document:
    """Run the analysis on {request, provenance}, giving {result, findings, provenance}."""
    try:
        try:
            return _analyse(name, submission, context)
        except (ArithmeticError, ValueError) as error:  # LinAlgError and a non-finite result too.
            _refuse_if_out_of_range(submission, sources, error)
            raise
    except InputError as error:
        raise context.explained(error) from None


def _analyse(name: str, submission: Document, context: Context) -> Document:
    analysis = CATALOG[name]
    result = analysis.run(analysis.request.model_validate(submission["request"]), context)
    return {
        "result": result.model_dump(),
        "findings": [finding.model_dump() for finding in analysis.findings(result)],
        "provenance": provenance.completed(submission["provenance"], context.choices),
    }


def _refuse_if_out_of_range(submission: Document, sources: StoredData, error: Exception) -> None:
    """Blame the input for `error` only if it holds numbers of a size that no measurement has."""
    for at, magnitude in _input_magnitudes(submission, sources):
        if magnitude > _LARGEST_PLAUSIBLE or 0 < magnitude < _SMALLEST_PLAUSIBLE:
            logger.warning("input out of range", exc_info=error)
            raise InputError(
                f"The {'request' if at else 'recording'} holds numbers of about {magnitude:.0e}, "
                f"too {'large' if magnitude > 1 else 'small'} to compute with. Check their units.",
                at,
            ) from error


def _input_magnitudes(submission: Document, sources: StoredData) -> Iterator[tuple[str, float]]:
    """The size of each number and array that a job was given, with its path if in the request."""
    yield from _magnitudes(submission["request"], "")
    for used in submission["provenance"]["recordings"]:
        for values in _stored_arrays(sources, used["id"]):
            yield "", _peak(values)


def _magnitudes(node: Any, at: str) -> Iterator[tuple[str, float]]:
    if isinstance(node, float) or (isinstance(node, list) and set(map(type, node)) == {float}):
        yield at, _peak(node)
    elif isinstance(node, dict | list):
        for key, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _magnitudes(value, f"{at}/{key}".lstrip("/"))


def _stored_arrays(sources: StoredData, recording_id: str) -> Iterator[Any]:
    info = sources.recording(recording_id)
    for channel in info.channels:
        yield channel.sampling_rate_hz or 0
        yield sources.samples(recording_id, channel.index, 0, channel.n_samples)
    for unit in sources.motor_units(recording_id) if info.motor_units else ():
        yield unit.times_s
    for index in range(len(info.spectra)):
        spectrum = sources.spectrum(recording_id, index)
        yield from (spectrum.frequency_hz, spectrum.impedance_ohm)


def _peak(values: Any) -> float:
    """An array goes by its largest value, since a sound trace may pass as near zero as it likes."""
    return float(np.fmax.reduce(np.abs(np.ravel(values)), initial=0))
