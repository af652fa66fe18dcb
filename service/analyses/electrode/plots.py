"""The plots of the electrode analyses: a fit, a response, the dual check and a filtered trace."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from api_schemas.electrode import (
    DualCheckResult,
    ElectrodeFilterResult,
    ElectrodeFitResult,
    ElectrodeResponseResult,
)
from compute.arrays import ComplexArray, FloatArray
from compute.electrode import Circuit
from compute.signal import outline
from service.analyses import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CIRCUIT_COLOURS = {"faradaic": style.MODEL, "cpe": style.CONTRAST, "capacitor": style.SERIES[2]}
_OHM_UNITS = ((1e9, "GΩ"), (1e6, "MΩ"), (1e3, "kΩ"), (1.0, "Ω"), (1e-3, "mΩ"))
_NYQUIST_SHAPE = 1.5  # Width over height.

_MOST_MARKED_POINTS = 30

_MOST_TRACE_POINTS = 4000


def plot_fit(figure: "Figure", result: ElectrodeFitResult) -> None:
    """Bode and Nyquist plots of the sweep and each circuit, and the residuals."""
    axes = style.panels(figure, "MN;PR", 5.2)
    frequency_hz = np.array(result.spectrum.frequency_hz)
    measured = np.array(result.spectrum.real_ohm) + 1j * np.array(result.spectrum.imaginary_ohm)
    largest = np.abs(measured).max()
    size, unit = next((pair for pair in _OHM_UNITS if largest >= pair[0]), _OHM_UNITS[-1])

    def draw(at_hz: FloatArray, impedance: ComplexArray, **look: Any) -> None:
        axes["M"].loglog(at_hz, np.abs(impedance), **look)
        axes["P"].semilogx(at_hz, np.angle(impedance, deg=True), **look)
        axes["N"].plot(impedance.real / size, -impedance.imag / size, **look)

    draw(frequency_hz, measured, color=style.DATA, ls="", marker="o", ms=2.5, label="measured")
    fine_hz = np.geomspace(frequency_hz[0], frequency_hz[-1], 300)
    for fit in result.fits:
        best = fit.circuit == result.best_circuit
        draw(
            fine_hz,
            Circuit(**fit.optimum.model_dump()).impedance(fine_hz),
            color=_CIRCUIT_COLOURS[fit.circuit],
            ls="-" if best else "--",
            lw=1.4 if best else 0.9,
            label=f"{fit.circuit}{' (best)' * best}, {fit.rms_residual_percent:.3g}% rms",
        )
    axes["M"].set(title="Magnitude", xlabel="Frequency (Hz)", ylabel="|Z| (Ω)")
    axes["M"].legend()
    axes["P"].set(title="Phase", xlabel="Frequency (Hz)", ylabel="Phase of Z (°)")
    axes["N"].set(title="Nyquist", xlabel=f"Re Z ({unit})", ylabel=f"−Im Z ({unit})")
    _equalise(axes["N"])
    _draw_residuals(axes["R"], result, frequency_hz, measured)


def _equalise(axes: "Axes") -> None:
    """One scale for both axes, extended to the right and upwards so that the origin stays put."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    width = max(right - left, (top - bottom) * _NYQUIST_SHAPE)
    margin = 0.02 * width
    axes.set(
        xlim=(left - margin, left + width),
        ylim=(bottom - margin, bottom + width / _NYQUIST_SHAPE),
        aspect="equal",
    )


def _draw_residuals(
    axes: "Axes", result: ElectrodeFitResult, frequency_hz: FloatArray, measured: ComplexArray
) -> None:
    best, test = result.fits[0], result.kramers_kronig
    fitted = Circuit(**best.optimum.model_dump()).impedance(frequency_hz)
    missed = 100 * np.abs(fitted / measured - 1)
    axes.semilogx(
        frequency_hz, missed, ".-", color=_CIRCUIT_COLOURS[best.circuit], label=best.circuit
    )
    floor = np.hypot(test.real_residual_percent, test.imaginary_residual_percent)
    axes.semilogx(frequency_hz, floor, ".-", color=style.MUTED, label="Kramers-Kronig")
    axes.set(title="Residuals", xlabel="Frequency (Hz)", ylabel="|ΔZ| / |Z| (%)", ylim=(0, None))
    axes.legend()


