"""MAT files of versions 4 and 5, through SciPy."""

import struct
import zlib

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

from service.readers.mat import load_mat
from service.readers.recording import FileTooLargeError
from tests.service.readers.signals.samples import EMG, mat, written
from tests.service.readers.support import codes, read, refusal, survives_mutation

HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
CELL, CHAR, DOUBLE = 1, 4, 6


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def matrix(matlab_class, shape, name, body):
    flags = element(6, struct.pack("<II", matlab_class, 0))
    return element(14, flags + element(5, struct.pack("<2i", *shape)) + element(1, name) + body)


def compressed(variable, flush=zlib.Z_FINISH):
    packer = zlib.compressobj()
    data = packer.compress(variable) + packer.flush(flush)
    return struct.pack("<II", 15, len(data)) + data


def nested_cells(depth):
    """Each cell holds the next, and the last a signal."""
    inner = matrix(DOUBLE, (1, EMG.size), b"", element(9, EMG.tobytes()))
    opening = matrix(CELL, (1, 1), b"", b"")[8:]
    sizes = (len(inner) + len(opening) + level * (8 + len(opening)) for level in range(depth - 1))
    cells = [struct.pack("<II", 14, size) + opening for size in sizes]
    return HEADER + compressed(matrix(CELL, (1, 1), b"c", b"".join([*cells[::-1], inner])))


@pytest.mark.parametrize("compressed", [False, True])
def test_mat_variables_are_those_that_scipy_wrote(source, compressed):
    matrix = np.arange(6, dtype=np.int16).reshape(2, 3)
    cell = np.array([matrix, "µV", np.empty((0, 0))], dtype=object)
    sparse = scipy.sparse.csc_array(matrix * 1.0)
    variables = {"c": cell, "s": {"z": 1 + 2j, "rows": ["ab ", "cde"]}, "sparse": sparse}
    loaded = load_mat(source(written(scipy.io.savemat, variables, do_compression=compressed)))
    assert_array_equal(loaded["c"][0], matrix, strict=True)
    assert (loaded["c"][1], loaded["c"][2].size) == ("µV", 0)
    assert (loaded["s"]["z"].item(), loaded["s"]["rows"]) == (1 + 2j, ["ab", "cde"])
    assert_array_equal(loaded["sparse"], matrix)


def test_a_compressed_variable_need_not_end_its_stream():
    signal = matrix(DOUBLE, (1, EMG.size), b"emg", element(9, EMG.tobytes()))
    [channel] = read(HEADER + compressed(signal, zlib.Z_SYNC_FLUSH)).channels
    assert_array_equal(channel.values, EMG)


def test_demuse_s_unended_streams_are_read(cases):
    units = read(cases / "files/sync_flush.mat").motor_units
    assert (len(units), sum(unit.times_s.size for unit in units)) == (4, 800)


def test_doubles_stored_as_integers_stay_doubles_beside_a_complex_array(source):
    whole = matrix(DOUBLE, (1, 2), b"whole", element(3, struct.pack("<2h", -1, 7)))
    loaded = load_mat(source(mat(z=[1 + 2j]) + whole))
    assert_array_equal(loaded["whole"], [[-1.0, 7.0]], strict=True)
    assert loaded["z"].item() == 1 + 2j


def test_a_complex_array_is_never_read_as_its_real_part():
    recording = read(mat(emg=EMG, spectrum=EMG * 1j, fs=100))
    assert ([one.name for one in recording.channels], codes(recording)) == (
        ["emg"],
        {"parts_skipped"},
    )


def test_text_stored_as_16_bit_codes_keeps_its_letters(source):
    text = matrix(CHAR, (1, 3), b"unit", element(4, "µVΩ".encode("utf-16-le")))
    assert load_mat(source(HEADER + text)) == {"unit": "µVΩ"}


def test_the_limit_counts_all_variables_before_scipy_inflates_any(monkeypatch):
    arrays = {f"a{index}": np.zeros(50_000) for index in range(3)}
    content = written(scipy.io.savemat, arrays, do_compression=True)
    monkeypatch.setattr(scipy.io, "loadmat", None)
    with pytest.raises(FileTooLargeError):
        read(content, max_bytes=1_000_000)


def test_cells_nested_too_deeply_are_passed_over():
    assert_array_equal(read(nested_cells(32)).channels[0].values, EMG)
    assert "no array" in refusal(nested_cells(33))


@pytest.mark.slow
def test_a_mutated_version_4_file_is_read_or_refused():
    content = written(scipy.io.savemat, {"emg": EMG, "fs": 100.0, "unit": "mV"}, format="4")
    survives_mutation(("version4.mat", content), n=20)


@pytest.mark.slow
def test_files_that_crash_scipy_are_refused_and_the_server_reads_on(api):
    unknown_type = HEADER + matrix(DOUBLE, (1, 2), b"emg", element(0, bytes(16)))
    for content in (unknown_type, nested_cells(100_000)):
        assert api.post_files(("a.mat", content)).status_code == 422
    assert api.post_files(("a.mat", mat(emg=EMG, fs=100))).status_code == 201
