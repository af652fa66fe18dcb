"""Draw the figure of docs/models/emg.md: `python docs/images/make_planck_muscle.py`."""

from pathlib import Path

import numpy as np

from compute.emg import fit_signal
from compute.emg.simulation import (
    Electrodes,
    EmgExperiment,
    MuscleAnatomy,
    TissueLayers,
    simulate_emg,
)
from compute.signal import Signal
from service.analyses import style
from service.exports.images import render

SEEDS = range(3)
PANELS = {
    "Conduction velocity (m/s)": ((2.5, 4, 5.5), lambda v: {"velocity_m_per_s": v}),
    "Electrode spacing (mm)": (
        (5, 10, 20, 40),
        lambda d: {"electrodes": Electrodes((30 - d / 2, 30 + d / 2), diameter_mm=min(d, 10))},
    ),
    "Fat (mm)": ((0.5, 3, 8, 15), lambda f: {"tissue": TissueLayers(fat_mm=f)}),
    "Fibre length (mm)": (
        (100, 130, 260),
        lambda length: {"muscle": MuscleAnatomy(ends_mm=(-length / 2, length / 2))},
    ),
}


def f0_hz(changes, seed):
    experiment = EmgExperiment(seed=seed, **changes)
    (emg_mv,) = simulate_emg(experiment).emg_mv
    return fit_signal(Signal(emg_mv, experiment.sampling_rate_hz, "mV")).characteristic_frequency_hz


def draw(figure, found):
    panels = style.panels(figure, "ABCD", 2.3)
    for (letter, axes), (label, (values, _)) in zip(panels.items(), PANELS.items(), strict=True):
        axes.plot(values, found[label], ".", color=style.MUTED)
        axes.plot(values, found[label].mean(axis=1), "o-", color=style.MODEL, label="Mean of 3")
        axes.set(title=letter, xlabel=label, xlim=(0, None), ylim=(0, 50))
    panels["A"].set_ylabel("Fitted $f_0$ (Hz)")
    usual_hz, lengths_mm = found["Fibre length (mm)"][1].mean(), np.linspace(100, 260)
    law = {"color": style.CONTRAST, "ls": "--", "label": "$c = 2 l f_0$"}
    panels["D"].plot(lengths_mm, usual_hz * 130 / lengths_mm, **law)
    panels["D"].legend()


if __name__ == "__main__":
    results = {
        label: np.array([[f0_hz(change(value), seed) for seed in SEEDS] for value in values])
        for label, (values, change) in PANELS.items()
    }
    Path(__file__).with_name("planck-muscle.png").write_bytes(render(draw, results, "png"))
