"""Real exports over HTTP, and what becomes of a patient's name."""

import json

import pytest

from tests.service.readers.ep_systems import exports
from tests.service.readers.support import mutations

UPLOADS = [
    "labsystem/bard-avnrt.txt",
    "labsystem/bard-pac-svt.txt",
    "cardiolab/*",
    "workmate/*",
    "carto/*",
    "dicom/*",
    "fhir/*",
    "aecg/*",
    "wfdb/*",
]


@pytest.mark.parametrize("packed", [False, True], ids=["files", "zip"])
@pytest.mark.parametrize("pattern", UPLOADS)
def test_real_exports_read_as_expected(api, real_data, pattern, packed):
    folder = real_data / "ep-systems"
    paths = sorted(folder.glob(pattern))
    archive = exports.zipped([(path.name, path.read_bytes()) for path in paths])
    recording = api.upload(*([archive] if packed else paths))
    channels = {channel["name"]: channel for channel in recording["channels"]}
    expectations = json.loads((folder / "expected.json").read_text())
    checked = [expectations[f"{path.parent.name}/{path.name}"] for path in paths]
    assert any("check_channel" in expected for expected in checked)
    for expected in checked:
        labels = expected.get("labels", [])
        assert [name for name in channels if name in labels] == labels
        if "check_channel" in expected:
            channel = channels[expected["check_channel"]]
            stated = [expected[key] for key in ("units", "sampling_rate_hz", "n_samples")]
            assert [channel[key] for key in ("unit", "sampling_rate_hz", "n_samples")] == stated
            values = api.channel(recording["id"], channel["index"])["values"]
            assert values[:3] == pytest.approx(expected["first3"], abs=1e-7)
            assert [min(values), max(values)] == pytest.approx(expected["check_min_max"], abs=1e-6)


@pytest.mark.parametrize(
    ("pattern", "named"),
    [("labsystem/bard-pac-svt.txt", "RV 1-2"), ("cardiolab/*", "V1, V2, V3, RVa d, RVa")],
)
def test_real_clipping_is_noted(api, real_data, pattern, named):
    [warning] = api.upload(*(real_data / "ep-systems").glob(pattern))["warnings"]
    assert warning["code"] == "channels_clipped" and f"in {named}:" in warning["message"]


@pytest.mark.parametrize(
    ("pattern", "named"),
    [
        ("cardiolab/*.inf", ".txt"),
        ("cardiolab/*.txt", ".inf"),
        ("workmate/*.TXT", "V1.Session 16 - Page 2.3.BIN"),
        ("workmate/V1*", "Session 16 Information.TXT"),
    ],
)
def test_a_missing_companion_is_named(api, real_data, pattern, named):
    response = api.post_files(*(real_data / "ep-systems").glob(pattern))
    assert response.status_code == 422 and named in response.json()["detail"]


@pytest.mark.slow
@pytest.mark.every_stack
def test_a_patients_name_reaches_no_response_log_or_table(api, server):
    name = exports.PATIENT.encode()
    seen = []
    for (file_name, header), *others in exports.every_export().values():
        files = [(file_name, header), *others]
        recording = api.upload(exports.zipped(files, f"{exports.PATIENT}/"))
        request = {"signal": {"channel": 1, "sampling_rate_hz": 100}}
        seen += [
            api.get(f"/v1/recordings/{recording['id']}"),
            api.submit("map/measure", request, files),
        ]
        lines = header.split(b"\n")
        damaged = [header[: header.find(name) + cut] for cut in (len(name), 40, 150)]
        damaged += [*mutations(header, 4), header + b"\n" + name, b"\n".join(lines[:-3] + lines)]
        seen += [api.post_files((file_name, copy), *others) for copy in damaged]
        seen += [api.post_files(file) for file in files]
    assert {response.status_code for response in seen} <= {200, 201, 415, 422}
    assert sum(response.status_code >= 400 for response in seen) > 20
    seen += [api.get("/v1/jobs"), api.get("/v1/recordings")]
    for response in seen:
        assert exports.PATIENT.lower() not in response.text.lower(), response.request.url
    assert exports.PATIENT not in server.log_text()
    assert exports.PATIENT not in str(server.dump_database())
