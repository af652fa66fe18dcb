"""A parser's refusal is the file's failure; anything else is a fault of ours."""

import errno
import json
import sys
import traceback
import zipfile
import zlib
from dataclasses import replace

import numpy as np
import pytest

from api_schemas.reading import ReadOptions
from service.jobs.failures import as_problem
from service.readers import failures, upload
from service.readers.failures import reporting_failures
from service.readers.recording import ReaderFaultError, UnreadableFileError
from service.readers.registry import FORMATS
from tests.service.readers.impedance_samples import SAMPLES
from tests.service.readers.signals import samples
from tests.service.readers.support import refusal, survives_mutation

PATIENT = "Persona"
FAULTS = {
    "NameError": "Persona",
    "TypeError": "len(5)",
    "AttributeError": "''.Persona",
    "IndexError": "[][0]",
    "KeyError": "{}['Persona']",
    "ValueError": "float('Persona')",
    "ZeroDivisionError": "1 / 0",
}


def planted(expression, module):
    """A function that fails as if it had been written in a module of the readers."""
    return eval(f"lambda *arguments, **keywords: {expression}", vars(sys.modules[module]))


@pytest.fixture
def log(monkeypatch):
    records = []
    monkeypatch.setattr(failures.logger, "handle", records.append)
    return records


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_in_any_reader_is_logged_without_values_and_owned_up_to(
    kind, log, monkeypatch, tmp_path
):
    (tmp_path / "file").write_text(PATIENT)
    for one in FORMATS:
        faulty = replace(
            one, recognises=bool, companions=None, read=planted(FAULTS[kind], one.read.__module__)
        )
        monkeypatch.setattr(upload, "FORMATS", [faulty])
        with pytest.raises(ReaderFaultError, match="fault in myoserve") as caught:
            upload.read_recordings([upload.UploadedFile("", tmp_path / "file")], ReadOptions(), 99)
        record = log.pop()
        assert (record.levelname, record.fields["exception"]) == ("ERROR", kind)
        assert record.fields["traceback"][-1].endswith("<lambda>")
        assert PATIENT not in f"{vars(record)} {traceback.format_exception(caught.value)}"
        problem = as_problem(caught.value).document()
        assert problem["status"] == 422 and "damaged" not in problem["detail"]


@pytest.mark.parametrize("kind", FAULTS)
@pytest.mark.parametrize(
    ("module", "make"),
    [
        ("signals.table", samples.table),
        ("signals.edf", samples.edf),
        ("signals.wav", samples.wav),
        ("impedance.spectra", lambda: SAMPLES["gamry_dta"]),
    ],
)
def test_a_planted_fault_fails_the_mutation_tests(kind, module, make, monkeypatch):
    module = f"service.readers.{module}"
    monkeypatch.setattr(f"{module}.Recording", planted(FAULTS[kind], module))
    with pytest.raises(AssertionError, match=f"A reader raised {kind}"):
        survives_mutation(make())


def test_a_fault_in_our_code_that_a_parser_calls_is_ours(log):
    hook = planted("[][0]", "service.readers.upload")
    with pytest.raises(ReaderFaultError), reporting_failures("JSON"):
        json.loads("{}", object_hook=hook)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: zipfile.ZipFile(no_such_argument=1),
        lambda: np.linspace(0, 1, -1),
        lambda: __import__("h5py.absent"),
    ],
    ids=["a parser called wrongly", "NumPy", "a missing library"],
)
def test_misusing_a_library_is_our_fault(misuse, log):
    with pytest.raises(ReaderFaultError), reporting_failures("a zip"):
        misuse()


@pytest.mark.parametrize(
    "parse", [json.loads, zipfile.ZipFile, lambda text: zlib.decompress(text.encode())]
)
def test_a_parser_s_refusal_is_the_file_s_and_its_message_is_never_repeated(parse, log):
    with pytest.raises(UnreadableFileError, match="damaged") as caught, reporting_failures("a zip"):
        parse(PATIENT)
    assert PATIENT not in "".join(traceback.format_exception(caught.value))
    assert not log


def test_a_full_disk_is_neither_the_file_s_failure_nor_the_reader_s():
    with pytest.raises(OSError, match="full"), reporting_failures("a zip"):
        raise OSError(errno.ENOSPC, "full")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (samples.wav()[:22] + bytes(2) + samples.wav()[24:], "frames hold no samples"),
        (samples.edf()[:236] + b"many    " + samples.edf()[244:], "not a whole number"),
        (samples.abf1()[:252] + bytes(4) + samples.abf1()[256:], "resolution is zero"),
        (samples.noraxon().splitlines()[0], "truncated"),
        (samples.mat(Channels=["a", "b"], Fs=[1.0, 2.0, 3.0], Data=np.ones((2, 9))), "differ"),
        (samples.mat(datablock1="text", sampfreq=1000.0), "data is not an array"),
        ('{"MUPULSES": [[1, "x"]], "FSAMP": 2048}', "text in place of a number"),
        ('{"resourceType": "Bundle", "entry": [5]}', "damaged"),
        ('{"resourceType": "Bundle",' + '"contained": [{' * 200 + "}]" * 200 + "}", "nesting"),
    ],
    ids=range(9),
)
def test_a_header_that_breaks_its_format_s_rules_is_refused_by_name(content, cause):
    assert cause in refusal(content)
