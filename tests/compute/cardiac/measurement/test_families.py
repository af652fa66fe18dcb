"""Random MAPs and ECGs: what must not matter does not, and neither is taken for the other."""

from dataclasses import replace

import numpy as np
import pytest

from compute.cardiac.measurement import measure_beats
from compute.signal import Signal
from tests.compute.cardiac.measurement import families
from tests.compute.cardiac.measurement.constructed import as_signal, train


@pytest.mark.parametrize("kind", families.SHAPES)
def test_gain_offset_rate_and_lead_in_change_nothing_that_matters(kind):
    random = np.random.default_rng(1)
    for _ in range(3):
        shape = families.SHAPES[kind](random)

        def apds_ms(rate_hz=1000, lead_in_ms=60, gain=1, offset=0, shape=shape):
            values = train(shape, [lead_in_ms], lead_in_ms + 350, rate_hz)[1]
            [beat] = measure_beats(Signal(gain * values + offset, rate_hz)).beats
            return beat.apd50_ms, beat.apd90_ms

        usual = apds_ms()
        assert apds_ms(gain=3e4, offset=-1e6) == pytest.approx(usual, abs=0.01)
        for changed in (apds_ms(700), apds_ms(2034.5), apds_ms(lead_in_ms=64.3)):
            assert changed == pytest.approx(usual, abs=2.5)


def test_the_activation_glides_as_a_second_spike_outgrows_the_first():
    time_ms = np.arange(400.0)
    first = families.Dome(spike=0.8, trough=0.6)(time_ms - 50)
    activations_ms = [
        measure_beats(as_signal(first + height * families.bell(time_ms, 64, 2), noise=0.002))
        .beats[0]
        .activation_ms
        for height in np.linspace(0, 3, 31)
    ]
    assert activations_ms[0] == pytest.approx(50, abs=1) and activations_ms[-1] > 57
    assert np.abs(np.diff(activations_ms)).max() < 2.5


def test_a_biphasic_spike_and_slow_dome_is_one_map_however_it_is_cut():
    random = np.random.default_rng(0)
    rows, kinds = [], []
    for _ in range(40):
        truth = families.single_beat("dome", "none", random)
        found = measure_beats(truth.signal)
        rows += families.score(truth, found)
        kinds.append((found.summary.n_beats, found.form.kind))
    assert set(kinds) == {(1, "map")}
    assert sum(abs(error_ms) <= 5 or in_doubt for _, error_ms, in_doubt in rows) >= 38


@pytest.mark.parametrize("kind", families.ECG_KINDS)
def test_no_ecg_or_electrogram_is_a_map_either_way_up(kind):
    random = np.random.default_rng(0)
    for n_beats in (1, 5, 5):
        lead = families.ecg_lead(kind, random, n_beats)
        for sign in (1, -1):
            found = measure_beats(replace(lead, values=sign * lead.values, name="MAP"))
            assert found.form.kind != "map"
            assert "serious" in {warning.severity for warning in found.warnings}
