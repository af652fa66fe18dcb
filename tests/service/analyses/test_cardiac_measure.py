import json
from pathlib import Path

import numpy as np
import pytest

from compute.cardiac.measurement import measure_beats
from compute.electrode import PRESETS, Electrode, apply_electrode
from compute.signal import Signal
from service.analyses.conversions import inline_signal
from tests.compute.cardiac.measurement.constructed import Shape, train
from tests.service.analyses.support import has_plot, table
from tests.service.readers.support import read
from tests.support.client import codes

EXAMPLE = Path(__file__).parents[3] / "examples" / "synthetic_map.csv"
LABELLED = [
    "atrial_ehm_1hz_stim_artefact.txt",
    "atrial_ehm_3hz_labchart.txt",
    "ipsc_patch_spontaneous.csv",
    "myocyte_patch_19114001.abf",
    "optical_100hz_drift.csv",
    "optical_alternans.txt",
    "optical_cl125.txt",
]


def inline(values, **fields):
    return {"signal": inline_signal(values, 1000), **fields}


@pytest.mark.parametrize("request_", [{"reference": "peak"}, {}], ids=["peak", "bare"])
@pytest.mark.parametrize("name", LABELLED)
def test_real_traces_agree_with_their_labels(api, real_data, name, request_):
    folder = real_data / "action-potentials"
    labels = json.loads((folder / "expected.json").read_text())[name]["model_labelled"]
    summary = api.run("map/measure", request_, [folder / name])["result"]["summary"]
    assert abs(summary["n_beats"] - labels["beats"]) <= 1
    assert summary["median_cycle_length_ms"] == pytest.approx(labels["median_cycle_ms"], rel=0.01)
    assert summary["median_apd50_ms"] == pytest.approx(labels["median_apd50_ms"], abs=10)
    if name == "optical_alternans.txt":
        assert summary["alternans"]["present"]
    else:
        assert summary["median_apd90_ms"] == pytest.approx(labels["median_apd90_ms"], abs=15)


def test_the_silent_cell_has_no_beats_and_still_a_plot(api, real_data):
    job = api.run("map/measure", {}, [real_data / "action-potentials/ipsc_patch_no_beats.csv"])
    assert job["result"]["beats"] == [] and job["result"]["summary"]["median_apd90_ms"] is None
    assert "no_beats" in codes(job)
    assert has_plot(api, job)


def test_a_channel_high_passed_at_30_hz_warns_from_its_header(api, real_data):
    file = real_data / "ep-systems/labsystem/bard-avnrt.txt"
    job = api.run("map/measure", {"signal": {"channel": "RV 1-2"}}, [file])
    assert "high_pass_destroys_apd" in codes(job) and job["result"]["form"]["kind"] == "neither"
    overruled = api.run("map/measure", {"signal": {"channel": "I"}, "high_pass_hz": 0}, [file])
    assert not any(code.startswith("high_pass") for code in codes(overruled))
    assert "'HIS d'" in api.refused("map/measure", {}, [file])["detail"]


def test_correcting_for_the_electrode_restores_the_map(api):
    shape = Shape(sag=0.3)
    true_mv = 15 * train(shape, [200, 900, 1600], 2300)[1]
    recorded = apply_electrode(true_mv, 1000, Electrode(PRESETS["agcl_on_tissue"], 0.2))
    plain = api.run("map/measure", inline(recorded))
    corrected = api.run("map/measure", inline(recorded, electrode={"preset": "agcl_on_tissue"}))
    assert plain["result"]["summary"]["median_amplitude"] < 4 and "low_amplitude" in codes(plain)
    summary = corrected["result"]["summary"]
    assert summary["median_amplitude"] == pytest.approx(15, rel=0.01)
    assert summary["median_apd90_ms"] == pytest.approx(shape.apd_ms(90), abs=0.5)
    assert corrected["result"]["electrode"]["coupling"] == 0.2
    assert codes(corrected) == {"coupling_assumed"}


def test_the_table_has_a_column_for_each_level_and_times_keep_the_recordings_clock(api):
    job = api.run("map/measure", {"signal": {"start_s": 0.6}, "levels_percent": 80}, [EXAMPLE])
    rows = table(api, job, "beats")
    assert len(rows) == 9 and float(rows[0]["activation_ms"]) == pytest.approx(850, abs=2)
    assert all(
        float(row["apd50_ms"]) < float(row["apd80_ms"]) < float(row["apd90_ms"]) for row in rows
    )
    assert "plateau" in job["result"]["convention"]


def test_one_cut_out_beat_is_measured_and_drawn(api):
    shape = Shape(spike=1, notch=0.3, dip=0.3)
    job = api.run("map/measure", inline(2.5 * train(shape, [12], 370)[1], reference="plateau"))
    [beat] = job["result"]["beats"]
    assert beat["apd90_ms"] == pytest.approx(shape.apd_ms(90), abs=3)
    assert beat["cycle_length_ms"] is None and codes(job) == {"low_amplitude"}
    assert api.get(f"/v1/jobs/{job['id']}/plot.svg").status_code == 200


