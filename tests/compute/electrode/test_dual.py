from dataclasses import replace

import numpy as np
import pytest

from compute.electrode import PRESETS, Circuit, Electrode, dual_check
from compute.errors import InputError
from compute.signal import Signal
from tests.compute.support import codes

TIP, RING = Electrode(Circuit(900, 2e-6, 0.8)), PRESETS["agcl_in_bath"]


def recording(with_ring, rate_hz=1000.0, seconds=20, seed=0):
    """Sawtooth beats at 2.5 Hz, built harmonic by harmonic through the voltage divider."""
    harmonics_hz = 2.5 * np.arange(1, 160)
    shunt = TIP.circuit.impedance(harmonics_hz)
    coupling_ohm = (shunt - 900) / TIP.coupling
    if with_ring:
        shunt = 1 / (1 / shunt + 1 / RING.impedance(harmonics_hz))
    amplitudes = 30j / harmonics_hz * shunt / (shunt + coupling_ohm)
    one_beat_s = np.arange(round(0.4 * rate_hz)) / rate_hz + 0.013 * seed
    beat = (np.exp(2j * np.pi * np.outer(one_beat_s, harmonics_hz)) @ amplitudes).real
    return Signal(np.resize(beat, round(seconds * rate_hz)), rate_hz, "mV")


OFF, ON = recording(False), recording(True, seed=7)


def test_the_measured_ratio_follows_the_exact_theory_and_exceeds_the_approximation():
    check = dual_check(OFF, ON, (TIP, RING))
    assert check.measured_ratio == pytest.approx(check.exact.ratio, rel=0.06)
    assert check.exact.rms_deviation_db < 0.2
    assert check.approximate.mean_deviation_db == pytest.approx(20 * np.log10(1.2), abs=0.3)
    assert (check.agrees, check.band_hz, check.warnings) == (True, (2, 200), ())


def test_the_recordings_may_differ_in_rate_length_and_unit():
    other = recording(True, rate_hz=2000.0, seconds=12)
    check = dual_check(OFF, replace(other, values=other.values * 1000, unit="µV"))
    assert check.measured_ratio == pytest.approx(dual_check(OFF, ON).measured_ratio, rel=0.02)
    assert (check.agrees, check.exact) == (None, None)


def with_gaps(signal, missing):
    values = signal.values.copy()
    values[missing] = np.nan
    return replace(signal, values=values)


def test_gaps_hardly_change_the_ratio():
    check = dual_check(with_gaps(OFF, 777), with_gaps(ON, slice(6000, 11_000)))
    assert check.measured_ratio == pytest.approx(dual_check(OFF, ON).measured_ratio, rel=0.03)
    assert codes(check) == {"gaps_bridged", "gaps_left_out"}
    assert check.warnings[1].message.startswith("With the ring on")


def test_warnings_are_raised():
    assert codes(dual_check(ON, OFF, (TIP, RING))) == {"ring_raises_signal", "ring_ratio_disagrees"}
    assert codes(dual_check(OFF, replace(ON, unit=None))) == {"unit_assumed"}
    assert codes(dual_check(OFF, recording(True, seconds=1))) == {"ring_recording_short"}


@pytest.mark.parametrize(
    ("ring_on", "band_hz", "parameter", "message"),
    [
        (replace(ON, values=np.zeros(5000)), None, "ring_on", "flat"),
        (replace(ON, values=ON.values * np.nan), None, "ring_on", "missing"),
        (
            with_gaps(ON, np.arange(20_000) % 1000 < 50),
            None,
            "ring_on",
            "between the signal's gaps",
        ),
        (replace(ON, values=ON.values * 1e200), None, "ring_on", "largest sample"),
        (replace(ON, values=ON.values[:10]), None, "band_hz", "too short"),
        (ON, (0.01, 10), "ring_off", "too short"),
        (ON, (5, 900), "band_hz", "half the sampling rate"),
        (ON, (0, 10), "band_hz", "above 0 Hz"),
    ],
)
def test_unusable_input_is_named(ring_on, band_hz, parameter, message):
    with pytest.raises(InputError, match=message) as caught:
        dual_check(OFF, ring_on, band_hz=band_hz)
    assert caught.value.parameter == parameter
