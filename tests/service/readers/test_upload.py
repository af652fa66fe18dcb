"""Archives, limits, and files that cannot be read."""

import gzip
import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from service.readers.header import Header
from service.readers.recording import FileTooLargeError, UnknownFormatError, UnreadableFileError
from service.readers.safe_xml import load_xml
from service.readers.tidy import clean
from tests.service.readers.signals import samples
from tests.service.readers.signals.samples import table, written, zipped
from tests.service.readers.support import codes, read, read_all, refusal, survives_mutation


def test_independent_files_keep_their_order_around_companions():
    header, data = samples.wfdb()
    archive = zipped({"b/2.csv": table(), "a/1.wav": samples.wav()})
    recordings = read_all(data, samples.npz(), header, archive, gzip.compress(samples.edf()))
    assert [one.format for one in recordings] == ["numpy", "wfdb", "table", "wav", "edf"]


def test_an_archive_s_clutter_and_notes_are_passed_over():
    clutter = {"__MACOSX/._a.csv": b"\0\5", ".DS_Store": b"\0", "a/": "", "a.csv": table()}
    assert not read(zipped(clutter)).warnings
    notes = {"README.txt": "Recorded on 2 days.\n", "photo.png": b"\x89PNG\0\0", "a.csv": table()}
    assert codes(read(zipped(notes))) == {"files_skipped"}


def test_a_member_s_name_is_never_a_path(tmp_path):
    target = tmp_path / "escaped.csv"
    assert read(("../../\0\udcff", zipped({f"../../..{target}": table()}))).channels
    assert not target.exists()


def test_the_file_at_fault_is_named_by_position_only():
    assert refusal(table(), ("Persona.csv", "")) == "File 2 of 2: The file is empty."


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b" \r\n\n", "empty"),
        (b"\xef\xbb\xbf", "empty"),
        (b"Time,EMG\n", "no rows of numbers"),
        (b"Time,EMG 1,EMG 2\n", "no rows of numbers"),
        (b"Devices\n2000\n", "no samples"),
        (zipped({}), "empty"),
        (zipped({"a.csv": table()})[:-30], "truncated"),
        (gzip.compress(table().encode())[:-30], "truncated"),
        (zipped({"a": zipped({"b": zipped({"c": zipped({"d": table()})})})}), "nested"),
    ],
    ids=range(10),
)
def test_a_refusal_names_its_cause(content, cause):
    assert cause in refusal(content)


@pytest.mark.parametrize(
    ("content", "what"),
    [
        (b"%PDF-1.4\n1 0 obj\n", "PDF"),
        (pickle.dumps([1.0, 2.0]), "pickle"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "xls"),
        (b'{"values": [1, 2, 3]}', "JSON"),
        (b"<html>\n1,2\n</html>", "HTML"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (
            b"Dear all,\nwe meet on day 3 at 10 sharp.\nBring 2 cables and\nthe old amplifier\n",
            "text",
        ),
    ],
    ids=range(7),
)
def test_an_unknown_file_is_described(content, what):
    with pytest.raises(UnknownFormatError, match=what):
        read(content)


ZEROS = np.zeros(4_000_000)
BOMBS = {
    "zip": lambda: zipped({"a.csv": ZEROS.tobytes()}),
    "gzip": lambda: gzip.compress(ZEROS.tobytes(), 1),
    "xlsx": lambda: zipped({"[Content_Types].xml": "", "xl/workbook.xml": ZEROS.tobytes()}),
    "mat": lambda: written(scipy.io.savemat, {"emg": ZEROS}, do_compression=True),
    "sparse mat": lambda: samples.mat(emg=scipy.sparse.csc_array((10**9, 2))),
    "npz": lambda: written(np.savez_compressed, emg=ZEROS),
    "hdf5": lambda: samples.hdf5(lambda root: root.create_dataset("emg", (10**12,), "f8")),
    "empty rows": lambda: "1.5," * 200 + "\n" * 100_000 + "1",
}


@pytest.mark.parametrize("kind", BOMBS)
def test_the_limit_holds_before_the_memory_is_spent(kind):
    content = BOMBS[kind]()
    read(samples.workbook(a=[[1.5], [2.5]]))  # So that no import is counted.
    tracemalloc.start()
    try:
        with pytest.raises(FileTooLargeError):
            read(content, max_bytes=1_000_000)
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


def test_channels_are_bounded():
    assert "at most" in refusal(written(np.save, np.zeros((200, 200, 200), np.int8)))


def test_mutated_containers_are_read_or_refused():
    survives_mutation(zipped({"a.csv": table()}), n=40)
    survives_mutation(gzip.compress(table().encode()), n=20)
    survives_mutation(samples.workbook(a=[[value] for value in samples.EMG]), n=20)


def test_names_are_one_short_printable_line():
    assert clean(" EMG\t1\x07\udcff\n\0left over") == "EMG 1"
    assert len(clean("x" * 10_000)) == 200


def test_infinity_is_a_gap():
    [channel] = read(written(np.save, [1.0, np.inf, -np.inf, 2.0])).channels
    assert_array_equal(channel.values, [1, np.nan, np.nan, 2])


@pytest.mark.parametrize(
    "line",
    [
        "Sample Rate: 977.5Hz",
        '"SAMPLE RATE = 977,5 Hz";;',
        "# sample_rate:=\t977.5",
        '"Sample Rate:","977,5",',
    ],
)
def test_header_keys_survive_a_spreadsheet(line):
    assert Header(["Sample Rate Limit: 5", line]).number("Sample Rate") == 977.5


def test_xml_entities_are_refused(source):
    assert load_xml(source(b'<a xmlns="urn:x"><b/></a>'))[0].tag == "b"
    with pytest.raises(UnreadableFileError, match="entities"):
        load_xml(source(b'<!DOCTYPE a [<!ENTITY e "text">]><a>&e;</a>'))
