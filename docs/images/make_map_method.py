"""Draw the figure of docs/models/cardiac-measurement.md: `python docs/images/make_map_method.py`.

The trace is made up. Every mark on it is what `measure_beats` returns.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.special import expit

from compute.cardiac.measurement import measure_beats
from compute.signal import Signal
from service.analyses.style import CONTRAST, DATA, MODEL, MUTED

TIME_MS = np.arange(1330.0)


def paced_beat(start_ms: float, length_ms: float) -> np.ndarray:
    since = TIME_MS - start_ms
    plateau = (1 - 0.15 * (since.clip(0) / length_ms) ** 2) * expit((length_ms - since) / 16)
    spike = 0.7 * np.exp(-since.clip(3) / 5 + 0.6) - 0.25 * np.exp(-(((since - 22) / 12) ** 2))
    return 15 * (expit(since) * (plateau + spike) + 0.9 * (np.abs(since + 24) < 1.5))


def draw() -> Figure:
    noise = np.random.default_rng(0).normal(0, 0.05, TIME_MS.size)
    values = paced_beat(260, 250) + paced_beat(600, 190) + TIME_MS / 900 + noise
    s1, s2 = measure_beats(Signal(values, 1000, "mV")).beats
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(TIME_MS, values, color=DATA, linewidth=0.9)

    def height(time_ms: float, share: float) -> float:
        drift = s1.baseline_drift_per_ms * (time_ms - s1.activation_ms)
        return s1.baseline + drift + share * s1.amplitude

    def label(text: str, point: tuple[float, float], place: tuple[float, float]) -> None:
        axes.annotate(text, point, place, arrowprops={"arrowstyle": "-", "color": MUTED})

    def span(start: tuple[float, float], end: tuple[float, float], colour: str) -> None:
        arrow = {"arrowstyle": "<->", "color": colour, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", start, end, arrowprops=arrow)

    axes.plot([0, 1330], [height(0, 0), height(1330, 0)], "--", color=CONTRAST, linewidth=1)
    for level, apd_ms in zip((30, 50, 90), s1.apd_ms, strict=True):
        end_ms = s1.activation_ms + apd_ms
        at = height(end_ms, 1 - level / 100)
        span((s1.activation_ms, at), (end_ms, at), MODEL)
        axes.text(325, at + 0.3, f"5  APD{level}", color=MODEL, fontsize=9)
    crest = (s1.crest_ms, height(s1.crest_ms, 1))
    span((s1.crest_ms, height(s1.crest_ms, 0)), crest, CONTRAST)
    span((s1.activation_ms + s1.apd90_ms, -1), (s2.activation_ms, -1), MODEL)
    axes.plot([s1.activation_ms, crest[0]], [s1.activation_level, crest[1]], "o", color=CONTRAST)
    label("1  Stimulus:\npassed over", (236, 12), (15, 17))
    label("2  Activation:\nsteepest upstroke", (s1.activation_ms, s1.activation_level), (15, 7))
    label("4  Crest, after the spike.\nAmplitude runs from it\nto the baseline", crest, (310, 22))
    label("3  Baseline: joins\ntrue diastoles", (1120, height(1120, 0)), (1000, 6))
    label(
        "Diastolic interval. Too short to rest in, so it sets no baseline", (575, -1), (420, -3.6)
    )
    axes.set(xlabel="Time (ms)", ylabel="Potential (mV)", xlim=(0, 1330), ylim=(-4.5, 28))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


if __name__ == "__main__":
    draw().savefig(Path(__file__).with_name("map-method.png"), dpi=110)
