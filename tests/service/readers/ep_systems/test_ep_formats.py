"""Each system's layout and its known variations, on made-up files."""

import io
import re

import numpy as np
import pydicom
import pytest

from tests.service.readers.ep_systems import exports
from tests.service.readers.ep_systems.exports import COUNTS
from tests.service.readers.support import codes, read, read_all, refusal, survives_mutation

EXPORTS = exports.every_export()


def described(recording):
    return [
        (one.name, one.unit, one.sampling_rate_hz, one.high_pass_hz, one.low_pass_hz)
        for one in recording.channels
    ]


def samples(recording):
    return np.column_stack([channel.values for channel in recording.channels[:2]])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("\n", "\r\n"),
        ("channel: 40", "channel: 4009:17:57"),
        ("Sample Rate: 2000Hz\n", ""),
    ],
)
def test_labsystem_scales_each_channel_by_its_range(old, new):
    recording = read(exports.labsystem().replace(old, new))
    assert described(recording) == [
        ("MAP d", "mV", 2000, None, 1000),
        ("CS 1-2", "mV", 2000, 0.5, 250),
    ]
    assert samples(recording) == pytest.approx(COUNTS * [50, 0.5] / 32768)
    assert not recording.warnings


def test_labsystem_notes_clipping_and_a_short_file():
    counts = COUNTS[:30].copy()
    counts[5, 1] = -32768
    recording = read(exports.labsystem(counts))
    assert codes(recording) == {"channels_clipped", "length_differs"}
    assert "in CS 1-2:" in recording.warnings[-1].message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Mux format: 0", "Mux format: 1", "Mux format 0"),
        ("[Data]", "", "no [Data]"),
        ("Range: 500uv", "", "Channel 2 has no Range"),
        ("Channel #:   2", "", "lists 1 channel"),
    ],
)
def test_labsystem_refusals(old, new, cause):
    assert cause in refusal(exports.labsystem().replace(old, new))


@pytest.mark.parametrize("binary", [False, True])
def test_cardiolab_in_any_order_and_without_names(binary):
    files = exports.cardiolab(binary)
    for sent in (files, files[::-1], [content for _, content in files], [exports.zipped(files)]):
        recording = read(*sent)
        assert described(recording) == [
            ("ABL d", "mV", 977, None, None),
            ("P1", "mV", 977, None, None),
        ]
        assert samples(recording) == pytest.approx(COUNTS / 1000)


def test_cardiolab_tells_a_pressure_and_says_so():
    recording = read(*exports.cardiolab(values=COUNTS / 1000 + [0, 90]))
    assert [channel.unit for channel in recording.channels] == ["mV", "mmHg"]
    assert codes(recording) == {"pressure_assumed"}


def test_cardiolab_names_what_is_missing_or_short():
    header, (name, data) = exports.cardiolab(binary=True)
    assert ".txt or .bin" in refusal(header)
    assert ".inf" in refusal((name, data))
    assert "take 640" in refusal(header, (name, data[:-16]))


@pytest.mark.parametrize("suffix", ["BIN", "TXT"])
def test_workmate_finds_files_whose_names_lost_a_space(suffix):
    recording = read(*exports.workmate(suffix)[::-1])
    assert described(recording) == [("ABL d", "mV", 2000, 30, 300), ("I", "mV", 2000, 0.5, 30)]
    assert samples(recording) == pytest.approx(COUNTS * 78e-6)


def test_workmate_names_what_is_missing():
    information, first, second = exports.workmate()
    assert "I.Session 3 - Page 7.1.BIN" in refusal(information)
    assert "Session 3 Information.TXT" in refusal(second)
    assert "Session 3 Information.TXT" in refusal(exports.workmate("TXT")[1])
    [warning] = read(information, first).warnings
    assert warning.code == "companion_missing" and second[0] in warning.message
    assert "truncated" in refusal(information, (second[0], second[1][:-1]))


def test_workmate_keeps_sessions_pages_and_lengths_apart():
    (name, information), first, second = exports.workmate(session=4)
    again = "I.Session 4 - Page 9.1.BIN"
    files = [(name, f"{information}{again},9,18,.05 Hz,100 Hz,White,ECG,-,-\n"), first, second]
    three, four = read_all(exports.zipped([*exports.workmate(), *files, (again, second[1][:80])]))
    assert len(three.channels) == 2
    assert [(one.name, one.values.size) for one in four.channels[1:]] == [
        ("I", 40),
        ("I (page 9)", 20),
    ]


