"""The request and result of `map/measure`, for monophasic and other action potentials."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.common import AnalysisRequest, Many, Measured, Output, Samples, SignalInput
from api_schemas.electrode import ElectrodeInput, ElectrodeParameters

MapFlag = Literal[
    "clipped",
    "spike_clipped",
    "cut_off",
    "interrupted",
    "upstroke_cut",
    "raised_take_off",
    "baseline_uncertain",
    "afterdepolarisation",
    "floor_clipped",
    "gap",
]


class MapMeasureRequest(AnalysisRequest):
    """A request to find the action potentials of one channel and to measure each beat."""

    signal: SignalInput
    """A MAP, or a microelectrode, patch or optical trace: a single beat or hours of them."""
    reference: Literal["auto", "plateau", "peak"] = "auto"
    """Where the amplitude ends: the plateau's crest, after any spike, for a MAP; the peak for a
    cell or optical trace. `auto` is `peak` for a transmembrane potential and for beats with no
    plateau, and otherwise `plateau`."""
    electrode: ElectrodeInput | None = None
    """The electrode that recorded the trace, to correct for before measuring."""
    levels_percent: Many[Annotated[float, Field(ge=1, le=99)]] = Field(
        default=[30, 50, 90], min_length=1, max_length=20
    )
    """The levels of repolarisation for `apd_ms`. APD30, APD50 and APD90 are given in any case."""
    baseline: Literal["auto", "before_upstroke", "diastolic_minimum"] = "auto"
    """Where the amplitude starts. `auto` is `before_upstroke`, except for a cell that
    depolarises between beats."""
    polarity: Literal["auto", "positive", "negative"] = "auto"
    """Which way the beats point. A negative trace is inverted before it is measured."""
    min_amplitude: Annotated[float, Field(ge=1e-12, le=1e15)] | None = None
    """The smallest deflection that counts as a beat: in mV for a voltage, else in the signal's
    unit. Left out, beats are told from noise and from one another by their relative size."""
    high_pass_hz: Annotated[float, Field(ge=0, le=1000)] | None = None
    """The amplifier's high-pass corner, or 0 for none. It replaces that in the file's header."""
    undo_high_pass: bool = False
    """Invert that high-pass, taken to be of first order, before measuring."""
    all_sweeps: bool = False
    """Measure every sweep of the channel, and summarise their beats together. Otherwise the first
    is measured, or the one that `signal` names."""


class MapBeat(Output):
    """One beat. Times count from the recording's first sample; heights are in the result's unit."""

    index: int
    activation_ms: float
    """The steepest point of the upstroke."""
    cycle_length_ms: Measured
    """Since the activation before."""
    diastolic_interval_ms: Measured
    """Since the beat before reached 90% repolarisation."""
    apd30_ms: Measured
    apd50_ms: Measured
    apd90_ms: Measured
    apd_ms: list[Measured]
    """At each of `levels_percent`."""
    triangulation_ms: Measured
    """APD90 less APD30."""
    amplitude: float
    """From the baseline to the plateau's crest or the peak, as `reference` says."""
    spike_height: float
    """How far the initial spike rises above the plateau's crest."""
    upstroke_per_ms: Measured
    """The steepest slope. In mV per ms it equals V/s."""
    baseline: float
    """At the activation."""
    baseline_drift_per_ms: float
    activation_level: float
    """The trace's value at the activation."""
    crest_ms: float
    """When the amplitude is reached."""
    undershoot: float
    """The deepest swing below the baseline after the activation."""
    notch_depth: float
    """The deepest dip between the upstroke and the plateau's crest."""
    flags: list[MapFlag]
    sweep: int | None = None
    """With `all_sweeps`, the beat's sweep, from whose start its times count."""


class MapAlternans(Output):
    """Differences between odd and even beats: over the alternating run if there is one."""

    present: bool
    """Whether APD or amplitude alternates for longer than chance would allow."""
    apd50_ms: Measured
    apd90_ms: Measured
    amplitude_percent: Measured
    longest_run_beats: int


