"""What a running analysis may ask of the service: its inputs, and somewhere to report."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from api_schemas.common import Output, SignalInput
from api_schemas.recordings import ChannelInfo, RecordingInfo
from api_schemas.studies import StudyRow
from compute.arrays import FloatArray
from compute.errors import InputError
from compute.notices import Notice, merged
from compute.progress import Progress, ignore_progress
from compute.signal import Signal
from service.analyses.channels import Preference, candidates, choose, sample_range
from service.readers.recording import MotorUnit, Recording, Spectrum

Result = TypeVar("Result", bound=Output)

_MISSING_RATE = "rate_unknown"  # A job either is given the rate, or fails for want of it.
_DOUBTFUL_TIME_UNIT = ("time_unit_assumed", "time_unit_unknown")


class StoredData(Protocol):
    """One project's stored data. An id that is not there raises `InputError`."""

    def recording(self, recording_id: str) -> RecordingInfo: ...
    def samples(self, recording_id: str, index: int, start: int, stop: int) -> FloatArray: ...
    def motor_units(self, recording_id: str) -> list[MotorUnit]: ...
    def spectrum(self, recording_id: str, index: int) -> Spectrum: ...
    def result(self, job_id: str, analysis: str) -> dict[str, Any]: ...
    def keep(self, recording: Recording) -> str: ...
    def job_warnings(self, job_id: str) -> list[Notice]: ...
    def study_rows(self, study_id: str) -> list[StudyRow]: ...


