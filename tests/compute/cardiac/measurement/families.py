"""Random recordings with known answers: MAPs under each protocol and defect, and ECGs."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from scipy.special import expit

from compute.signal import Signal
from tests.compute.cardiac.measurement.constructed import Shape, random_shape

PROTOCOLS = ("steady", "fast", "alternans", "s1_s2", "dynamic", "irregular")
DEFECTS = ("none", "noise", "drift", "hum", "stimulus", "clipping", "high-pass", "blanking")
ECG_KINDS = (
    "sinus", "QS", "ST elevation", "bundle-branch block", "paced", "flutter", "tachycardia",
    "unipolar", "bipolar",
)  # fmt: skip


def bell(time_ms, at_ms, width_ms):
    return np.exp(-0.5 * ((time_ms - at_ms) / width_ms) ** 2)


@dataclass(frozen=True)
class Dome:
    """A human MAP whose slow rise carries a biphasic spike, and whose tail undershoots."""

    fall_at_ms: float = 210.0
    fall_ms: float = 28.0
    dome_ms: float = 10.0
    spike: float = 1.2
    trough: float = 1.2
    spike_ms: float = 2.0
    undershoot: float = 0.1

    def sound(self, time_ms):
        rise = expit((time_ms - self.dome_ms / 3) / self.dome_ms * 1.5)
        after = np.exp(-(np.maximum(time_ms - 1.6 * self.fall_at_ms, 0) ** 2) / 80**2)
        fall = expit((self.fall_at_ms - time_ms) / self.fall_ms)
        return rise * (fall - self.undershoot * (1 - fall) * after)

    def __call__(self, time_ms):
        width = self.spike_ms
        spike = self.spike * bell(time_ms, width, width)
        return self.sound(time_ms) + spike - self.trough * bell(time_ms, 4 * width, 1.2 * width)

    apd_ms = Shape.apd_ms


@dataclass(frozen=True)
class Triangle:
    """A rodent's beat, which falls exponentially from its peak to a tenth at `fall_at_ms`."""

    fall_at_ms: float = 45.0
    rise_ms: float = 0.4

    def sound(self, time_ms):
        fall = np.exp(-2.3 * (np.maximum(time_ms, 0) / self.fall_at_ms) ** 1.2)
        return expit(time_ms / self.rise_ms) * fall

    __call__ = sound
    apd_ms = Shape.apd_ms


def random_dome(random):
    uniform = random.uniform
    return Dome(
        uniform(180, 240), uniform(18, 32), uniform(5, 16), uniform(0.5, 1.5), uniform(0.3, 1.5),
        uniform(1.5, 3), random.choice([0, uniform(0.03, 0.18)]),
    )  # fmt: skip


SHAPES = {
    "human": random_shape,
    "dome": random_dome,
    "rabbit": lambda random: Shape(
        random.uniform(100, 160), random.uniform(7, 13), random.uniform(0.1, 0.4), 0.7,
        random.choice([0, random.uniform(0.2, 0.8)]), 3,
    ),
    "rodent": lambda random: Triangle(random.uniform(30, 80), random.uniform(0.3, 1)),
}  # fmt: skip


@dataclass(frozen=True)
class Truth:
    signal: Signal
    activation_ms: np.ndarray
    apd90_ms: np.ndarray


def cycles_in_apds(protocol, random):
    """The cycle lengths of a protocol, as multiples of the resting APD90."""
    if protocol == "s1_s2":
        return np.concatenate([[2.4] * 3 + [s2, 3] for s2 in (2, 1.7, 1.45, 1.3, 1.18, 1.1, 1.05)])
    if protocol == "dynamic":
        return np.repeat([3, 2.2, 1.7, 1.4, 1.2], 6)
    if protocol == "irregular":
        return random.uniform(1.2, 4, 14)
    return np.full(14, random.uniform(*((2, 4) if protocol == "steady" else (1.25, 1.6))))


