"""What a measurement is asked for, and what it returns. NaN marks what is not determined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.notices import Notice
from compute.signal import Signal

Reference = Literal["plateau", "peak"]
BaselineRule = Literal["before_upstroke", "diastolic_minimum"]
Polarity = Literal["positive", "negative"]
Protocol = Literal["steady", "s1_s2", "dynamic", "irregular"]

STANDARD_LEVELS_PERCENT = (30.0, 50.0, 90.0)


@dataclass(frozen=True)
class MeasureSettings:
    """How `measure_beats` finds and measures action potentials.

    Attributes
    ----------
    reference : {"auto", "plateau", "peak"}
        Where the amplitude ends: the plateau's crest, after any spike, for a MAP; the peak for a
        cell or optical trace. "auto" is "peak" for a transmembrane potential and for beats with
        no plateau, and otherwise "plateau".
    levels_percent : tuple of float
        The levels of repolarisation for each beat's `apd_ms`, in percent of the amplitude.
    baseline : {"auto", "before_upstroke", "diastolic_minimum"}
        Where the amplitude starts. "auto" is "before_upstroke", except for a cell that
        depolarises between beats.
    polarity : {"auto", "positive", "negative"}
        Which way the beats point. A negative trace is inverted before it is measured.
    min_amplitude : float or None
        The smallest beat, in mV for a voltage and else in the signal's unit. It replaces the test
        against noise.
    undo_high_pass : bool
        Whether to invert the amplifier's high-pass filter, taken to be of first order.
    """

    reference: Reference | Literal["auto"] = "auto"
    levels_percent: tuple[float, ...] = STANDARD_LEVELS_PERCENT
    baseline: BaselineRule | Literal["auto"] = "auto"
    polarity: Polarity | Literal["auto"] = "auto"
    min_amplitude: float | None = None
    undo_high_pass: bool = False


@dataclass(frozen=True)
class Beat:
    """Times are on the recording's clock; heights are in mV for a voltage."""

    index: int
    activation_ms: float
    cycle_length_ms: float
    diastolic_interval_ms: float
    activation_level: float
    baseline: float
    baseline_drift_per_ms: float
    crest_ms: float
    amplitude: float
    spike_height: float
    undershoot: float
    notch_depth: float
    upstroke_per_ms: float
    apd30_ms: float
    apd50_ms: float
    apd90_ms: float
    apd_ms: tuple[float, ...]
    triangulation_ms: float
    flags: tuple[str, ...]
    sweep: int | None = None


def column(beats: Sequence[Beat], name: str) -> FloatArray:
    """One numeric field of every beat."""
    return np.array([getattr(beat, name) for beat in beats], dtype=np.float64)


@dataclass(frozen=True)
class Alternans:
    present: bool
    apd50_ms: float
    apd90_ms: float
    amplitude_percent: float
    longest_run_beats: int


@dataclass(frozen=True)
class Restitution:
    """APD90 = plateau_ms - depth_ms exp(-(DI - shortest_interval_ms) / time_constant_ms)."""

    plateau_ms: float
    depth_ms: float
    time_constant_ms: float
    shortest_interval_ms: float
    longest_interval_ms: float
    max_slope: float
    r_squared: float
    max_slope_low: float = math.nan
    max_slope_high: float = math.nan
    n_beats: int = 0


@dataclass(frozen=True)
class Summary:
    n_beats: int
    n_flagged_beats: int
    median_cycle_length_ms: float
    median_diastolic_interval_ms: float
    median_amplitude: float
    median_upstroke_per_ms: float
    median_apd30_ms: float
    median_apd50_ms: float
    median_apd90_ms: float
    median_apd_ms: tuple[float, ...]
    median_triangulation_ms: float
    sd_apd90_ms: float
    short_term_variability_ms: float
    alternans: Alternans | None
    restitution: Restitution | None
    protocol: Protocol | None = None
    early_afterdepolarisations: int = 0
    apd90_noise_ms: float = math.nan
    median_apd30_low_ms: float = math.nan
    median_apd30_high_ms: float = math.nan
    median_apd50_low_ms: float = math.nan
    median_apd50_high_ms: float = math.nan
    median_apd90_low_ms: float = math.nan
    median_apd90_high_ms: float = math.nan


@dataclass(frozen=True)
class Form:
    kind: Literal["map", "intermediate", "neither"]
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Measurement:
    """What `measure_beats` returns. A figure that the trace does not determine is NaN.

    Attributes
    ----------
    signal : Signal
        The trace that was measured: corrected, upright, and in mV if it is a voltage.
    reference, baseline, polarity : str
        The choices of `MeasureSettings` that were used, with "auto" resolved.
    beats : tuple of Beat
        Each beat's times and durations in ms, and its heights in the unit of `signal`.
    summary : Summary
        The medians over the beats, their variability, alternans and restitution.
    form : Form
        The morphology (a MAP, an intermediate form or neither), and the reasons for it.
    warnings : tuple of Notice
        Reasons to distrust the result.
    estimated_high_pass_hz : float
        The corner of an undeclared high-pass filter that the trace shows, in Hz; else NaN.
    """

    signal: Signal
    reference: Reference
    baseline: BaselineRule
    polarity: Polarity
    beats: tuple[Beat, ...]
    summary: Summary
    form: Form
    warnings: tuple[Notice, ...]
    estimated_high_pass_hz: float = math.nan
