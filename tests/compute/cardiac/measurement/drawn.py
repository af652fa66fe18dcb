"""Single human MAPs drawn through knots, as a second family that shares no formula with the first.

Their noise is band-limited, as an amplifier's is, and their answer is read from the clean curve.
"""

from dataclasses import dataclass

import numpy as np
import scipy

ONSETS = ("plain", "spike", "notch", "biphasic", "dip", "paced")
LONGEST_LEAD_IN_MS = 120


@dataclass(frozen=True)
class Drawn:
    """A beat at 1 kHz with a crest of 1, whose upstroke starts at sample `LONGEST_LEAD_IN_MS`."""

    values: np.ndarray
    activation_ms: float
    apd90_ms: float

    def cut(self, lead_in_ms, samples):
        return self.values[LONGEST_LEAD_IN_MS - lead_in_ms :][:samples]


def onset_knots(onset, random):
    """The times and heights from the foot of the upstroke to the start of the dome."""
    uniform = random.uniform
    rise_ms = uniform(4, 12)
    if onset == "biphasic":
        foot_ms, width_ms = uniform(4, 20), uniform(3, 6)
        times_ms = [foot_ms, *(foot_ms + width_ms * np.array([1, 2.4, 3.8]))]
        return times_ms, [uniform(0.1, 0.5), uniform(1, 2), uniform(-1, 0.2), uniform(0.35, 0.7)]
    if onset == "spike":
        return [rise_ms, rise_ms + uniform(6, 20)], [uniform(1.2, 2.2), uniform(0.85, 0.97)]
    if onset == "notch":
        return [rise_ms, rise_ms + uniform(6, 20)], [uniform(0.8, 1.6), uniform(0.35, 0.75)]
    return [rise_ms, rise_ms + 12], [uniform(0.6, 0.85), uniform(0.86, 0.96)]


def drawn_beat(onset, random, disturbed=True):
    uniform = random.uniform
    time_ms = np.arange(-LONGEST_LEAD_IN_MS, 800, 0.25)
    times_ms, heights = onset_knots(onset, random)
    end_ms, undershoot = uniform(220, 310), random.choice([0, uniform(0.02, 0.18)])
    crest_ms = max(times_ms[-1] + 15, uniform(0.15, 0.42) * end_ms)
    late = np.array([uniform(0.55, 0.68), uniform(0.76, 0.86), 1, uniform(1.12, 1.25), 1.5])
    curve = scipy.interpolate.PchipInterpolator(
        [time_ms[0], 0, *times_ms, crest_ms, *end_ms * late, 801],
        [0, 0, *heights, 1, uniform(0.78, 0.92), 0.5, 0.1, -0.6 * undershoot, -undershoot, 0],
    )
    values = curve(time_ms)
    upstroke = (time_ms >= 0) & (time_ms <= times_ms[onset == "biphasic"])
    activation_ms = time_ms[upstroke][curve(time_ms[upstroke], 1).argmax()]
    if onset == "dip":
        width_ms = uniform(6, 16)
        values -= uniform(0.1, 0.6) * np.sin(np.pi * np.clip(time_ms / width_ms + 1, 0, 1)) ** 2
    if onset == "paced":
        since_ms = time_ms + uniform(8, 35)
        pulse = (since_ms >= 0) * np.where(since_ms < 2, 1, -0.2 * np.exp((2 - since_ms) / 3))
        values += random.choice([-1, 1]) * uniform(0.5, 5) * pulse
    noise = scipy.ndimage.gaussian_filter1d(random.normal(size=time_ms.size), uniform(2, 8))
    values = scipy.ndimage.gaussian_filter1d(values, 2)
    values += noise / noise.std() * (uniform(0.003, 0.025) if disturbed else 0.003)
    values += disturbed * uniform(-0.04, 0.04) * time_ms / 1e3
    return Drawn(values[::4], activation_ms, end_ms - activation_ms)