def paced_map(shape, protocol, random, rate_hz=1000.0):
    """Beats of height 1, each shortened by restitution. Their times, values, starts and APD90s."""
    rested_ms = shape.apd_ms(90)
    starts_ms = rested_ms * (1 + np.cumsum([0, *cycles_in_apds(protocol, random)]))
    time_ms = np.arange(0, starts_ms[-1] + 2.5 * rested_ms, 1e3 / rate_hz)
    values, apds_ms = np.zeros_like(time_ms), []
    for index, start_ms in enumerate(starts_ms):
        rest = (start_ms - starts_ms[index - 1] - apds_ms[-1]) / rested_ms if index else 9
        scale = 1 - 0.3 * np.exp(-rest / 0.35) - 0.12 * (protocol == "alternans" and index % 2)
        apds_ms.append(rested_ms * scale)
        near = slice(*np.searchsorted(time_ms, [start_ms - 60, start_ms + 3 * rested_ms]))
        since_ms = time_ms[near] - start_ms
        # Restitution scales repolarisation. The new upstroke takes over from the last beat's tail.
        early = shape(since_ms) - shape.sound(since_ms)
        beat = shape.sound(np.where(since_ms > 0, since_ms / scale, since_ms)) + early
        values[near] = values[near] * expit(-since_ms) + beat
    return time_ms, values, starts_ms, np.array(apds_ms)


def with_defect(time_ms, values, starts_ms, defect, random):
    """A trace of height 1 as an amplifier would record it, always with a little noise."""
    uniform, step_ms = random.uniform, time_ms[1] - time_ms[0]
    values = values + random.normal(
        0, uniform(0.01, 0.06) if defect == "noise" else 0.004, values.size
    )
    since_ms = time_ms - starts_ms[np.searchsorted(starts_ms - 40, time_ms).clip(1) - 1]
    if defect == "drift":
        breath = np.sin(2 * np.pi * uniform(0.1, 0.3) * time_ms / 1e3 + uniform(0, 6))
        return values + uniform(0, 0.15) * breath + uniform(-0.1, 0.1) * time_ms / 1e3
    if defect == "hum":
        hertz = random.choice([50, 60]) + uniform(-0.1, 0.1)
        return values + uniform(0.02, 0.2) * np.sin(2 * np.pi * hertz * time_ms / 1e3)
    if defect == "stimulus":
        since_ms = since_ms + uniform(12, 35)
        decay = np.exp(-np.maximum(since_ms - 2, 0) / uniform(0.3, 3))
        return values + random.choice([-1, 1]) * uniform(0.5, 6) * (since_ms >= 0) * decay
    if defect == "clipping":
        limits = (
            (None, uniform(0.75, 0.95)) if random.random() < 0.5 else (uniform(0.05, 0.2), None)
        )
        return np.clip(values, *limits)
    if defect == "high-pass":
        corner_hz = random.choice([0.05, 0.1, 0.5])
        b, a = scipy.signal.butter(1, corner_hz, "high", fs=1e3 / step_ms)
        return scipy.signal.lfilter(b, a, values - values.mean())
    if defect == "blanking":
        return np.where((since_ms >= -12) & (since_ms < -12 + uniform(1, 6)), np.nan, values)
    return values


def recorded_map(kind, protocol, defect, random):
    rate_hz = float(random.choice([1000, 2000] if kind == "rodent" else [500, 1000, 2000]))
    time_ms, values, starts_ms, apds_ms = paced_map(SHAPES[kind](random), protocol, random, rate_hz)
    values = random.uniform(4, 25) * with_defect(time_ms, values, starts_ms, defect, random)
    return Truth(Signal(values, rate_hz, "mV"), starts_ms, apds_ms)


def single_beat(kind, defect, random):
    """One beat in 370 to 450 samples, with 5 to 60 ms before it."""
    shape, start_ms = SHAPES[kind](random), np.array([random.uniform(5, 60)])
    time_ms = np.arange(float(random.integers(370, 450)))
    values = with_defect(time_ms, shape(time_ms - start_ms), start_ms, defect, random)
    signal = Signal(random.uniform(2, 15) * values, 1000, "mV")
    return Truth(signal, start_ms, np.array([shape.apd_ms(90)]))


def score(truth, found):
    """For each true beat: whether it was found, its APD90's error, and whether it is in doubt."""
    is_warned = any(
        warning.severity != "note"
        for warning in found.warnings
        if warning.code not in BEAT_WARNINGS
    )
    found_ms = np.array([beat.activation_ms for beat in found.beats] or [np.inf])
    rows = []
    for start_ms, apd_ms in zip(truth.activation_ms, truth.apd90_ms, strict=True):
        nearest = int(np.abs(found_ms - start_ms).argmin())
        if abs(found_ms[nearest] - start_ms) > min(40, apd_ms / 2):
            rows.append((False, np.nan, False))
        else:
            beat = found.beats[nearest]
            doubts = set(beat.flags) - {"spike_clipped"}
            rows.append((True, beat.apd90_ms - apd_ms, is_warned or bool(doubts)))
    return rows


