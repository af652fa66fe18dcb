"""Labels from patterns and manifests, and the rows that they lead to."""

import openpyxl
import pytest

from api_schemas.recordings import RecordingInfo
from api_schemas.studies import StudyRequest
from compute.errors import InputError
from service.analyses.catalog import CATALOG
from service.analyses.studies.entries import Entry, file_entries
from service.analyses.studies.manifest import ManifestLine, read_manifest
from service.analyses.studies.pattern import NamePattern
from service.analyses.studies.plan import StudyPlan
from service.jobs.preparation import prepare
from service.settings import Settings
from service.storage.documents import to_json

MANIFEST = "file,subject,start_s\nS1.csv,Zoë,1.5\nS2.csv,07,\n"


@pytest.mark.parametrize(
    ("pattern", "name", "labels"),
    [
        ("{a}_{b}.csv", "all.zip/x/S1_pre_2.CSV", {"a": "S1", "b": "pre_2"}),
        ("{a}_{b}", "S1_0.5.edf", {"a": "S1", "b": "0.5"}),
        ("{a}/*_{b}.csv", r"C:\data\S1\2024_post.csv", {"a": "S1", "b": "post"}),
        ("{a}/{a}_(1).csv", "S1/S1_(1).csv", {"a": "S1"}),
        ("{a}/{a}.csv", "S1/S2.csv", None),
        ("{a}/{b}.csv", "S1.csv", None),
        ("{a}_{b}.csv", "S1_.csv", None),
        ("é{a}.csv", "e\u0301x.csv", {"a": "x"}),
        ("_".join(f"{{f{n}}}" for n in range(25)) + ".csv", "_" * 190, None),
    ],
)
def test_a_pattern(pattern, name, labels):
    assert NamePattern(pattern).labels(name) == labels


def lines(tmp_path, content):
    (path := tmp_path / "manifest").write_bytes(content)
    return [(one.file, one.labels, one.start_s) for one in read_manifest(path)]


@pytest.mark.parametrize(
    "content",
    [
        MANIFEST.encode("utf-8-sig"),
        MANIFEST.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        f"sep=;\n{MANIFEST.replace(',', ';').replace('1.5', '1,5')};;\n".encode("cp1252"),
        MANIFEST.replace(",", " , ")
        .replace("\n", "\r")
        .upper()
        .replace(".CSV", ".csv")
        .replace("ZOË", "Zoë")
        .encode(),
        '"","file","subject","start_s"\n"1","S1.csv","Zoë",1.5\n"2","S2.csv","07",NA'.encode(),
    ],
)
def test_a_manifest_however_it_was_saved(tmp_path, content):
    expected = [("S1.csv", {"subject": "Zoë"}, 1.5), ("S2.csv", {"subject": "07"}, None)]
    assert lines(tmp_path, content) == expected


def test_a_manifest_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Study 4"], [], ["File", "Subject", "note"], ["S1.csv", 7, '"a", b']):
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    found = lines(tmp_path, (tmp_path / "book.xlsx").read_bytes())
    assert found == [("S1.csv", {"subject": "7", "note": '"a", b'}, None)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"name,subject\na,b", "column named file"),
        (b"file,subject\n", "lists no file"),
        (b"file,start_s\na,1,5", "no heading"),
        (b"file,start_s,end_s\na,5,2", "not after"),
        (b"file,start_s\na,0:05", "Give seconds"),
        (b"file,a,a\nx,1,2", "two columns"),
    ],
)
def test_a_manifest_that_cannot_be_used_says_why(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        lines(tmp_path, content)


def test_two_subjects_files_of_one_name_are_never_confused():
    manifest = [ManifestLine(n, f"S{n}/emg.csv", {"s": f"{n}"}, None, None, None) for n in (1, 2)]
    entries = file_entries([["S2/emg.csv"], ["S1/emg.csv"]], None, manifest)
    assert [entry.labels["s"] for entry in entries] == ["2", "1"]
    for without_folders in ([["emg.csv"]], [["emg.csv"], ["emg.csv"]]):
        with pytest.raises(InputError, match="share its name"):
            file_entries(without_folders, None, manifest)


def recording(*names):
    channel = {"unit": "mV", "sampling_rate_hz": 1000, "n_samples": 9}
    return RecordingInfo(
        id="rec_1",
        format="table",
        sha256="",
        created_at="2026-01-01T00:00:00Z",
        channels=[channel | {"index": index, "name": name} for index, name in enumerate(names)],
        motor_units=[],
        spectra=[],
        warnings=[],
    )


def test_channels_of_one_name_are_not_taken_for_repeats():
    plan = StudyPlan(StudyRequest(analysis="emg/fatigue", request={"all_channels": True}))
    rows = plan.rows(Entry(recording=recording("EMG", "Force", "EMG", "Calf")), {"EMG", "Calf"})
    found = [(one.row.channel, one.request["signal"]["channel"]) for one in rows]
    assert found == [("EMG #1", 0), ("EMG #2", 2), ("Calf", "Calf")]


@pytest.mark.parametrize("name", [name for name, one in CATALOG.items() if one.uploads])
def test_every_analysis_of_a_recording_can_be_a_study(name):
    analysis = CATALOG[name]
    data = (*analysis.uploads.fields, analysis.uploads.list_field, "parameters", "terms")
    settings = {field: one for field, one in analysis.example().items() if field not in data}
    plan = StudyPlan(StudyRequest(analysis=name, request=settings, channels="all"))
    (row,) = plan.rows(
        Entry({"subject": "S1"}, recording=recording("A"), start_s=1, end_s=3), {"A"}
    )
    prepared = prepare(analysis, to_json(row.request), ["rec_1"], Settings())
    assert {used.id for used in prepared.references} == {"rec_1"}
    assert prepared.labels == {"subject": "S1"}
