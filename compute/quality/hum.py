"""Mains interference in a spectrum: lines of hum, and the notch of a filter."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import BoolArray, FloatArray
from compute.errors import InputError
from compute.notices import Notice
from compute.statistics import median, robust_sd

Mains = Literal["auto", 50, 60] | None

FEWEST_BINS = 8
"""The band-pass model has three parameters, and needs some points to spare."""
MAINS_HZ = (50, 60)
MAINS_DRIFT_HZ = 0.5
"""How far the mains may stray from its nominal frequency."""
HARMONICS = 40
"""Up to 2 kHz at 50 Hz, well beyond the band of a surface EMG."""
LEAST_RATIO = 2.0
LEAST_DEVIATIONS = 3.5
"""A line stands above both flanks by `LEAST_RATIO`, and by this many times the SD of the noise."""
NOTCH_RATIO = 10.0
"""A dip to a tenth of both flanks is far deeper than a spectrum's own ripple."""

_FLANK_STEPS = (2.5, 8.5)
"""A line's flanks start just outside its main lobe, and end well short of the next harmonic."""
_LOBE_STEPS = 2.25
"""A Hann window's main lobe reaches two points to either side; the rest allows for drift."""
_COARSEST_STEP_HZ = 4.5
"""On a coarser spectrum, the flanks of one harmonic would run into the lobe of the next."""
_TOP_STEPS = 1.25
"""A line's top is looked for on the nearest point and its neighbours."""
_NOTCH_HALF_WIDTH_HZ = 1.5
"""The bottom of a notch is averaged over this, since even a narrow filter is about as wide."""
_NOTCH_FLANK_HZ = (8, 25)
"""A notch's flanks start beyond a wide filter's skirts, and end halfway to the next harmonic."""


@dataclass(frozen=True)
class Hum:
    detected_hz: int | None
    """The mains frequency whose lines stand out, if any do."""
    lines_hz: tuple[float, ...]
    excluded: BoolArray
    """The points of the spectrum to leave out."""
    warnings: tuple[Notice, ...]

    def bridge(self, frequency_hz: FloatArray, power: FloatArray) -> FloatArray:
        """The spectrum with a straight line in place of each stretch that is left out."""
        kept = ~self.excluded
        return np.interp(frequency_hz, frequency_hz[kept], power[kept])


@dataclass(frozen=True)
class _Line:
    frequency_hz: float
    height: float
    """The logarithm of its ratio to the higher flank."""
    extent: slice


def find_hum(frequency_hz: FloatArray, power: FloatArray, mains_hz: Mains) -> Hum:
    """Look for hum, whatever `mains_hz` says, and decide what to leave out.

    "auto" leaves out the lines found; 50 or 60, every harmonic, found or not; None, nothing.
    """
    spectrum = _LogSpectrum(frequency_hz, power)
    found = {mains: spectrum.lines(mains) for mains in MAINS_HZ}
    detected = max(found, key=lambda mains: sum(line.height for line in found[mains]))
    lines = found[detected]
    removed = mains_hz in ("auto", detected)
    excluded = np.zeros(frequency_hz.size, dtype=np.bool_)
    for line in lines if removed else ():
        excluded[line.extent] = True
    if isinstance(mains_hz, int):
        for harmonic_hz in spectrum.harmonics(mains_hz):
            excluded[spectrum.lobe(harmonic_hz)] = True
    if np.count_nonzero(~excluded) < FEWEST_BINS:
        message = f"Fewer than {FEWEST_BINS} points of the band are clear of the mains. Widen it."
        raise InputError(message, "band_hz")
    lines_hz = tuple(line.frequency_hz for line in lines)
    warnings = _hum_warnings(detected, lines_hz, removed) + _notch_warnings(spectrum)
    return Hum(detected if lines else None, lines_hz, excluded, warnings)