BEAT_WARNINGS = {
    "clipping", "baseline_uncertain", "upstroke_cut", "early_afterdepolarisations",
    "restitution_slope_uncertain",
}  # fmt: skip
"""These speak of some beats only, which carry the flag, so they excuse no other."""


def ecg_complex(kind, random):
    """A function from the time since the QRS complex to mV, and a cycle length in ms."""
    uniform = random.uniform
    cycle_ms = uniform(280, 400) if kind == "tachycardia" else uniform(450, 1100)
    t_at, t_width = 9.5 * cycle_ms**0.5, uniform(35, 60) * (cycle_ms / 800) ** 0.5
    p_wave = (uniform(-0.1, 0.25), -uniform(130, 190), uniform(18, 26))
    size, width = uniform(0.6, 3), uniform(8, 14)
    level = uniform(-0.05, 0.1)
    if kind in ("sinus", "flutter", "ST elevation"):
        waves = [
            (-uniform(0, 0.2) * size, -2 * width, 0.7 * width), (size, 0, width),
            (-uniform(0, 1.2) * size * random.integers(2), 2.2 * width, width),
            (uniform(-0.3, 0.7), t_at, t_width), p_wave,
        ]  # fmt: skip
        level = uniform(0.2, 0.9) if kind == "ST elevation" else level
    elif kind == "QS":
        waves = [(-size, 0, 1.5 * width), (uniform(0, 0.3) * size, t_at, t_width), p_wave]
        level = uniform(0, 0.4)
    elif kind in ("bundle-branch block", "paced", "tachycardia"):
        waves = [
            (size * uniform(0.3, 1), -20, 2 * width), (size * uniform(0.3, 1), 25, 2 * width),
            (-uniform(0.1, 0.5) * size, t_at + 20, 1.2 * t_width),
            (uniform(-4, 4), -75, 0.8) if kind == "paced" else p_wave,
        ][: 3 if kind == "tachycardia" else 4]  # fmt: skip
        level = -uniform(0, 0.15) * size
    elif kind == "unipolar":
        size, width = 5 * size, 0.7 * width
        waves = [
            (uniform(0, 1) * size, -width, width), (-uniform(0.4, 1) * size, width, width),
            (uniform(-0.3, 0.3) * size, t_at, t_width),
        ]  # fmt: skip
        level = uniform(0, 0.1) * size
    else:
        waves = [(uniform(-2, 2) * size, 6 * index, uniform(1.5, 4)) for index in range(4)]
        waves, level = [*waves, (uniform(-0.1, 0.1) * size, t_at, t_width)], 0

    def complex_mv(time_ms):
        segment = level * expit(time_ms / 8) * expit((t_at + t_width - time_ms) / 18)
        return segment + sum(height * bell(time_ms, *place) for height, *place in waves)

    return complex_mv, cycle_ms


def ecg_lead(kind, random, n_beats=8):
    """An ECG lead or electrogram of either polarity. With one beat, it is cut out."""
    complex_mv, cycle_ms = ecg_complex(kind, random)
    rate_hz = float(random.choice([250, 500, 1000] if kind in ECG_KINDS[:7] else [1000, 2000]))
    scatter = random.choice([0.01, 0.15])
    starts_ms = random.uniform(80, 300) + np.cumsum(
        [0, *cycle_ms * random.normal(1, scatter, n_beats - 1)]
    )
    time_ms = np.arange(0, starts_ms[-1] + 0.7 * cycle_ms, 1e3 / rate_hz)
    values = sum(complex_mv(time_ms - start_ms) for start_ms in starts_ms)
    if kind == "flutter":
        phase = 2 * np.pi * time_ms / random.uniform(190, 250)
        values = values * random.uniform(0.1, 1) + 0.2 * scipy.signal.sawtooth(phase, 0.25)
    values += random.normal(0, 0.012, values.size) + 0.1 * np.sin(
        time_ms / 700 + random.uniform(0, 6)
    )
    return Signal(random.choice([-1, 1]) * values, rate_hz, "mV")


def without_unit(signal):
    return replace(signal, unit=None)
