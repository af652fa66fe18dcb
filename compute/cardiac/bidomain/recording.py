"""The potentials at each electrode, and what it records (steps 4 to 6 of the paper's algorithm 1).

`Sampler` notes the potentials while the tissue runs, and `record` then forms

    W = (1 - w) V_junction + w V_ring        the composite signal, for a ring weight w
    V_o = H W                                the recorded signal, for the electrode's response H

If the electrode has a reference, the reference's own W is first subtracted from W.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from compute.arrays import FloatArray, IntArray
from compute.cardiac.bidomain import medium
from compute.cardiac.bidomain.experiment import Disc, Experiment, Grid
from compute.cardiac.bidomain.field import Field
from compute.cardiac.bidomain.layers import Real
from compute.cardiac.measurement import Measurement, MeasureSettings, measure_beats
from compute.cardiac.measurement.records import Beat, Reference
from compute.cardiac.timing import sample_times
from compute.electrode import Electrode, apply_electrode, dc_gain
from compute.errors import InputError
from compute.notices import Notice, listed
from compute.signal import Signal

UNDISTURBED_DEPTH_MM = 2.0
"""Twice the depth of the compressed zone, so that the cells there fire as if nothing pressed."""
_BASELINE_MS = 25.0
"""The rest kept before the first beat, for its baseline: the later half of the default settling."""
_SAME_BEAT_MS = 60.0
"""Far field moves a measured upstroke by less than this, and two beats lie further apart."""
_BIPOLAR_ERROR_MS = 3.0
"""With a tip of the usual 2.3 mm and a reference level with it, APD90 is out by less than this."""


class Traces(NamedTuple):
    """One electrode's potentials, each a mean over cells."""

    junction_mv: FloatArray
    """Ve in the first layer of bath under the disc."""
    ring_mv: FloatArray
    """Ve in the same layer, around the disc."""
    intracellular_mv: FloatArray
    transmembrane_mv: FloatArray
    """Vi and Vm in the top layer of tissue under the disc."""
    undisturbed_mv: FloatArray
    """Vm 2 mm further down, or in the deepest layer: out of the reach of the pressure."""


class _Means:
    """The means over several sets of cells in a layer."""

    def __init__(self, sets: list[IntArray]) -> None:
        self._cells = np.concatenate([np.zeros(0, dtype=np.int64), *sets])
        self._sizes = np.array([cells.size for cells in sets], dtype=np.int64)
        self._starts = np.cumsum(self._sizes) - self._sizes

    def __call__(self, layer: Real) -> FloatArray:
        sums = np.add.reduceat(layer.take(self._cells), self._starts, dtype=np.float64)
        return np.asarray(sums / self._sizes)


def undisturbed_layer(grid: Grid) -> int:
    return max(grid.tissue_layers - 1 - grid.layers_in(UNDISTURBED_DEPTH_MM), 0)


class Sampler:
    """Notes the electrodes' potentials, in a run that lasts at most as long as `experiment`.

    A sample that falls between two steps is interpolated from both.
    """

    def __init__(self, experiment: Experiment) -> None:
        grid, discs = experiment.grid, experiment.electrodes
        wanted = _sample_steps(experiment)
        self._steps = np.union1d(np.floor(wanted), np.ceil(wanted)) if discs else np.zeros(0)
        self._rows = {int(step): row for row, step in enumerate(self._steps)}
        self._under = _Means([medium.cells_near(grid, disc) for disc in discs])
        self._around = _Means([medium.ring_cells(grid, disc) for disc in discs])
        self._deep = undisturbed_layer(grid)
        self._values = np.zeros((self._steps.size, len(Traces._fields), len(discs)))

    def sample(self, step: int, vm: Real, field: Field) -> None:
        """Note the potentials, if this step is wanted. `field` has been solved for `vm`."""
        if step in self._rows:
            tissue, bath = field.surface_potentials()
            under, transmembrane = self._under, self._under(vm[-1])
            self._values[self._rows[step]] = Traces(
                junction_mv=under(bath),
                ring_mv=self._around(bath),
                intracellular_mv=transmembrane + under(tissue),
                transmembrane_mv=transmembrane,
                undisturbed_mv=under(vm[self._deep]),
            )

    def traces(self, experiment: Experiment) -> list[Traces]:
        """Each electrode's, over the experiment as it was run."""
        wanted = _sample_steps(experiment)
        return [
            Traces._make(np.interp(wanted, self._steps, trace) for trace in electrode)
            for electrode in self._values.T
        ]


