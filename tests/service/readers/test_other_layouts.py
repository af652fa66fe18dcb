"""Less usual layouts of discharges, spectra and EP exports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.signals.samples import EMG, FORCE, mat, rows
from tests.service.readers.signals.test_formats import assert_holds
from tests.service.readers.support import codes, read, refusal, survives_mutation

TRAINS_S = [np.random.default_rng(n).normal(0.1, 0.01, n).cumsum().round(4) for n in (120, 90)]


def assert_trains(recording):
    for unit, times_s in zip(recording.motor_units, TRAINS_S, strict=True):
        assert_allclose(unit.times_s, times_s)


def test_a_row_for_each_unit():
    lines = [f"MU{n},{','.join(map(str, times))}\n" for n, times in enumerate(TRAINS_S)]
    assert_trains(read("".join(lines)))


def test_an_events_table_with_onsets():
    lines = [
        f"{time}\t0\t{round(2048 * time)}\t{unit}\n"
        for unit, times in enumerate(TRAINS_S)
        for time in times
    ]
    assert_trains(read("onset\tduration\tsample\tunit_id\n" + "".join(lines)))


def test_demuse_structs_take_the_rate_beside_them_and_the_second_is_reported():
    pulses = np.array([np.round(10_000 * times) + 1 for times in TRAINS_S], object)
    recording = read(mat(first={"MUPulses": pulses}, second={"MUPulses": pulses}, fsamp=10_000))
    assert_trains(recording)
    assert codes(recording) == {"parts_skipped"}


def test_demuse_pulses_in_seconds_are_refused():
    assert "holds times" in refusal(mat(MUPulses=np.array(TRAINS_S, object), fsamp=2048))


@pytest.mark.parametrize("mark", ".,")
def test_nova_with_colons_between_its_columns(mark):
    hertz = np.logspace(5, -1, 30)
    ohms = 100 + 1e4 / (1 + 0.06j * hertz)
    body = rows(np.arange(30) + 1, hertz, ohms.real, -ohms.imag, separator=":")
    [spectrum] = read("Index:Frequency (Hz):Z' (Ω):-Z'' (Ω)\n" + body.replace(".", mark)).spectra
    assert_allclose(spectrum.impedance_ohm, ohms)


@pytest.mark.parametrize(
    ("waves", "heading", "names"),
    [
        ("Wave 0 = ABL D-2\nWave 1 = Virtual: ( x y z )\n", " Wave  0  Wave  1\n", ["ABL D-2"]),
        ("", "", ["Virtual 0"]),
    ],
)
def test_ensite_revisions_3_and_4(waves, heading, names):
    text = (
        "St. Jude Medical Waveform  data export; file format revision 4\n"
        "Exported from study Persona\n\nNumber of waves (columns):      2\n"
        f"Number of samples (rows):       40\n\n{waves}\nBegin data\n{heading}"
        f"{rows(EMG, FORCE, separator='    ')}EOF\n"
    )
    recording = read(text)
    assert_holds(recording, "ensite", (*names, "mV", 1200, EMG), ("Virtual 1", "mV", 1200, FORCE))
    assert codes(recording) == {"rate_assumed", "unit_assumed"}
    survives_mutation(text, n=20)