class _LogSpectrum:
    """Distances are in steps: the spacing of the points, or the drift of the mains if more."""

    def __init__(self, frequency_hz: FloatArray, power: FloatArray) -> None:
        self.frequency_hz = frequency_hz
        # Far enough below the peak, what looks like a line is only rounding.
        self.level = np.log(np.maximum(power, max(1e-12 * power.max(), 1e-300)))
        self.step_hz = max(median(np.diff(frequency_hz), high=True), MAINS_DRIFT_HZ)
        changes = self.level[3:] - self.level[:-3]  # Nearer points share their noise.
        noise_sd = robust_sd(changes) / np.sqrt(2)
        self.least_height = max(np.log(LEAST_RATIO), LEAST_DEVIATIONS * noise_sd)

    def harmonics(self, mains_hz: int) -> list[float]:
        low, high = self.frequency_hz[0] - self.step_hz, self.frequency_hz[-1] + self.step_hz
        every = (float(order * mains_hz) for order in range(1, HARMONICS + 1))
        return [harmonic_hz for harmonic_hz in every if low <= harmonic_hz <= high]

    def between(self, low_hz: float, high_hz: float) -> slice:
        return slice(*self.frequency_hz.searchsorted([low_hz, high_hz]))

    def lobe(self, centre_hz: float) -> slice:
        """The main lobe of the Hann window."""
        half_width_hz = _LOBE_STEPS * min(self.step_hz, _COARSEST_STEP_HZ)
        return self.between(centre_hz - half_width_hz, centre_hz + half_width_hz)

    def flanks(self, centre_hz: float, near_hz: float, far_hz: float) -> list[float]:
        """The median level on each side that the spectrum reaches, erring against a line."""
        below = self.level[self.between(centre_hz - far_hz, centre_hz - near_hz)]
        above = self.level[self.between(centre_hz + near_hz, centre_hz + far_hz)]
        return [median(side, high=True) for side in (below, above) if side.size]

    def lines(self, mains_hz: int) -> list[_Line]:
        if self.step_hz > _COARSEST_STEP_HZ:
            return []
        return [line for at_hz in self.harmonics(mains_hz) if (line := self._line(at_hz))]

    def _line(self, centre_hz: float) -> _Line | None:
        half_width_hz = _TOP_STEPS * self.step_hz
        top = self.level[self.between(centre_hz - half_width_hz, centre_hz + half_width_hz)]
        near_hz, far_hz = (steps * self.step_hz for steps in _FLANK_STEPS)
        flanks = self.flanks(centre_hz, near_hz, far_hz)
        if not (top.size and flanks) or (height := top.max() - max(flanks)) < self.least_height:
            return None
        # Strong hum leaks beyond the main lobe: follow its skirts down to the level further out.
        floor = max(self.flanks(centre_hz, far_hz, 2 * far_hz) or flanks) + np.log(LEAST_RATIO)
        lobe, most = self.lobe(centre_hz), self.between(centre_hz - far_hz, centre_hz + far_hz)
        start, stop = lobe.start, lobe.stop
        while start > most.start and self.level[start - 1] > floor:
            start -= 1
        while stop < most.stop and self.level[stop] > floor:
            stop += 1
        return _Line(centre_hz, float(height), slice(start, stop))


def _hum_warnings(mains_hz: int, lines_hz: tuple[float, ...], removed: bool) -> tuple[Notice, ...]:
    if not lines_hz:
        return ()
    listed = ", ".join(f"{line_hz:g}" for line_hz in lines_hz)
    outcome = (
        "These lines were left out."
        if removed
        else 'They are still in every figure: set mains_hz to "auto" to leave them out.'
    )
    message = f"{mains_hz} Hz mains hum shows at {listed} Hz. {outcome}"
    return (Notice("mains_hum", message, "note" if removed else "caution"),)


def _notch_warnings(spectrum: _LogSpectrum) -> tuple[Notice, ...]:
    depths = {}
    for mains_hz in MAINS_HZ:
        notch = spectrum.between(mains_hz - _NOTCH_HALF_WIDTH_HZ, mains_hz + _NOTCH_HALF_WIDTH_HZ)
        bottom = spectrum.level[notch]
        flanks = spectrum.flanks(mains_hz, *_NOTCH_FLANK_HZ)
        if bottom.size and len(flanks) == 2:
            depths[mains_hz] = min(flanks) - bottom.mean()
    if max(depths.values(), default=0) < max(np.log(NOTCH_RATIO), spectrum.least_height):
        return ()
    message = (
        f"The spectrum has a notch at {max(depths, key=depths.__getitem__)} Hz, as a mains filter "
        "leaves. It took EMG away too, which biases the fit and the median frequency."
    )
    return (Notice("mains_notch", message, "caution"),)