class Context:
    """One job's view of the service. `at` is always the path of an input within the request."""

    def __init__(
        self,
        stored_data: StoredData,
        progress: Progress = ignore_progress,
        max_cell_steps: float = np.inf,
    ) -> None:
        self._stored_data = stored_data
        self._recordings: dict[str, RecordingInfo] = {}
        self.progress = progress
        self.max_cell_steps = max_cell_steps
        """The operator's limit, for a simulation whose length is not known at submission."""
        self._notices: list[Notice] = []
        self.choices: dict[str, Any] = {}
        """What was decided from the data, by path in the request. Goes into the provenance."""

    @property
    def warnings(self) -> list[Notice]:
        """Each code once, the worst first."""
        return merged(self._notices)

    def warn(self, notices: Iterable[Notice]) -> None:
        self._notices.extend(notices)

    def explained(self, error: InputError) -> InputError:
        """A refusal with its likely cause: in a wrong unit, times make any signal look absurd."""
        doubts = [one.message for one in self._notices if one.code in _DOUBTFUL_TIME_UNIT]
        if not doubts or "time_unit" in str(error):
            return error
        hint = doubts[0] if "time_unit" in doubts[0] else f"{doubts[0]} Check time_unit."
        message = f"{error} The cause may lie in how the file was read: {hint}"
        return InputError(message, error.parameter)

    def recording(self, recording_id: str) -> RecordingInfo:
        """Describe a recording. What its reader assumed becomes a warning of this job too."""
        if recording_id not in self._recordings:
            info = self._recordings[recording_id] = self._stored_data.recording(recording_id)
            warnings = [one for one in info.warnings if one.code != _MISSING_RATE]
            self.warn(Notice(one.code, _about(info, one.message), one.severity) for one in warnings)
        return self._recordings[recording_id]

    def signal(
        self, given: SignalInput, at: str = "signal", prefer: Sequence[Preference] = ()
    ) -> Signal:
        """Load one signal: of several sweeps the first, with a warning. It may hold NaN gaps.

        With no channel named, each of `prefer` in turn narrows the candidates, if any pass it.
        """
        first, *others = self._loaders(given, at, prefer)
        if others:
            message = f"The channel has {len(others) + 1} sweeps; the first was used. Set sweep."
            self.warn([Notice("first_sweep_used", message, "note")])
        return first()

    def sweeps(
        self, given: SignalInput, at: str = "signal", prefer: Sequence[Preference] = ()
    ) -> list[Signal]:
        """Load every sweep of one channel, or the one asked for."""
        return [load() for load in self._loaders(given, at, prefer)]

    def channels(self, recording_id: str, prefer: Sequence[Preference] = ()) -> list[ChannelInfo]:
        """The channels of a recording that remain after `prefer`."""
        return candidates(self.recording(recording_id).channels, prefer)

    def peek(self, given: SignalInput, at: str = "signal") -> Signal:
        """Load a channel as `signal` does, without recording it as the job's choice."""
        before = dict(self.choices)
        signal = self._loaders(given, at, ())[0]()
        self.choices.clear()
        self.choices |= before
        return signal

    def motor_units(self, recording_id: str, at: str) -> list[MotorUnit]:
        if not (info := self.recording(recording_id)).motor_units:
            raise InputError(_about(info, "The recording holds no motor-unit discharges."), at)
        return self._stored_data.motor_units(recording_id)

    def spectrum(self, recording_id: str, index: int | None, at: str = "spectrum") -> Spectrum:
        """Load an impedance sweep. `index` may be left out where the recording has only one."""
        count = len(self.recording(recording_id).spectra)
        if count == 0:
            raise InputError("The recording holds no impedance spectrum.", at)
        if (index is None and count > 1) or (index or 0) >= count:
            message = f"The recording holds {count} spectra: set index, from 0 to {count - 1}."
            raise InputError(message, f"{at}/index")
        self.choices[f"{at}/index"] = index or 0
        return self._stored_data.spectrum(recording_id, index or 0)

    def result(self, job_id: str, analysis: str, model: type[Result]) -> Result:
        """The result of an earlier job, which must be a successful run of `analysis`."""
        return model.model_validate(self._stored_data.result(job_id, analysis))

    def job_warnings(self, job_id: str) -> list[Notice]:
        """The warnings of an earlier job, for an analysis that builds on it to repeat."""
        return self._stored_data.job_warnings(job_id)

    def study_rows(self, study_id: str) -> list[StudyRow]:
        """The rows of a study, which must have ended."""
        return self._stored_data.study_rows(study_id)

    def keep(self, recording: Recording) -> str:
        """Have a recording that this job made stored if the job succeeds, and give its id."""
        return self._stored_data.keep(recording)

    def _loaders(
        self, given: SignalInput, at: str, prefer: Sequence[Preference]
    ) -> list[Callable[[], Signal]]:
        recording_id = given.recording_id
        if recording_id is None:
            return [partial(_inline, given, at)]
        info = self.recording(recording_id)
        try:
            chosen = choose(info.channels, given, at, prefer)
        except InputError as error:
            raise InputError(_about(info, str(error)), error.parameter) from None
        return [partial(self._stored, recording_id, channel, given, at) for channel in chosen]

    def _stored(
        self, recording_id: str, channel: ChannelInfo, given: SignalInput, at: str
    ) -> Signal:
        rate_hz = given.sampling_rate_hz or channel.sampling_rate_hz
        if rate_hz is None:
            message = f"The file states no sampling rate: give {at}/sampling_rate_hz."
            raise InputError(message, f"{at}/sampling_rate_hz")
        unit = given.unit or channel.unit
        start, stop = sample_range(channel.n_samples, rate_hz, given.start_s, given.end_s, at)
        self.choices |= {
            f"{at}/channel": channel.name,
            f"{at}/sampling_rate_hz": rate_hz,
            f"{at}/unit": unit,
        }
        return Signal(
            self._stored_data.samples(recording_id, channel.index, start, stop),
            rate_hz,
            unit,
            name=channel.name,
            start_s=start / rate_hz,
            sweep=channel.sweep,
            high_pass_hz=channel.high_pass_hz,
            low_pass_hz=channel.low_pass_hz,
        )


def _about(recording: RecordingInfo, message: str) -> str:
    return f"{recording.title}: {message}" if recording.title else message


def _inline(given: SignalInput, at: str) -> Signal:
    values, rate_hz = given.values, given.sampling_rate_hz
    assert values is not None and rate_hz is not None
    start, stop = sample_range(len(values), rate_hz, given.start_s, given.end_s, at)
    return Signal(np.array(values[start:stop]), rate_hz, given.unit, start_s=start / rate_hz)