def plot_response(figure: "Figure", result: ElectrodeResponseResult) -> None:
    """The impedance on the left, and the transfer function on the right."""
    axes = style.panels(figure, "ZH;zh", 4.8)
    frequency_hz = np.array(result.frequency_hz)
    order = np.argsort(frequency_hz)
    marker = "o" if order.size <= _MOST_MARKED_POINTS else ""

    def draw(panel: str, values: Sequence[float | None], colour: str, label: str = "") -> None:
        ordered = np.array(values, dtype=np.float64)[order]
        axes[panel].plot(frequency_hz[order], ordered, color=colour, marker=marker, label=label)

    draw("Z", result.impedance.magnitude_ohm, style.DATA)
    draw("z", result.impedance.phase_deg, style.DATA)
    curves = {"alone": result, "with the ring": result.ring, "bootstrapped": result.bootstrap}
    for index, (label, curve) in enumerate(curves.items()):
        if curve is not None:
            draw("H", curve.gain, style.colour(index), label)
            draw("h", curve.phase_deg, style.colour(index))
    for panel in axes.values():
        panel.set_xlabel("Frequency (Hz)")
        if frequency_hz.min() >= 1e-9:
            panel.set_xscale("log")
        else:
            panel.set_xscale("symlog", linthresh=frequency_hz[frequency_hz >= 1e-9].min(initial=1))
    if any(result.impedance.magnitude_ohm):
        axes["Z"].set_yscale("log")
    axes["Z"].set(title="Impedance", ylabel="|Z| (Ω)")
    axes["z"].set(ylabel="Phase of Z (°)")
    title = f"Transfer function, η = {result.electrode.coupling:g}"
    axes["H"].set(title=title, ylabel="Gain", yscale="log")
    axes["h"].set(ylabel="Phase (°)")
    if result.ring or result.bootstrap:
        axes["H"].legend()


def plot_dual_check(figure: "Figure", result: DualCheckResult) -> None:
    """The two spectra, and the root of their ratio against theory."""
    axes = style.panels(figure, "PR", 2.9)
    frequency_hz = result.frequency_hz
    axes["P"].loglog(frequency_hz, result.ring_off_power, ".-", label="ring off")
    axes["P"].loglog(frequency_hz, result.ring_on_power, ".-", label="ring on")
    unit = style.unit_name(result.unit)
    axes["P"].set(title="Spectra", xlabel="Frequency (Hz)", ylabel=f"Power density ({unit}²/Hz)")
    axes["R"].semilogx(
        frequency_hz, result.measured_ratio, "o", color=style.DATA, mfc="none", label="measured"
    )
    for name, theory in (("approximate", result.approximate), ("exact", result.exact)):
        if theory is not None:
            label = f"{name}, {theory.rms_deviation_db:.2f} dB rms"
            axes["R"].semilogx(frequency_hz, theory.ratio, label=label)
    axes["R"].set(title="Ring on over ring off", xlabel="Frequency (Hz)", ylabel="|H′/H|")
    axes["R"].set_ylim(0, 1.1 * axes["R"].get_ylim()[1])
    for panel in axes.values():
        panel.legend()


def plot_filter(figure: "Figure", result: ElectrodeFilterResult) -> None:
    """The trace before and after, each on its own scale so that their shapes can be compared."""
    axes = style.panels(figure, "I;O", 4.0)
    positions, values = outline(np.array(result.values), _MOST_TRACE_POINTS)
    given = result.input_trace
    axes["I"].plot(given.time_s, given.values, color=style.DATA, lw=0.8)
    axes["O"].plot(result.start_s + positions / result.sampling_rate_hz, values, lw=0.8)
    if alone := result.alone_trace:
        recorded = axes["O" if result.direction == "apply" else "I"]
        extras = {"the ring": result.ring, "bootstrapping": result.bootstrap_gain}
        recorded.lines[0].set_label(f"with {' and '.join(one for one in extras if extras[one])}")
        look: dict[str, Any] = {"color": style.CONTRAST, "lw": 0.8, "zorder": 1}
        recorded.plot(alone.time_s, alone.values, label="electrode alone", **look)
        recorded.margins(y=0.2)
        recorded.legend(loc="upper right", ncols=2)
    axes["O"].sharex(axes["I"])
    spans_s = [(start_s, end_s - start_s) for start_s, end_s in result.left_out_s]
    for panel in axes.values() if spans_s else ():
        across = panel.get_xaxis_transform()
        panel.broken_barh(spans_s, (0, 1), transform=across, color=style.MUTED, alpha=0.4, lw=0)
    label = f"Signal ({style.literal(result.unit)})" if result.unit else "Signal"
    done = "Through the electrode" if result.direction == "apply" else "Corrected for the electrode"
    axes["I"].set(title="As given", ylabel=label)
    axes["O"].set(
        title=f"{done}, η = {result.electrode.coupling:g}", xlabel="Time (s)", ylabel=label
    )
