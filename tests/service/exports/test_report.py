from html.parser import HTMLParser

import pytest

from service.analyses.catalog import CATALOG
from service.exports.report import rounded, to_report
from tests.service.exports.jobs import AWKWARD_TEXTS, everywhere, made_up
from tests.support.examples import example_job


class Page(HTMLParser):
    def __init__(self, content):
        super().__init__()
        self.tags, self.addresses, self.text = [], [], ""
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOG)
def test_each_example_gives_a_whole_report_that_needs_nothing_else(api, name):
    job, analysis = example_job(api, name), CATALOG[name]
    response = api.get(job["links"]["report"])
    assert response.status_code == 200
    assert response.headers["content-type"] == "text/html; charset=utf-8"
    page = Page(response.content)
    assert [address[:27] for address in page.addresses] == ["data:image/png;base64,iVBOR"]
    expected = [
        *(analysis.title, analysis.method, analysis.citation, "not a medical device"),
        *(job["id"], job["provenance"]["input_sha256"], "Patient/p-17"),
        *job["provenance"]["resolved"],
        *(warning["message"] for warning in job["warnings"]),
        *(finding["label"] for finding in job["findings"]),
        *(rounded(one["value"]) for one in job["findings"] if one["value"] and not one["low"]),
    ]
    assert [text for text in expected if text not in page.text] == []


@pytest.mark.parametrize("text", AWKWARD_TEXTS)
def test_users_text_stays_text(text):
    page = Page(to_report(everywhere(text), b""))
    assert page.tags == Page(to_report(everywhere("plain"), b"")).tags
    assert f"Subject: {text}" in page.text


@pytest.mark.parametrize(
    ("finding", "shown"),
    [
        (
            {"value": 36.6123, "low": 35.1, "high": 38.04, "unit": "Hz"},
            "36.61 Hz 35.10 to 38.04 Hz",
        ),
        ({"value": 1.00002, "low": 1.00001, "high": 1.00003}, "1.00002 1.00001 to 1.00003"),
        ({"low": 5e8, "unit": "Ω"}, "not determined 5.000 × 10⁸ to undetermined Ω"),
        ({"value": 0.0, "unit": "ms"}, "Figure 0 ms"),
        ({"value": 123456.0}, "123456"),
        ({"value": 9.99996}, "Figure 10.00 "),
        ({"value": -2.5e-7}, "−2.500 × 10⁻⁷"),
    ],
)
def test_figures_are_shown_with_units_and_intervals(finding, shown):
    assert shown in " ".join(Page(to_report(made_up(finding), b"")).text.split())


def test_long_settings_are_counted_and_not_listed():
    resolved = {"signal": {"values": {"n_values": 9000}, "unit": None}, "rows": [{"k": 1.5}] * 500}
    text = Page(to_report(made_up(resolved=resolved), b"")).text
    assert "values: (9000 values)" in text and "(k: 1.5), and 488 more" in text
