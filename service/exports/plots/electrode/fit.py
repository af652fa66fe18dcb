"""An impedance sweep with its fitted circuits."""

from typing import TYPE_CHECKING, Any

import numpy as np

from api_schemas.electrode import ElectrodeFitResult
from compute.arrays import ComplexArray, FloatArray
from compute.electrode import Circuit
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_CIRCUIT_COLOURS = {"faradaic": style.MODEL, "cpe": style.RIVAL, "capacitor": style.SERIES[2]}
_OHM_UNITS = ((1e9, "GΩ"), (1e6, "MΩ"), (1e3, "kΩ"), (1.0, "Ω"), (1e-3, "mΩ"))
_NYQUIST_SHAPE = 1.5  # Width over height.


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
