"""Two recordings, ring off and on, against the electrode model."""

from typing import TYPE_CHECKING

from api_schemas.electrode import DualCheckResult
from service.exports.plots import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
