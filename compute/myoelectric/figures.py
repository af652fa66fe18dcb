"""The curves of Figures 3 and 5 to 10 of Ma and Zhang (2007), for any neuron."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from compute.arrays import FloatArray
from compute.myoelectric import muap
from compute.myoelectric.neuron import UNIT_TYPES, Neuron
from compute.myoelectric.snr import channel_snr

_POINTS = 48
_CURRENTS_NA = (6.5, 10.0, 14.2)
"""The three currents of the paper's Figure 6."""
_SHAPES_PER_S = np.geomspace(500, 4000, _POINTS // 2)


@dataclass(frozen=True)
class Curve:
    figure: str
    label: str
    x_name: str
    y_name: str
    x: FloatArray
    y: FloatArray


def paper_curves(
    neuron: Neuron, shape_factor_per_s: float, threshold_percent: float
) -> list[Curve]:
    """The curves of Figures 3 and 5 to 10 of Ma and Zhang (2007), for one motor unit.

    They show the membrane potential, the firing rate against the current, the MUAP and its
    duration, and the SNR against the current, the shape factor and that duration. Whatever a figure
    does not itself vary is taken from the arguments.

    Parameters
    ----------
    neuron : Neuron
        The motoneuron. The currents are scaled to its threshold.
    shape_factor_per_s : float
        b of the MUAP, in 1/s, for Figure 7.
    threshold_percent : float
        The percentage of its peak at which a MUAP counts as begun and as ended.

    Returns
    -------
    list[Curve]
        The curves in the order of their figures. `x_name` and `y_name` give their units.
    """
    curves = [
        *_neuron_curves(neuron),
        *_current_curves(neuron, shape_factor_per_s),
        *_shape_curves(neuron, threshold_percent),
    ]
    return sorted(curves, key=lambda curve: int(curve.figure.rstrip("ab")))


def _neuron_curves(neuron: Neuron) -> Iterator[Curve]:
    current_na = neuron.threshold_current_na * 10 / 6.4  # 10 nA for the paper's neuron.
    interval_s = 1 / neuron.firing_rate_hz(current_na)
    cycle = np.linspace(0, 1 - 1e-6, _POINTS // 2)
    time_s = interval_s * np.concatenate([cycle, cycle + 1, cycle + 2, [3]])
    potential_mv = neuron.potential_mv(time_s, interval_s * np.arange(5.0))
    yield Curve(
        "3a", f"{current_na:.3g} nA", "time_ms", "potential_mv", 1000 * time_s, potential_mv
    )
    currents_na = _currents(neuron, 6 * neuron.threshold_current_na)
    rates_hz = np.array([neuron.firing_rate_hz(current) for current in currents_na])
    label = f"{neuron.membrane_resistance_megaohm:g} MΩ"
    yield Curve("3b", label, "current_na", "firing_rate_hz", currents_na, rates_hz)


def _current_curves(neuron: Neuron, shape_factor_per_s: float) -> Iterator[Curve]:
    top_na = 2.5 * neuron.threshold_current_na
    for shape in (500, 1000, 1500):
        yield _against_current("5", f"b = {shape}/s", neuron, shape, top_na)
    top_na = 1.25 * neuron.threshold_mv
    for kind in UNIT_TYPES.values():
        resistance = kind["membrane_resistance_megaohm"]
        varied = replace(neuron, membrane_resistance_megaohm=resistance, peak_rate_hz=None)
        label = f"{resistance:g} MΩ, b = {shape_factor_per_s:g}/s"
        yield _against_current("7", label, varied, shape_factor_per_s, top_na)
    for name, kind in UNIT_TYPES.items():
        typed = replace(neuron, **kind)
        yield _against_current("10", name, typed, muap.UNIT_TYPE_SHAPE_FACTOR_PER_S, 2 * top_na)


def _shape_curves(neuron: Neuron, threshold_percent: float) -> Iterator[Curve]:
    durations_ms = np.array([muap.duration_ms(shape, threshold_percent) for shape in _SHAPES_PER_S])
    for shape in (500, 4000):
        time_s = np.linspace(0, 1, _POINTS) ** 2 * 12 / shape
        waveform = muap.waveform(time_s, shape)
        yield Curve("8a", f"b = {shape}/s", "time_ms", "muap", 1000 * time_s, waveform)
    label = f"Above {threshold_percent:g}% of the peak"
    yield Curve("8b", label, "shape_factor_per_s", "muap_duration_ms", _SHAPES_PER_S, durations_ms)
    scale = neuron.threshold_current_na / Neuron().threshold_current_na
    for rate_hz in sorted({neuron.firing_rate_hz(scale * current) for current in _CURRENTS_NA}):
        valid = rate_hz < muap.kappa_per_s(1.0) * _SHAPES_PER_S
        snr = np.array([channel_snr(rate_hz, shape) for shape in _SHAPES_PER_S[valid]])
        label = f"{rate_hz:.0f} Hz"
        yield Curve("6", label, "shape_factor_per_s", "snr", _SHAPES_PER_S[valid], snr)
        yield Curve("9", label, "muap_duration_ms", "snr", durations_ms[valid], snr)


def _currents(neuron: Neuron, top_na: float) -> FloatArray:
    """Zero, then from the threshold up: closest where the rate rises most steeply."""
    lowest_na = neuron.threshold_current_na
    return np.append(0.0, lowest_na + (top_na - lowest_na) * np.linspace(0, 1, _POINTS) ** 2)


def _against_current(figure: str, label: str, neuron: Neuron, shape: float, top_na: float) -> Curve:
    currents_na = _currents(neuron, top_na)
    rates_hz = np.array([neuron.firing_rate_hz(current) for current in currents_na])
    valid = rates_hz < muap.kappa_per_s(shape)
    snr = np.array([channel_snr(rate_hz, shape) for rate_hz in rates_hz[valid]])
    return Curve(figure, label, "current_na", "snr", currents_na[valid], snr)
