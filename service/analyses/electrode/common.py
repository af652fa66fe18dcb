"""What the electrode analyses share: their source, and a made-up trace for their examples."""

import numpy as np

from compute.arrays import FloatArray

CITATION = (
    "Iravanian S, Uzelac I, Herndon C, Langberg JJ, Fenton FH (2020). Generation of monophasic "
    "action potentials and intermediate forms. Biophysical Journal. doi:10.1016/j.bpj.2020.05.039"
)


def example_beats(n_samples: int, sampling_rate_hz: float) -> FloatArray:
    """A trace in mV shaped like monophasic action potentials, one every 400 ms."""
    since_s = (np.arange(n_samples) / sampling_rate_hz) % 0.4 - 0.05
    upstroke = 1 + np.tanh(since_s / 0.003)
    repolarisation = 1 - np.tanh((since_s - 0.17) / 0.03)
    return np.asarray(5 * upstroke * repolarisation * (1 - since_s), dtype=np.float64)
