import numpy as np
import pytest
import scipy
from hypothesis import given, settings
from hypothesis import strategies as st

from compute.electrode import (
    PRESETS,
    Circuit,
    Electrode,
    apply_electrode,
    correct_electrode,
    dc_gain,
    transfer,
)
from compute.errors import CancelledError, InputError

ON_TISSUE = Electrode(PRESETS["agcl_on_tissue"])


def test_a_sine_is_scaled_and_advanced_by_the_transfer_function():
    turns = 2 * np.pi * 50 * np.arange(4000) / 1000
    [response] = transfer(ON_TISSUE, np.array([50.0]))
    expected = abs(response) * np.sin(turns + np.angle(response))
    filtered = apply_electrode(np.sin(turns), 1000, ON_TISSUE)
    assert filtered[500:-500] == pytest.approx(expected[500:-500], abs=1e-4)


def test_an_ideal_capacitor_matches_the_circuit_solved_in_time():
    time_s = np.arange(3000) / 1e4
    trace = 1 + np.tanh((time_s - 0.1) / 0.002)
    constant_s = 1000 * 2e-5
    system = ([0.2 * constant_s, 0.2], [0.2 * constant_s, 1.2])
    expected = scipy.signal.lsim(system, trace, time_s)[1]
    filtered = apply_electrode(trace, 1e4, Electrode(Circuit(1000, 2e-5)))
    assert filtered == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("level", [0.0, -80.0])
def test_a_constant_meets_only_the_gain_at_zero_frequency(level):
    trace, gain = np.full(100, level), dc_gain(ON_TISSUE)
    assert apply_electrode(trace, 1000, ON_TISSUE) == pytest.approx(trace * gain)
    assert correct_electrode(trace, 1000, ON_TISSUE) == pytest.approx(trace / gain)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    circuit=st.sampled_from(list(PRESETS.values()))
    | st.builds(Circuit, st.floats(0, 1e6), st.floats(1e-10, 1e-2), st.floats(0.1, 1)),
    coupling=st.sampled_from([0.001, 0.01, 0.2, 1]),
    rate_hz=st.sampled_from([250, 977, 2000, 50_000]),
    n_samples=st.integers(1, 3000),
    size=st.sampled_from([1e-9, 1, 1e9]),
)
def test_correct_undoes_apply_at_every_sample(circuit, coupling, rate_hz, n_samples, size):
    trace = size * np.random.default_rng(n_samples).normal(size=n_samples).cumsum()
    electrode = Electrode(circuit, coupling)
    restored = correct_electrode(apply_electrode(trace, rate_hz, electrode), rate_hz, electrode)
    assert np.abs(restored - trace).max() < 1e-4 * np.abs(trace).max()


def test_a_wrong_coupling_rescales_slow_waves_by_the_ratio_of_the_gains():
    trace = np.sin(2 * np.pi * np.arange(4000) / 2000)
    circuit = PRESETS["crd2_platinum"]
    recorded = apply_electrode(trace, 1000, Electrode(circuit, 0.2))
    restored = correct_electrode(recorded, 1000, Electrode(circuit, 0.1))
    assert restored == pytest.approx(trace * (0.2 / 1.2) / (0.1 / 1.1), abs=0.005)


def test_the_correction_can_be_cancelled():
    def cancel(fraction):
        raise CancelledError

    with pytest.raises(CancelledError):
        correct_electrode(np.arange(100.0), 1000, ON_TISSUE, cancel)


@pytest.mark.parametrize("values", [[], [1, np.nan], [1e308, -1e308]])
def test_unusable_samples_are_refused(values):
    with pytest.raises(InputError, match="finite"):
        apply_electrode(np.array(values), 1000, ON_TISSUE)
