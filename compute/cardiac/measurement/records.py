"""What a measurement is asked for, and what it returns. NaN marks what the trace does not fix."""

from dataclasses import dataclass
from typing import Literal

from compute.notices import Notice
from compute.signal import Signal

Reference = Literal["plateau", "peak"]
BaselineRule = Literal["before_upstroke", "diastolic_minimum"]
Polarity = Literal["positive", "negative"]

STANDARD_LEVELS_PERCENT = (30.0, 50.0, 90.0)


@dataclass(frozen=True)
class MeasureSettings:
    reference: Reference | Literal["auto"] = "auto"
    levels_percent: tuple[float, ...] = STANDARD_LEVELS_PERCENT
    baseline: BaselineRule | Literal["auto"] = "auto"
    polarity: Polarity | Literal["auto"] = "auto"
    min_amplitude: float | None = None
    """The smallest beat, in mV for a voltage. It replaces the test against noise."""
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


@dataclass(frozen=True)
class Form:
    kind: Literal["map", "intermediate", "neither"]
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Measurement:
    signal: Signal
    """The trace that the marks lie on: corrected, upright, and in mV if it is a voltage."""
    reference: Reference
    baseline: BaselineRule
    polarity: Polarity
    beats: tuple[Beat, ...]
    summary: Summary
    form: Form
    warnings: tuple[Notice, ...]
