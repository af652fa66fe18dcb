"""What is simulated, and the checks that can be made of it before any work is done."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from compute.arrays import FloatArray
from compute.emg.simulation.anatomy import MuscleAnatomy, SingleFibre
from compute.emg.simulation.conductor import Electrodes, TissueLayers
from compute.emg.simulation.firing import FIRST_PEAK_RATE_HZ, Drive, Pool
from compute.errors import InputError
from compute.iap import Fibre, IapSource, rosenfalck
from compute.notices import Notice, listed

SOURCE_VELOCITY_M_PER_S = 4.0
"""The velocity at which an intracellular action potential is taken to have been recorded."""
MOST_SAMPLES = 10_000_000
"""In all channels and the force: 80 MB to store, and some 200 MB of JSON. The units' potentials and
discharges have the same limit."""

_LONGEST_STEP_MM = 0.05  # A twentieth of the length over which Rosenfalck's potential rises.
_STEPS_PER_REACH = 8
_MOST_STEPS = 2**16  # Along a fibre or an action potential: 3 m at the longest step.
_MOST_WORK = 2e10  # Multiplications in summing the potentials: a minute or so.
_INDEXING_WORK = 20  # Finding a potential's sample costs about as much as this many channels.
_KERNEL_WORK = 25  # Of one step of a unit's wave at one disc, or of its potential's transform.
_MOST_SLOWING_PERCENT = 80  # Fibres stop conducting long before that.
_LEAST_COVER_MM = 0.5  # Nearer, the few top fibres of a muscle would make most of its signal.
_WIDEST_DISC_PER_DISTANCE = 20  # Nearer, a disc's metal changes the field that it averages.
_END_ZONE_MM = 2.5  # Beyond the scatter: about half the length of the wave's depolarised front.
_USUAL_RATE_HZ = 1000  # Twice the 500 Hz to which a surface EMG reaches.


@dataclass(frozen=True)
class EmgExperiment:
    """A contraction, the muscle that makes it, and how it is recorded.

    Attributes
    ----------
    drive : Drive
        The pool's excitation over time.
    duration_s, sampling_rate_hz : float
        The length of the recording in s, and its rate in Hz.
    muscle : MuscleAnatomy or SingleFibre
        The fibres. A single fibre fires once, at time 0, and `drive` and `pool` play no part.
    pool : Pool
        The motor units.
    tissue : TissueLayers
        The volume conductor.
    electrodes : Electrodes
        The discs and their montage.
    source : IapSource
        V, the intracellular action potential, as it is at 4 m/s. By default, Rosenfalck's.
    source_fixed_in : {"space", "time"}
        At a velocity v, the source keeps its length and becomes V(t v / 4), or stays V(t).
    velocity_m_per_s : float
        The units' mean conduction velocity at time 0, in m/s, which is also mm/ms.
    velocity_fall_percent_per_s : float
        Fatigue: every velocity falls linearly by this share of its first value.
    radius_um : float
        a, each fibre's radius, in µm.
    intracellular_conductivity_s_per_m : float
        σi, in S/m.
    noise_rms_mv : float
        White noise added to each channel, in mV.
    seed : int
        One seed gives one muscle, whatever the drive and the electrodes.
    """

    drive: Drive = field(default_factory=lambda: Drive.steady(50))
    duration_s: float = 10.0
    sampling_rate_hz: float = 2048.0
    muscle: MuscleAnatomy | SingleFibre = field(default_factory=MuscleAnatomy)
    pool: Pool = field(default_factory=Pool)
    tissue: TissueLayers = field(default_factory=TissueLayers)
    electrodes: Electrodes = field(default_factory=Electrodes)
    source: IapSource = field(
        default_factory=lambda: IapSource.from_model(rosenfalck(SOURCE_VELOCITY_M_PER_S))
    )
    source_fixed_in: Literal["space", "time"] = "space"
    velocity_m_per_s: float = Fibre.velocity_m_per_s
    velocity_fall_percent_per_s: float = 0.0
    radius_um: float = Fibre.radius_um
    intracellular_conductivity_s_per_m: float = Fibre.intracellular_conductivity_s_per_m
    noise_rms_mv: float = 0.0
    seed: int = 0

    @property
    def n_samples(self) -> int:
        return round(self.duration_s * self.sampling_rate_hz)

    @property
    def is_one_fibre(self) -> bool:
        return isinstance(self.muscle, SingleFibre)

    @property
    def strength(self) -> float:
        """π a² σi, in mm² S/m."""
        return np.pi * (self.radius_um / 1e3) ** 2 * self.intracellular_conductivity_s_per_m

    @property
    def velocities_m_per_s(self) -> FloatArray:
        """Each unit's, at time 0."""
        relative = np.ones(1) if self.is_one_fibre else self.pool.relative_velocities
        return self.velocity_m_per_s * relative

    def slowing(self, times_s: FloatArray) -> FloatArray:
        """The share of its first velocity that a unit has at these times."""
        return 1 - self.velocity_fall_percent_per_s / 100 * times_s

    @property
    def nearest_mm(self) -> float:
        """The reach of the shallowest possible fibre."""
        depth_mm = self.muscle.depth_mm if isinstance(self.muscle, SingleFibre) else 0
        return self.tissue.reach_mm(depth_mm)

    @property
    def step_mm(self) -> float:
        """A step along the fibres that resolves both the source and the conductor."""
        return min(_LONGEST_STEP_MM, self.nearest_mm / _STEPS_PER_REACH)

    @property
    def travel_mm(self) -> float:
        """The furthest that a wave goes from its end-plate."""
        muscle = self.muscle
        return max(abs(end - muscle.end_plate_mm) for end in muscle.ends_mm) + muscle.scatter_mm

    @property
    def span_mm(self) -> float:
        """The longest distance along the fibres between a wave and an electrode."""
        offsets = np.subtract(self.electrodes.positions_mm, self.muscle.end_plate_mm)
        return float(np.abs(offsets).max()) + self.travel_mm + self.muscle.scatter_mm

    def source_mv(self, velocity_m_per_s: float) -> FloatArray:
        """V at each step behind the front of a wave of this velocity."""
        speed = velocity_m_per_s if self.source_fixed_in == "time" else SOURCE_VELOCITY_M_PER_S
        return self.source.potential_mv(np.arange(0, self.source.duration_ms, self.step_mm / speed))

    def check(self) -> None:
        """Raise `InputError` if the experiment is impossible, or too large to run."""
        self._check_geometry()
        if self.n_samples < 2:
            raise InputError("The duration holds fewer than two samples.", "duration_s")
        if (fall := self.velocity_fall_percent_per_s * self.duration_s) > _MOST_SLOWING_PERCENT:
            raise InputError(
                f"The velocity would fall by {fall:g}% in {self.duration_s:g} s, and may fall by "
                f"at most {_MOST_SLOWING_PERCENT}%. Lower the fall or the duration.",
                "velocity_fall_percent_per_s",
            )
        self._check_size()

    def _check_geometry(self) -> None:
        muscle, electrodes = self.muscle, self.electrodes
        at = "fibre" if self.is_one_fibre else "muscle"
        if len(electrodes.positions_mm) < electrodes.discs_per_channel:
            raise InputError(
                f"A {electrodes.montage} channel needs {electrodes.discs_per_channel} electrodes; "
                f"received {len(electrodes.positions_mm)}. Add some, or change the montage.",
                "electrodes/positions_mm",
            )
        first, last = np.add(muscle.ends_mm, [muscle.scatter_mm, -muscle.scatter_mm])
        if not first <= muscle.end_plate_mm <= last:
            raise InputError(
                f"The end-plate, at {muscle.end_plate_mm:g} mm, must lie within the fibres: "
                f"between {first:g} and {last:g} mm.",
                f"{at}/end_plate_mm",
            )
        least_mm = self.radius_um / 1e3 if self.is_one_fibre else _LEAST_COVER_MM
        least_mm = max(least_mm, electrodes.diameter_mm / _WIDEST_DISC_PER_DISTANCE)
        if self.nearest_mm < least_mm:
            raise InputError(
                f"The {at} is {self.nearest_mm:.3g} mm from the electrodes, and the model needs at "
                f"least {least_mm:g} mm for discs of {electrodes.diameter_mm:g} mm. Put more "
                "tissue between them, or use smaller discs.",
                "tissue",
            )

    def _check_size(self) -> None:
        n_channels = len(self.electrodes.channel_positions_mm)
        if (samples := self.n_samples * (n_channels + 1)) > MOST_SAMPLES:
            raise InputError(
                f"The channels and the force would hold {samples:,} samples, and the limit is "
                f"{MOST_SAMPLES:,}. Lower the duration or the sampling rate, or use fewer discs.",
                "duration_s",
            )
        velocities = np.outer(self.velocities_m_per_s, self.slowing(np.array([0, self.duration_s])))
        source_mm = self.source.duration_ms * max(velocities.max(), SOURCE_VELOCITY_M_PER_S)
        if max(source_mm, self.span_mm) > _MOST_STEPS * self.step_mm:
            raise InputError(
                f"The action potential covers {source_mm:.4g} mm and the electrodes see "
                f"{self.span_mm:.4g} mm of fibre. At this depth, the limit for each is "
                f"{_MOST_STEPS * self.step_mm:.4g} mm."
            )
        length_mm, n_units = source_mm + self.travel_mm, len(velocities)
        potentials = np.sum(length_mm / velocities[:, 0]) / 1e3 * self.sampling_rate_hz
        if (truth := potentials + self._most_discharges()) > MOST_SAMPLES:
            raise InputError(
                f"The units' potentials and discharges could hold {truth:,.0f} numbers, and the "
                f"limit is {MOST_SAMPLES:,}. Lower the duration, the sampling rate or the number "
                "of units.",
                "duration_s",
            )
        lasting_s = length_mm / velocities.min() / 1e3
        overlap = 1 if self.is_one_fibre else n_units * FIRST_PEAK_RATE_HZ * lasting_s
        work = overlap * self.n_samples * (n_channels + _INDEXING_WORK)
        steps = (source_mm + self.span_mm) / self.step_mm
        work += _KERNEL_WORK * n_units * steps * (n_channels + _INDEXING_WORK)
        if work > _MOST_WORK:
            raise InputError(
                f"The simulation is {work / _MOST_WORK:.2g} times too large. Lower the duration, "
                "the sampling rate, or the number of units or electrodes.",
                "duration_s",
            )

    def _most_discharges(self) -> float:
        """As many as the strongest drive would give, if it were held throughout."""
        top, thresholds = max(self.drive.percents), self.pool.thresholds_percent
        rates_hz = self.pool.rates_hz(top, thresholds[thresholds <= top])
        return 1 if self.is_one_fibre else self.duration_s * float(rates_hz.sum())

    def warnings(self) -> Iterator[Notice]:
        """What makes the signal unlike a well-recorded EMG."""
        muscle, zone_mm = self.muscle, self.muscle.scatter_mm / 2 + _END_ZONE_MM
        first, last = muscle.ends_mm
        positions = self.electrodes.positions_mm
        if off := [f"{z:g}" for z in positions if not first <= z <= last]:
            yield Notice(
                "electrodes_off_fibres",
                f"The electrodes at {listed(off)} mm are beyond the fibres, which run from "
                f"{first:g} to {last:g} mm. No wave passes them: they see only its birth and end.",
                "serious" if len(off) == len(positions) else "caution",
            )
        landmarks = first, muscle.end_plate_mm, last
        if any(
            min(discs) - zone_mm < landmark < max(discs) + zone_mm
            for discs in self.electrodes.channel_positions_mm
            for landmark in landmarks
        ):
            yield Notice(
                "near_end_plate_or_tendon",
                "A channel lies over the end-plates or a tendon, where the waves start or end. Its "
                "amplitude and spectrum change with every millimetre, and show no velocity.",
                "caution",
            )
        if self.sampling_rate_hz < _USUAL_RATE_HZ:
            yield Notice(
                "undersampled",
                f"No filter precedes the sampling, so below {_USUAL_RATE_HZ} Hz the EMG's higher "
                "frequencies are aliased.",
                "caution",
            )
