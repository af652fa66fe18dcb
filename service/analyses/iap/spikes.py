"""From an IAP request to `compute`: the spikes of a signal, and the Erlang terms of a model."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

from api_schemas.common import SignalInput
from api_schemas.iap.fit import IapFitResult, IapModelFit
from api_schemas.iap.spikes import IapComponentInput, SpikeRequest
from api_schemas.recordings import ChannelInfo
from compute.errors import InputError
from compute.iap import Component, Detection, ErlangModel, find_spikes
from compute.iap.detection import Spikes
from compute.notices import Notice
from service.analyses.channels import Preference, is_voltage
from service.analyses.context import Context
from service.analyses.conversions import to_dataclass

CITATION = (
    "Kim G, Ferdjallah MM, McKenzie FD (2013). An empirical muscle intracellular action potential "
    "model with multiple Erlang probability density functions based on a modified Newton method. "
    "Biomed Eng Comput Biol. doi:10.4137/BECB.S11646"
)

_TALLEST_TERM_MV = 1e9
_MOST_CHANNELS_TRIED = 16
_STIMULUS = re.compile(r"stim|cmd|command|trig|ttl|sync|current|^i_?m(?![a-z])", re.IGNORECASE)
_MEMBRANE = re.compile(r"(?<![a-z])[ve]_?m(?![a-z])|memb|intra|potential|voltage", re.IGNORECASE)
_ABOUT_SINGLE_TERMS = ("shapes_not_unique", "term_not_fixed")
"""Warnings that do not concern the sum of the terms, which is all that another analysis uses."""


def load_spikes(
    request: SpikeRequest, signal: SignalInput, context: Context
) -> tuple[Spikes, str | None]:
    """The spikes of every sweep, and their channel: of several, the one that looks like a cell."""
    detection = to_dataclass(Detection, request.detection)
    prefer: list[Preference] = [
        is_voltage,
        lambda channel: not _STIMULUS.search(channel.name),
        lambda channel: bool(_MEMBRANE.search(channel.name)),
    ]
    if signal.recording_id is not None and signal.channel is None:
        names = {channel.name for channel in context.channels(signal.recording_id, prefer)}
        if 1 < len(names) <= _MOST_CHANNELS_TRIED:
            prefer.append(_has_spikes(signal, detection, context))
    sweeps = context.sweeps(signal, prefer=prefer)
    found = find_spikes(sweeps, detection, request.smoothing_points)
    context.warn(found.warnings)
    context.choices["detection/min_height_mv"] = found.min_height_mv
    return found, sweeps[0].name


def _has_spikes(signal: SignalInput, detection: Detection, context: Context) -> Preference:
    @cache
    def spikes_in(name: str) -> bool:
        try:
            found = find_spikes(
                context.sweeps(signal.model_copy(update={"channel": name})), detection
            )
        except InputError:
            return False
        return all(notice.code != "unusual_spike_height" for notice in found.warnings)

    def has_spikes(channel: ChannelInfo) -> bool:
        return spikes_in(channel.name)

    return has_spikes


def fitted_model(
    context: Context, job_id: str, fit_index: int | None = None
) -> tuple[ErlangModel, IapModelFit]:
    """The model of an `iap/fit` job, with its onset at 0 ms, and the fit that it comes from.

    That is the fit of spike `fit_index`; by default the general model, or else the first spike's.
    The job's warnings become warnings of this job too.
    """
    job = context.result(job_id, "iap/fit", IapFitResult)
    if fit_index is not None and fit_index >= len(job.fits):
        message = f"There is no fit {fit_index}: the job's are 0 to {len(job.fits) - 1}."
        raise InputError(message, "fit_index")
    fit = (job.general_model or job.fits[0]) if fit_index is None else job.fits[fit_index]
    context.warn(
        replace(notice, message=f"From the fit of the action potential: {notice.message}")
        for notice in about_the_waveform(context.job_warnings(job_id))
        if notice.code != "poor_general_model" or fit is job.general_model
    )
    terms = tuple(to_dataclass(Component, term) for term in fit.components)
    return ErlangModel(terms, fit.resting_mv), fit


def about_the_waveform(notices: Iterable[Notice]) -> list[Notice]:
    """Those of a fit's warnings that bear on whatever is computed from its waveform."""
    return [notice for notice in notices if notice.code not in _ABOUT_SINGLE_TERMS]


def to_components(given: Sequence[IapComponentInput], at: str) -> tuple[Component, ...]:
    components = tuple(to_dataclass(Component, term) for term in given)
    for index, term in enumerate(components):
        if term.height_mv > _TALLEST_TERM_MV:
            raise InputError(
                f"This term peaks at {term.height_mv:.3g} mV, where an action potential is about "
                "100 mV. Its peak is gain × (shape / (e × rate_per_ms))^shape.",
                f"{at}/{index}/gain",
            )
    return components
