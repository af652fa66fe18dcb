"""From one or more signals to the periodograms that a fit averages."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import FloatArray
from compute.emg import quality
from compute.emg.activity import find_activity
from compute.emg.spectrum import SpectrumSettings, Welch, band_warnings, in_band, rest_warnings
from compute.errors import InputError
from compute.notices import Notice
from compute.signal import Signal, unit_factor


@dataclass(frozen=True)
class Periodograms:
    """`power` has a row for each segment, weighted so that the mean row is the spectrum."""

    frequency_hz: FloatArray
    power: FloatArray
    unit: str | None
    n_rest_segments: int = 0
    warnings: tuple[Notice, ...] = ()


def periodograms_of(signal: Signal, settings: SpectrumSettings) -> Periodograms:
    """Check a signal and cut it into segments, leaving rest out if the settings say so."""
    quality.require_spectrum_rate(signal)
    quality.require_usable(signal, settings.segment_s, "a spectrum")
    welch, activity = Welch(signal, settings), find_activity(signal)
    starts = welch.starts(signal.values.size)
    kept = starts[welch.in_contraction(starts, activity)] if settings.exclude_rest else starts
    dropped = starts.size - kept.size
    warnings = (
        *band_warnings(signal, settings.band_hz),
        *quality.clipping_warnings(signal.values),
        *quality.artefact_warnings(activity),
        *rest_warnings(activity, dropped, starts.size),
    )
    return Periodograms(
        welch.frequency_hz, welch.periodograms(kept), signal.unit, dropped, warnings
    )


def pool(trials: Sequence[Periodograms]) -> Periodograms:
    """Join trials so that each counts equally, in the first one's unit and at its frequencies."""
    first = trials[0]
    top_hz = min(trial.frequency_hz[-1] for trial in trials) + np.diff(first.frequency_hz)[0] / 2
    frequency_hz = first.frequency_hz[in_band(first.frequency_hz, (0, top_hz))]
    mean_count = np.mean([len(trial.power) for trial in trials])
    rows = [
        np.interp(frequency_hz, trial.frequency_hz, row)
        * (_unit_ratio(trial.unit, first.unit, index) ** 2 * mean_count / len(trial.power))
        for index, trial in enumerate(trials)
        for row in trial.power
    ]
    warnings = tuple(
        replace(notice, message=f"Trial {number} of {len(trials)}: {notice.message}")
        for number, trial in enumerate(trials, start=1)
        for notice in trial.warnings
    )
    dropped = sum(trial.n_rest_segments for trial in trials)
    return Periodograms(frequency_hz, np.array(rows), first.unit, dropped, warnings)


def _unit_ratio(unit: str | None, first_unit: str | None, index: int) -> float:
    factor = unit_factor(unit, first_unit)
    if factor is None:
        raise InputError(
            f"This trial's unit is {unit or 'not stated'} and the first one's is "
            f"{first_unit or 'not stated'}. Spectra can be averaged only in one unit, or in "
            "voltages: set each trial's unit.",
            f"trials/{index}/unit",
        )
    return factor
