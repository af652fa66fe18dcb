import hashlib
import re

import pytest
from hl7apy.consts import VALIDATION_LEVEL
from hl7apy.parser import parse_message
from hypothesis import given, settings
from hypothesis import strategies as st

from service.analyses.catalog import CATALOG
from service.exports.hl7 import escape, to_hl7
from tests.service.exports.jobs import AWKWARD_TEXTS, everywhere, made_up
from tests.support.examples import example_job

DELIMITERS = {"F": "|", "S": "^", "T": "&", "R": "~", "E": "\\"}


def unescape(text):
    def meaning(found):
        return DELIMITERS.get(found[1]) or bytes.fromhex(found[1][1:]).decode()

    return re.sub(r"\\([FSTRE]|X[0-9A-F]+)\\", meaning, text)


def segments(content, validate=True):
    """The segments of a valid message by name, each a list indexed by field number."""
    text = content.decode()
    assert text.splitlines() == text.split("\r")[:-1]
    if validate:
        assert parse_message(text, validation_level=VALIDATION_LEVEL.STRICT).validate()
    found = {}
    for line in text.splitlines():
        found.setdefault(line[:3], []).append(line.replace("MSH|", "MSH||").split("|"))
    return found


def notes(message):
    return [unescape(note[3]) for note in message["NTE"]]


@pytest.mark.parametrize("name", CATALOG)
def test_each_example_gives_a_valid_message_of_its_findings(api, name):
    job = example_job(api, name)
    content = api.get(job["links"]["hl7"]).content
    assert api.get(job["links"]["hl7"]).content == content
    message = segments(content)
    header = message["MSH"][0]
    assert (header[9], header[12], header[18]) == ("ORU^R01^ORU_R01", "2.5.1", "UNICODE UTF-8")
    assert (message["PID"][0][3], message["PV1"][0][19]) == ("Patient/p-17", "visit 4")
    assert "not a medical device" in notes(message)[0]
    values = {row[3].split("^")[0]: row[5] for row in message["OBX"]}
    for finding in job["findings"]:
        assert unescape(values[finding["name"]]) == finding["text"] or finding["text"] is None
        for field, suffix in (("value", ""), ("low", ".low"), ("high", ".high")):
            if finding[field] is not None:
                sent = float(values[finding["name"] + suffix])
                assert sent == pytest.approx(finding[field], rel=1e-5, abs=0)


def test_units_are_coded_where_they_can_be_and_a_null_has_no_value():
    job = made_up({"value": 3.0, "unit": "Ω"}, {"value": 0.0, "unit": "a.u."}, {"unit": "ms"})
    assert [(row[2], row[5], row[6], row[11]) for row in segments(to_hl7(job))["OBX"]] == [
        ("NM", "3", "Ohm^Ω^UCUM", "P"),
        ("NM", "0", "^a.u.", "P"),
        ("NM", "", "ms^ms^UCUM", "X"),
    ]


@settings(derandomize=True, deadline=None)
@given(st.floats(-1e300, 1e300) | st.floats(-1e-6, 1e-6))
def test_a_number_keeps_six_digits_and_is_numeric_only_in_hl7s_form(value):
    [row] = segments(to_hl7(made_up({"value": value})), validate=False)["OBX"]
    assert float(row[5]) == pytest.approx(value, rel=5e-6, abs=0)
    if row[2] == "NM":
        assert re.fullmatch(r"-?\d+(\.\d+)?", row[5]) and len(row[5]) <= 16
    else:
        assert not 1e-7 < abs(value) < 1e14