def _sample_steps(experiment: Experiment) -> FloatArray:
    time_ms = sample_times(experiment.duration_ms, experiment.output_interval_ms)
    return np.minimum(np.round(time_ms / experiment.dt_ms, 6), experiment.steps - 1)


@dataclass(frozen=True)
class ElectrodeRecording:
    """A measurement is None if the run is too short for one."""

    disc: Disc
    traces: Traces
    composite_mv: FloatArray
    recorded_mv: FloatArray
    resting_junction_mv: float
    resting_intracellular_mv: float
    """These two are the last samples before the first stimulus."""
    truth: Measurement | None
    """Of the undisturbed Vm, from its peak."""
    composite: Measurement | None
    """Of W, which is what correcting the recorded signal for the electrode gives back."""
    recorded: Measurement | None


def record_all(
    experiment: Experiment, time_ms: FloatArray, traces: list[Traces]
) -> Iterator[ElectrodeRecording]:
    """Each electrode's recording, against its reference if it has one."""
    pairs = list(zip(experiment.electrodes, traces, strict=True))
    signals: dict[str | None, FloatArray] = {
        disc.name: _composite(disc, own) for disc, own in pairs
    }
    for disc, own in pairs:
        yield record(experiment, disc, time_ms, own, signals.get(disc.reference, 0.0))


def _composite(disc: Disc, traces: Traces) -> FloatArray:
    return (1 - disc.ring_weight) * traces.junction_mv + disc.ring_weight * traces.ring_mv


def record(
    experiment: Experiment,
    disc: Disc,
    time_ms: FloatArray,
    traces: Traces,
    reference_mv: FloatArray | float = 0.0,
) -> ElectrodeRecording:
    rate_hz = 1000 / experiment.output_interval_ms
    composite = _composite(disc, traces) - reference_mv
    blanked = _without_artefacts(experiment, time_ms, composite)
    at_rest = max(int(np.searchsorted(time_ms, experiment.settle_ms - experiment.dt_ms)) - 1, 0)
    return ElectrodeRecording(
        disc=disc,
        traces=traces,
        composite_mv=composite,
        recorded_mv=apply_electrode(composite, rate_hz, disc.electrode),
        resting_junction_mv=float(traces.junction_mv[at_rest]),
        resting_intracellular_mv=float(traces.intracellular_mv[at_rest]),
        truth=_measure(experiment, traces.undisturbed_mv, "peak"),
        composite=_measure(experiment, blanked, "plateau"),
        recorded=_measure_recorded(experiment, blanked, disc.electrode),
    )


def _measure_recorded(
    experiment: Experiment, composite_mv: FloatArray, electrode: Electrode
) -> Measurement | None:
    """The form is judged at the tissue's scale.

    A small plateau is taken for an ECG wave, and the electrode's known attenuation makes one.
    """
    recorded_mv = apply_electrode(composite_mv, 1000 / experiment.output_interval_ms, electrode)
    found = _measure(experiment, recorded_mv, "plateau")
    if found is None or found.form.kind == "map":
        return found
    unattenuated = _measure(experiment, recorded_mv / dc_gain(electrode), "plateau")
    return replace(found, form=unattenuated.form) if unattenuated else found


def _without_artefacts(
    experiment: Experiment, time_ms: FloatArray, values: FloatArray
) -> FloatArray:
    """Bridge each extracellular pulse with a straight line, as an amplifier's blanking does."""
    if experiment.stimulus.kind != "extracellular":
        return values
    starts_ms = np.array(experiment.stimulus_times_ms) - experiment.dt_ms
    since_ms = time_ms - starts_ms[np.maximum(np.searchsorted(starts_ms, time_ms, "right") - 1, 0)]
    pulse_ms = experiment.stimulus.duration_ms + 2 * experiment.dt_ms
    clear = (since_ms < 0) | (since_ms > pulse_ms)
    return np.interp(time_ms, time_ms[clear], values[clear]) if clear.any() else values