@pytest.mark.parametrize(
    "content",
    [
        exports.carto(),
        exports.carto("4.1", ""),
        exports.carto(extra="P 1\nReference Channel=I(2)\n"),
    ],
)
def test_carto_versions(content):
    recording = read(content)
    assert [one[:3] for one in described(recording)] == [
        ("M1-M2", "mV", 1000),
        ("CS 1-2", "mV", 1000),
    ]
    assert samples(recording) == pytest.approx(COUNTS * 0.003)
    assert codes(recording) == {"rate_assumed"} and not read(content, sampling_rate_hz=500).warnings


@pytest.mark.parametrize("old", [False, True])
def test_ensite_skips_legend_status_and_footer(old):
    recording = read(exports.ensite(old=old))
    rate = pytest.approx(2034.5, abs=0.01)
    assert described(recording) == [
        (f"RV({one}", "mV", rate, 30, 300) for one in ("D-2)_c0", "2-3)_c1")
    ]
    assert samples(recording) == pytest.approx(COUNTS / 100)
    assert codes(recording) == {"unit_assumed"}


def test_ensite_resolves_bare_channels_through_its_lists():
    used = "used channels : \nchannel,catheter name,electrode name\n0,CS,D\n1,CS,2\n2,RV,D\n\n"
    pairs = (
        "used bipol channels : \nbipol channel,unipol channel A,unipol channel B\n0,0,1\n1,1,2\n"
    )
    names = [described(read(exports.ensite(("c0", "c1"), lists))) for lists in (used, used + pairs)]
    assert [one[0] for one in names[0]] == ["CS(D)_c0", "CS(2)_c1"]
    assert [one[0] for one in names[1]] == ["CS(D-2)_c0", "CS(2-RV D)_c1"]


def test_ensite_times_that_restart_make_sweeps_and_point_files_are_refused():
    recording = read(exports.ensite(samples=[*range(20)] * 2, old=True))
    assert [channel.sweep for channel in recording.channels] == [0, 0, 1, 1]
    assert "Per-point" in refusal("Export Data Element: DxL\npt number:,1,2\n")


@pytest.mark.parametrize(
    "content",
    [
        exports.dicom(),
        exports.dicom()[132:],
        exports.dicom(kind="SL", bits=32),
        exports.dicom(pydicom.uid.ImplicitVRLittleEndian),
        exports.dicom(pydicom.uid.ExplicitVRBigEndian),
        exports.dicom(pydicom.uid.DeflatedExplicitVRLittleEndian),
    ],
    ids=["explicit", "no preamble", "32 bits", "implicit", "big-endian", "deflated"],
)
def test_dicom_adds_the_baseline_after_scaling_and_keeps_padding_as_gaps(content):
    recording = read(content)
    assert described(recording)[:3] == [
        ("MAP d", "uV", 4000, 0.05, 500),
        ("Lead II", None, 4000, None, None),
        ("MAP d (group 2)", "uV", 4000, 0.05, 500),
    ]
    expected = np.where(COUNTS[3, 0] == COUNTS, np.nan, COUNTS * [5, 1] + [100, 0])
    assert samples(recording) == pytest.approx(expected, nan_ok=True)
    assert codes(recording) == {"channel_status", "missing_samples"}


def test_dicom_refusals():
    assert "truncated" in refusal(exports.dicom(NumberOfWaveformSamples=2**31))
    assert "defines 2" in refusal(exports.dicom(NumberOfWaveformChannels=3))
    assert "Companded" in refusal(exports.dicom(kind="MB", bits=8))
    bomb = exports.dicom(pydicom.uid.DeflatedExplicitVRLittleEndian, WaveformData=bytes(3_000_000))
    assert "limit" in refusal(bomb, max_bytes=1_000_000)


@pytest.mark.parametrize(
    "timing",
    [
        {},
        {"period": None, "interval": 1 / 977, "intervalUnit": "s"},
        {
            "period": None,
            "intervalUnit": "ms",
            "offsets": " ".join(map(str, np.arange(40) / 0.977)),
        },
    ],
    ids=["R4", "R5", "R5 offsets"],
)
def test_fhir_bundles_with_two_dimensions(timing):
    recording = read(exports.fhir(**timing))
    rate = pytest.approx(977, abs=1e-4)
    assert [one[:3] for one in described(recording)] == [
        ("MAP 1", "mV", rate),
        ("MAP 2", "mV", rate),
    ]
    assert samples(recording) == pytest.approx(1 + COUNTS / 100)