def test_undoing_a_high_pass_needs_its_corner(api):
    problem = api.refused("map/measure", inline(np.zeros(500), undo_high_pass=True))
    assert problem["errors"][0]["pointer"].endswith("/undo_high_pass")


CASES = {
    "ecg_qs_irregular.csv": ({}, {"not_a_map"}),
    "ecg_qs_lead.csv": ({}, {"not_a_map"}),
    "map_alternans_cl85.csv": ({"n_beats": 30, "median_cycle_length_ms": 85}, {"no_plateau"}),
    "map_biphasic_spike_slow_dome.csv": ({"n_beats": 1, "median_apd90_ms": 245}, set()),
    "map_blanked_stimulus.csv": ({"n_beats": 10, "median_apd90_ms": 220}, {"gaps_bridged"}),
    "map_ead.csv": ({"early_afterdepolarisations": 6}, {"early_afterdepolarisations"}),
    "map_floor_clipped.csv": ({}, {"clipping"}),
    "map_highpass_0.5hz_undeclared.csv": ({"estimated_high_pass_hz": 0.5}, {"ac_coupling"}),
    "map_hum_61s.csv.gz": ({"alternans": "absent"}, {"mains_hum"}),
    "map_mouse_triangular.csv": ({"median_amplitude": 14, "median_apd90_ms": 45}, {"no_plateau"}),
    "map_rounded_0.1mV.csv": ({"n_beats": 10}, set()),
    "map_s1s2_restitution.csv": ({"restitution_slope": 0.87, "protocol": "s1_s2"}, set()),
    "map_short_lead_in_undershoot.csv": ({"median_apd90_ms": 237}, {"baseline_uncertain"}),
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_of_fault_is_measured_or_warned_of(api, cases, name):
    figures, warned = CASES[name]
    request = {"signal": {"sampling_rate_hz": 1000}} if "hum" in name else {}
    job = api.run("map/measure", request, [cases / "map" / name])
    found = {one["name"]: one["text"] or one["value"] for one in job["findings"]}
    assert found["form"] == ("neither" if name.startswith("ecg") else "map")
    for key, right in figures.items():
        assert found[key] == (right if isinstance(right, str) else pytest.approx(right, rel=0.025))
    assert warned <= codes(job) and ("clipping" in codes(job)) == ("clipped" in name)


@pytest.mark.parametrize(
    ("name", "n_beats", "apd90_ms"),
    [
        ("blanked_stimuli_0.25hz.txt", 10, None),
        ("optical_rat_no_plateau.mat", 7, 69),
        ("calcium_alternans_cl85.mat", 12, None),
        ("optical_noisy_pixel.csv", 8, None),
        ("sinoatrial_average.dat", 1, 65.1),
        ("ipsc_spontaneous.csv", 7, 186.7),
    ],
)
def test_awkward_real_traces(field_data, name, n_beats, apd90_ms):
    entry = json.loads((field_data / "expected.json").read_text())[f"action-potentials/{name}"]
    channel = read(field_data / "action-potentials" / name, **entry["options"]).channels[0]
    summary = measure_beats(Signal(channel.values, channel.sampling_rate_hz, channel.unit)).summary
    assert summary.n_beats == n_beats
    assert apd90_ms is None or summary.median_apd90_ms == pytest.approx(apd90_ms, abs=4)


@pytest.mark.parametrize("record", ["muse-sinus", "egm", "s0010_re", "a103l"])
def test_no_real_lead_or_electrogram_is_a_map(field_data, record):
    for channel in read(*(field_data / "ep-systems").glob(f"{record}*")).channels:
        signal = Signal(channel.values[:15_000], channel.sampling_rate_hz, channel.unit)
        assert measure_beats(signal).form.kind != "map", channel.name


def test_every_sweep_is_measured_on_request(api, tmp_path):
    shapes = [Shape(fall_at_ms=at) for at in (200, 230, 260)]
    sweeps = [15 * train(shape, [100, 700], 1300)[1] for shape in shapes]
    titles = "\t".join(f'"Trace #{number} (mV)"' for number in (1, 2, 3))
    header = f'ATF\t1.0\n1\t4\n"Signals="\t"MAP"\t"MAP"\t"MAP"\n"Time (s)"\t{titles}'
    file = tmp_path / "sweeps.atf"
    columns = np.column_stack([np.arange(1300) / 1e3, *sweeps])
    np.savetxt(file, columns, "%.4f", "\t", header=header, comments="")
    job = api.run("map/measure", {"all_sweeps": True}, [file])
    apds_ms = [float(row["median_apd90_ms"]) for row in table(api, job, "sweeps")]
    assert apds_ms == pytest.approx([shape.apd_ms(90) for shape in shapes], abs=1)
    assert [beat["sweep"] for beat in job["result"]["beats"]] == [0, 0, 1, 1, 2, 2]
    [median] = [one for one in job["findings"] if one["name"] == "median_apd90_ms"]
    assert (median["low"], median["high"]) == pytest.approx(apds_ms[::2], abs=0.5)
    assert "first_sweep_used" not in codes(job)
    assert api.get(f"/v1/jobs/{job['id']}/plot.svg").status_code == 200