class MapRestitution(Output):
    """APD90 = plateau_ms - depth_ms exp(-(DI - shortest_interval_ms) / time_constant_ms)."""

    plateau_ms: float
    depth_ms: float
    time_constant_ms: float
    shortest_interval_ms: float
    longest_interval_ms: float
    max_slope: float
    """At the shortest diastolic interval recorded."""
    r_squared: float
    max_slope_low: Measured = None
    """The 95% interval of `max_slope`."""
    max_slope_high: Measured = None
    n_beats: int | None = None
    """How many beats were fitted: the summary's `protocol` says which."""


class MapSummary(Output):
    """The medians over the beats, and how the beats vary."""

    n_beats: int
    n_flagged_beats: int
    median_cycle_length_ms: Measured
    median_diastolic_interval_ms: Measured
    median_amplitude: Measured
    median_upstroke_per_ms: Measured
    median_apd30_ms: Measured
    median_apd50_ms: Measured
    median_apd90_ms: Measured
    median_apd_ms: list[Measured]
    """At each of `levels_percent`."""
    median_triangulation_ms: Measured
    sd_apd90_ms: Measured
    short_term_variability_ms: Measured
    """The mean absolute change in APD90 from beat to beat, over √2. Null if noise explains it."""
    alternans: MapAlternans | None
    """Null with fewer than 8 beats."""
    restitution: MapRestitution | None
    """Null unless the diastolic intervals vary enough to show a curve."""
    protocol: Literal["steady", "s1_s2", "dynamic", "irregular"] | None = None
    """What the cycle lengths show. Null with fewer than 4 beats."""
    early_afterdepolarisations: int | None = None
    """How many beats have one."""
    apd90_noise_ms: Measured = None
    """The standard deviation that noise alone gives a beat's APD90."""
    median_apd30_low_ms: Measured = None
    """The 95% interval of the median, like the five fields that follow. Null under 6 beats."""
    median_apd30_high_ms: Measured = None
    median_apd50_low_ms: Measured = None
    median_apd50_high_ms: Measured = None
    median_apd90_low_ms: Measured = None
    median_apd90_high_ms: Measured = None


class MapForm(Output):
    """The morphology of the beats, with the reasons for the verdict."""

    kind: Literal["map", "intermediate", "neither"]
    """Whether the beats have the shape of a MAP, of a multiphasic intermediate form, or neither."""
    reasons: list[str]


class MapSweep(Output):
    """The beats of one sweep."""

    sweep: int
    form: MapForm
    summary: MapSummary


class MapTrace(Output):
    """A trace for drawing, in the result's unit."""

    time_ms: Samples
    values: Samples


class MapMeasureResult(Output):
    """The result of `map/measure`: each beat's action potential duration (APD), and a summary.

    APDx runs from the steepest point of the upstroke until x% of the amplitude is lost. `reference`
    and `baseline` say between which levels the amplitude was measured.
    """

    summary: MapSummary
    form: MapForm
    convention: str
    """How amplitude and APD were defined, in a sentence for a paper's methods."""
    reference: Literal["plateau", "peak"]
    baseline: Literal["before_upstroke", "diastolic_minimum"]
    polarity: Literal["positive", "negative"]
    levels_percent: list[float]
    unit: str | None
    """Of every height: mV for any voltage, otherwise the signal's own."""
    channel: str | None
    sampling_rate_hz: float
    high_pass_hz: float | None
    high_pass_undone: bool
    electrode: ElectrodeParameters | None
    """The electrode that was corrected for."""
    beats: list[MapBeat]
    trace: MapTrace
    """The trace as measured, after any correction or inversion, thinned if it is long."""
    excerpt: MapTrace
    """A closer view of it: the beat with the median APD, or the start if there is no beat."""
    estimated_high_pass_hz: Measured = None
    """The corner of a high-pass filter that the trace shows and nothing declares."""
    sweeps: list[MapSweep] = Field(default_factory=list)
    """With `all_sweeps`, each sweep's own summary. `trace` is then the first with a beat."""