def test_fhir_keeps_marked_samples_as_gaps_in_place():
    recording = read(exports.fhir(dimensions=1, factor=None, data="E 1 L U 2E1 E"))
    expected = [np.nan, 2, np.nan, np.nan, 21, np.nan]
    assert recording.channels[0].values == pytest.approx(expected, nan_ok=True)
    assert codes(recording) == {"missing_samples", "channels_clipped"}


def test_fhir_as_xml():
    [channel] = read(
        '<Observation xmlns="http://hl7.org/fhir">'
        '<code><coding><display value="II"/></coding></code>'
        '<valueSampledData><origin><value value="2"/><unit value="mV"/></origin><period value="4"/>'
        '<dimensions value="1"/><data value="1 2 3"/></valueSampledData></Observation>'
    ).channels
    assert (channel.name, channel.sampling_rate_hz, list(channel.values)) == ("II", 250, [3, 4, 5])


def test_fhir_refusals():
    assert "3 dimension" in refusal(exports.fhir(dimensions=3))
    assert "other than numbers" in refusal(exports.fhir(data="1 2 x 4"))
    assert "no Observation" in refusal('{"resourceType": "Patient"}')


def test_aecg_converts_the_origin_to_the_unit_of_the_scale():
    recording = read(exports.aecg())
    assert described(recording)[1] == ("MDC_ECG_LEAD_II", "uV", 500, 0.5, None)
    assert samples(recording) == pytest.approx(1000 + 2.5 * COUNTS)


RESAVED = {
    "spaces after commas": lambda text: text.replace(",", ", "),
    "semicolons": lambda text: text.replace(",", ";"),
    "an empty first column": lambda text: re.sub(r"(?m)^(?=-?\d+,)", ",", text),
    "capitals": str.upper,
    "words for underscores": lambda text: text.replace("_", " "),
    "UTF-16 with CRLF": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("export", [exports.labsystem, exports.ensite])
def test_exports_saved_again_by_another_program(export, change):
    original, resaved = read(export()), read(RESAVED[change](export()))
    assert [one[1:] for one in described(resaved)] == [one[1:] for one in described(original)]
    assert samples(resaved) == pytest.approx(samples(original))


def test_ensite_needs_only_t_ref_among_its_times():
    recording = read(re.sub(r"(?m)^(t_dws,(?=t_)| 11:40:50.\d+,)", "", exports.ensite()))
    assert samples(recording) == pytest.approx(COUNTS / 100)


def test_fhir_dimensions_stay_apart_after_a_padded_name():
    recording = read(exports.fhir().replace("MAP", "MAP\\u0000"))
    assert [channel.name for channel in recording.channels] == ["MAP 1", "MAP 2"]


def test_a_flat_top_is_clipping_and_a_rounded_one_is_not():
    wave = np.round(np.sin(np.arange(40) / 8)[:, None] * [1.5, 0.004], 3)
    assert not read(*exports.cardiolab(values=wave)).warnings
    clipped = np.minimum(COUNTS / 1000 + 3 * (np.abs(np.arange(40) - 20) < 4)[:, None], [1, 9])
    clipped[0] = clipped[1] + 0.001
    [warning] = read(*exports.cardiolab(values=clipped)).warnings
    assert warning.code == "channels_clipped" and "in ABL d:" in warning.message


@pytest.mark.slow
@pytest.mark.parametrize("key", EXPORTS)
@pytest.mark.slow
def test_mutated_files_are_read_or_refused(key):
    first, *others = EXPORTS[key]
    survives_mutation(first, *others, n=40)
    if others:
        survives_mutation(others[0], first, *others[1:], n=15)


def test_dicom_s_padding_of_zero_marks_only_long_runs_at_the_ends():
    dataset = pydicom.dcmread(io.BytesIO(exports.dicom()))
    counts = np.r_[0, 0, 3, np.zeros(60), -3, np.zeros(60)].repeat(2).astype("<i2")
    group = dataset.WaveformSequence[0]
    group.NumberOfWaveformSamples, group.WaveformData = 124, counts.tobytes()
    group.WaveformPaddingValue = bytes(2)
    dataset.save_as(content := io.BytesIO())
    gaps = np.isnan(read(content.getvalue()).channels[1].values)
    assert gaps.tolist() == [False] * 64 + [True] * 60
