"""The binary files among the constructed cases and the field data read as their listings say."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.readers.support import codes, read, refusal, survives_mutation
from tests.support.real_files import listing

FIELD = {
    name: entry["facts"]
    for name, entry in listing("field-data/expected.json").items()
    if re.search(r"\.(wav|h5|smr|c3d|mat|Poly5|xdf|abf|ibw|wcp|hea)$", name)
}


@pytest.mark.parametrize("name", FIELD)
def test_a_field_file(field_data, name):
    facts, path = FIELD[name], field_data / name
    companions = [path.with_name(other) for other in facts.get("upload_with", [])]
    recording = read(path, *companions)
    channels = [one for one in recording.channels if not one.sweep]
    names = [one.name for one in channels]
    wanted = facts.get("channel", 0)
    channel = channels[wanted if isinstance(wanted, int) else names.index(wanted)]
    found = {
        "n_channels": len(channels),
        "channel_names": names,
        "unit": channel.unit,
        "units": [one.unit for one in channels],
        "sweeps": sum(one.name == channel.name for one in recording.channels),
        "n_samples": channel.values.size,
    }
    assert found == {key: facts.get(key, value) for key, value in found.items()}
    if "rate_unknown" not in codes(recording):
        assert channel.sampling_rate_hz == pytest.approx(facts["sampling_rate_hz"])
    else:
        assert name.startswith("action-potentials/")
    assert_allclose(channel.values[:3], facts.get("first3", channel.values[:3]), rtol=1e-5)
    assert not codes(recording) & {"length_differs", "rate_conflict", "checksum_mismatch"}
    if path.suffix in (".c3d", ".Poly5", ".xdf", ".ibw", ".wcp", ".hea"):
        survives_mutation(path, *companions, n=10)


def test_heka_is_refused_by_name(field_data):
    assert "HEKA PatchMaster" in refusal(field_data / "iap/heka_patchmaster.dat")


@pytest.mark.parametrize(
    ("name", "shape", "rate_hz", "warnings"),
    [
        ("c3d_256ch.c3d", (256, 40), 1000, set()),
        ("c3d_header_counts_channels.c3d", (2, 100), 1000, set()),
        ("duplicate_parameter.c3d", (2, 2000), 1000, set()),
        ("one_analog_channel.c3d", (1, 2000), 1000, set()),
        ("dicom_padding_zero.dcm", (1, 1000), 500, set()),
        ("edf_hpf.edf", (1, 5000), 1000, set()),
        ("edf_minus1_partial.edf", (1, 500), 100, {"length_differs"}),
        ("edf_trailing.edf", (1, 500), 100, {"length_differs"}),
        ("voltage_clamp.nwb", (1, 3000), 50_000, {"parts_skipped"}),
    ],
)
def test_a_case(cases, name, shape, rate_hz, warnings):
    recording = read(cases / "files" / name)
    values = np.array([one.values for one in recording.channels])
    assert (values.shape, recording.channels[0].sampling_rate_hz) == (shape, rate_hz)
    assert codes(recording) == warnings
    if name.startswith("c3d"):
        assert_allclose(values.ravel(), np.arange(values.size))
    survives_mutation(cases / "files" / name, n=15)


def test_a_high_pass_with_an_exponent(cases):
    assert read(cases / "files/edf_hpf.edf").channels[0].high_pass_hz == 0.05


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("gain_E", "mV"),
        ("rate_exponent", "mV"),
        ("unit_Nm", "N.m"),
        ("unit_deg", "°C"),
        ("unit_dot", "a.u."),
    ],
)
def test_a_wfdb_case(cases, name, unit):
    [channel] = read(cases / f"files/wfdb_{name}.hea", cases / "files/w.dat").channels
    assert (channel.name, channel.unit, channel.sampling_rate_hz) == ("EMG", unit, 2000)
    assert channel.values[:2].tolist() == [0, 1]


def test_wfdb_s_layout_header_and_offset_without_a_length(cases):
    assert "layout header" in refusal(cases / "files/wfdb_layout.hea")
    [channel] = read(cases / "files/wfdb_offset_no_length.hea", cases / "files/off.dat").channels
    assert_allclose(channel.values, np.arange(100) / 100)


def test_a_mat_file_whose_stream_was_only_flushed(cases):
    units = read(cases / "files/sync_flush.mat").motor_units
    assert (len(units), sum(unit.times_s.size for unit in units)) == (4, 800)


def test_a_voltage_clamp_is_not_fitted_as_a_spike(cases, api):
    content = (cases / "files/voltage_clamp.nwb").read_bytes()
    answer = api.post("/v1/iap/fit", files={"file": content}, headers={"Prefer": "wait=60"})
    assert answer.status_code == 422
    assert "membrane potential" in answer.json()["detail"]