@settings(derandomize=True, deadline=None)
@given(st.text(min_size=1) | st.text('|^&~\\XFE0D"\r\n ', min_size=1))
def test_escaped_text_reads_back_and_holds_no_delimiter_or_line_break(text):
    escaped = escape(text)
    assert unescape(escaped) == text
    assert escaped.splitlines() == [escaped] and not set(escaped) & set("|^&~")


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_users_text_arrives_whole_and_adds_no_field_or_segment(text):
    message = segments(to_hl7(everywhere(text)))
    assert [len(row) for row in message["OBX"]] == [20] * 4
    assert f"Warning (doubt): The channel {text}\r\nis odd." in notes(message)
    subject, encounter = message["PID"][0][3], message["PV1"][0][19]
    if len(text) < 200:
        assert unescape(subject) == unescape(encounter) == text
        assert unescape(message["OBX"][-1][5]) == text
    else:
        assert subject == encounter == f"sha256:{hashlib.sha256(text.encode()).hexdigest()}"
        assert {f"Subject: {text}", f"Encounter: {text}"} <= set(notes(message))


def test_without_a_subject_there_is_no_patient_and_the_encounter_is_a_note():
    message = segments(to_hl7(made_up(encounter_reference="visit 4")))
    assert not {"PID", "PV1"} & set(message)
    assert "Encounter: visit 4" in notes(message)


# v2.5.1's lengths of the fields that are sent and, for a composite, of its components.
CODED, IDENTIFIER = (250, 20, 199, 20), (250, 15)
LENGTHS = {
    "MSH": {2: (4,), 3: (227, 20), 7: (26,), 9: (15,), 10: (20,), 11: (3,), 12: (60,), 18: (16,)},
    "SFT": {1: (567, 50), 2: (15,), 3: (20,), 4: (20,)},
    "PID": {1: (4,), 3: IDENTIFIER, 5: (250,)},
    "PV1": {1: (4,), 2: (1,), 19: IDENTIFIER},
    "OBR": {1: (4,), 3: (22,), 4: CODED, 7: (26,), 22: (26,), 25: (1,)},
    "NTE": {1: (4,), 2: (8,), 3: (65536,)},
    "OBX": {1: (4,), 2: (2,), 3: CODED, 5: (199,), 6: CODED, 11: (1,), 14: (26,), 17: CODED}
    | {18: (22,), 19: (26,)},
}


def within_lengths(content):
    message = segments(content, validate=False)
    for name, rows in message.items():
        for row in rows:
            for number, field in enumerate(row[1:], 1):
                whole, *parts = LENGTHS[name][number] if field else (0,)
                assert len(field) <= whole, field
                for part, most in zip(field.split("^"), parts, strict=False):
                    assert len(part) <= most, field
    return message


@pytest.mark.parametrize("name", CATALOG)
def test_standard_lengths_change_only_the_codes_that_are_too_long(api, name):
    link = example_job(api, name)["links"]["hl7"]
    full = segments(api.get(link).content, validate=False)["OBX"]
    short = within_lengths(api.get(link, params={"lengths": "standard"}).content)["OBX"]
    assert len({row[3].split("^")[0] for row in short}) == len(full)
    for before, after in zip(full, short, strict=True):
        assert before[5:7] == after[5:7] and before[3].split("^")[1:] == after[3].split("^")[1:]
        assert before[3] == after[3] or len(before[3].split("^")[0]) > 20


def test_short_codes_never_change():
    job = made_up({"name": "conduction_velocity", "value": 4.0, "low": 3.0, "high": 5.0})
    message = within_lengths(to_hl7(job, "standard"))
    assert [row[3].split("^")[0] for row in message["OBX"]] == [
        "conduction_velocity",
        "conduction_-ed65f5fc",
        "conduction_-fa4b7dd1",
    ]
    assert message["OBR"][0][3] == message["MSH"][0][10] == job.job_id[-20:]
    assert f"Job: {job.job_id}" in notes(message)


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_a_reference_is_whole_or_hashed_and_never_cut(text):
    message = within_lengths(to_hl7(everywhere(text), "standard"))
    if unescape(subject := message["PID"][0][3]) != text:
        assert subject == f"h-{hashlib.sha256(text.encode()).hexdigest()[:13]}"
        assert len(escape(text)) > 15 and f"Subject: {text}" in notes(message)


def test_a_very_long_note_goes_on_in_further_segments():
    job = made_up({"name": "|" * 30, "value": 1.0}, warnings=["a|" * 20_000])
    assert "a|" * 20_000 in "".join(notes(within_lengths(to_hl7(job, "standard"))))