def _measure(
    experiment: Experiment, values: FloatArray, reference: Reference
) -> Measurement | None:
    """Measure from shortly before the first stimulus, which leaves out the pressure's onset."""
    interval_ms = experiment.output_interval_ms
    first = int(max(experiment.settle_ms - _BASELINE_MS, experiment.settle_ms / 2) / interval_ms)
    signal = Signal(values[first:], 1000 / interval_ms, "mV", start_s=first * interval_ms / 1000)
    try:
        return measure_beats(signal, MeasureSettings(reference=reference, polarity="positive"))
    except InputError:
        return None


def activation_error_ms(found: Measurement, truth: Measurement) -> float:
    """The median time from the nearest true upstroke to each one that was found."""
    if not (found.beats and truth.beats):
        return math.nan
    found_ms, true_ms = ([beat.activation_ms for beat in each.beats] for each in (found, truth))
    delays = np.subtract.outer(found_ms, true_ms)
    return float(np.median(delays[np.arange(len(delays)), np.abs(delays).argmin(axis=1)]))


def matching_beat(found: Measurement | None, true_beat: Beat) -> Beat | None:
    """The beat of a measured signal that belongs to a true action potential, if there is one."""

    def delay_ms(beat: Beat) -> float:
        return abs(beat.activation_ms - true_beat.activation_ms)

    nearest = min(found.beats if found else (), key=delay_ms, default=None)
    return nearest if nearest and delay_ms(nearest) < _SAME_BEAT_MS else None


def recording_warnings(recordings: list[ElectrodeRecording]) -> list[Notice]:
    return _missing_apd_warnings(recordings) + _far_field_warnings(recordings)


def _far_field_warnings(recordings: list[ElectrodeRecording]) -> list[Notice]:
    """For pressed electrodes that gave an APD: against the ground, or a reference that fails."""
    unipolar, uncancelled = [], []
    for each in recordings:
        if each.disc.pressed and each.composite and each.truth:
            error_ms = each.composite.summary.median_apd90_ms - each.truth.summary.median_apd90_ms
            named = f"{each.disc.name} ({error_ms:+.1f} ms)"
            if each.disc.reference is None and math.isfinite(error_ms):
                unipolar.append(named)
            elif abs(error_ms) > _BIPOLAR_ERROR_MS:
                uncancelled.append(named)
    messages = []
    if unipolar:
        messages.append(
            "Against the ground, an electrode also senses the far field of the whole wave, which "
            f"slows its upstroke and biases its APD90: {listed(unipolar)}. Real catheters are "
            "bipolar: give it a floating electrode, level with it on the wave's path, as its "
            "reference."
        )
    if uncancelled:
        messages.append(
            f"Even against its reference, APD90 is biased at {listed(uncancelled)}. The reference "
            "should float, level with the tip on the wave's path; and a wide tip blurs the wave "
            "that passes under it."
        )
    return [Notice("far_field", " ".join(messages), "caution")] if messages else []


def _missing_apd_warnings(recordings: list[ElectrodeRecording]) -> list[Notice]:
    """A floating electrode is not expected to give an APD, but the cells beneath it are."""

    def lacks_apd(measurement: Measurement | None) -> bool:
        return measurement is None or math.isnan(measurement.summary.median_apd90_ms)

    names = [
        each.disc.name
        for each in recordings
        if lacks_apd(each.truth)
        or (each.disc.pressed and (lacks_apd(each.composite) or lacks_apd(each.recorded)))
    ]
    message = (
        f"No whole action potential could be measured at {', '.join(names)}, so APDs there are "
        "null. The tissue did not fire, the run ended before it recovered, or the signal is "
        "too small."
    )
    return [Notice("apd_not_measured", message, "caution")] if names else []
