"""groups/compare, from rows as a caller might hold them."""

import pytest
import scipy

from tests.support.client import codes

BEFORE, AFTER = [5.0, 6.1, 4.2, 7.3, 5.5, 6.0], [6.2, 6.9, 5.9, 7.8, 6.6, 7.4]


def rows(channel="Biceps", **groups):
    return [
        {"subject": number, "condition": name, "channel": channel, "x": value}
        for name, values in (groups or {"post": AFTER, "pre": BEFORE}).items()
        for number, value in enumerate(values)
    ]


def request(given, **more):
    return {"rows": given, "measure": "x", "by": "condition", **more}


def test_repeats_are_averaged_and_channels_adjusted_by_holm(api):
    repeats = rows(post=[x + 1 for x in AFTER]) + rows(post=[x - 1 for x in AFTER], pre=BEFORE)
    job = api.run("groups/compare", request(repeats + rows("Calf", pre=BEFORE, post=AFTER[::-1])))
    biceps, calf = job["result"]["comparisons"]
    p_values = [scipy.stats.ttest_rel(after, BEFORE).pvalue for after in (AFTER, AFTER[::-1])]
    assert [biceps["p_adjusted"], calf["p_adjusted"]] == pytest.approx(
        [2 * p_values[0], p_values[1]]
    )
    assert (biceps["reference"], biceps["n_subjects"], biceps["verdict"]) == ("pre", 6, "higher")
    assert calf["verdict"] == "no_clear_difference"
    assert codes(job) == {"repeats_averaged", "reference_assumed"}


@pytest.mark.parametrize(
    "mark",
    [
        {"worst_severity": "serious"},
        {"warnings": [{"code": "clipping", "message": "Clipped.", "severity": "serious"}]},
    ],
)
def test_a_row_with_a_serious_warning_is_left_out_unless_asked_for(api, mark):
    given = rows()
    given[0] |= mark | {"job_id": "job_gone"}
    job = api.run("groups/compare", request(given))
    assert job["result"]["comparisons"][0]["n_subjects"] == 5
    assert {"serious_rows_left_out", "subjects_left_out"} <= codes(job)
    job = api.run("groups/compare", request(given, include_serious=True))
    assert job["result"]["comparisons"][0]["n_subjects"] == 6 and "serious_rows_used" in codes(job)


def test_a_table_that_was_read_as_text_gives_the_same(api):
    as_text = [{name: str(cell) for name, cell in row.items()} for row in rows()]
    extra = [{"subject": "9", "condition": "pre", "x": x} for x in ("", None, float("nan"))]
    given, plain = (api.run("groups/compare", request(one)) for one in (as_text + extra, rows()))
    assert given["result"]["comparisons"] == plain["result"]["comparisons"]
    assert given["result"]["n_rows_left_out"] == 3


def test_one_subject_gives_a_difference_and_no_test(api):
    job = api.run("groups/compare", request(rows(pre=[1], post=[3])))
    (found,) = job["result"]["comparisons"]
    assert (found["difference"], found["p_value"], found["verdict"]) == (2, None, "undetermined")
    assert (job["warnings"][0]["code"], job["warnings"][0]["severity"]) == ("not_tested", "serious")


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"measure": "y"}, "/measure"),
        ({"measure": "channel"}, "/measure"),
        ({"subject": "patient"}, "/subject"),
        ({"reference": "during"}, "/reference"),
        ({"where": {"condition": "pre"}}, "/by"),
        ({"rows": [*rows(), rows()[0] | {"x_unit": "mV"}]}, "/measure"),
    ],
)
def test_what_cannot_be_compared_is_refused(api, change, pointer):
    assert (
        api.refused("groups/compare", request(rows()) | change)["errors"][0]["pointer"] == pointer
    )
