"""The forms that are made from the catalog's schemas."""

import json
import subprocess

import pytest
from playwright.sync_api import expect

from service.analyses.catalog import CATALOG
from service.exports.report import rounded


def run_in_shell(command):
    done = subprocess.run(["sh"], input=command, capture_output=True, text=True, check=True)
    return json.loads(done.stdout)


@pytest.mark.parametrize("name", CATALOG)
def test_each_example_passes_through_its_form_unchanged_and_runs(bench, api, name):
    analysis = CATALOG[name]
    bench.choose(name)
    bench.press("Example")
    sent = bench.run()
    assert analysis.request.model_validate(sent) == analysis.request(**analysis.example())
    job = api.job(bench.job_id)
    rows = bench.job.get_by_role("table", name="Findings").locator("tbody tr").all_inner_texts()
    for finding, row in zip(job["findings"], rows, strict=True):
        assert finding["label"] in row
        if finding["value"] is not None and finding["low"] is None:
            assert rounded(finding["value"]) in row
    expect(bench.job.locator(".warnings li")).to_have_count(len(job["warnings"]))


def test_every_part_of_every_form_can_be_unfolded_and_has_a_name(bench):
    unfold_all = """form => {
        const next = () => form.querySelector("[aria-label^='Add:'], [aria-label^='Edit:']");
        while (next()) next().click();
        const controls = [...form.querySelectorAll("input, select, textarea")];
        return controls.map(one => [one.name, one.labels[0]?.textContent ?? one.ariaLabel]);
    }"""
    for name, analysis in CATALOG.items():
        bench.choose(name)
        fields = bench.form.locator("#fields")
        controls = dict(fields.evaluate(unfold_all))
        groups = fields.locator("[data-name]").evaluate_all("all => all.map(x => x.dataset.name)")
        assert all(controls.values())
        assert set(analysis.request.model_fields) <= {*controls, *groups}


def test_an_untouched_form_sends_nothing_and_shows_defaults_and_bounds(bench):
    bench.choose("motor-units/simulate")
    assert bench.request() == {}
    expect(bench.field("t0_ms")).to_have_attribute("placeholder", "40")
    expect(bench.form.get_by_label("t0 (ms)")).to_have_accessible_description(
        "The refractory time. [0 to 10000]"
    )


def test_choices_keep_their_types_and_null_differs_from_left_out(bench):
    bench.choose("emg/planck-fit")
    bench.field("mains_hz").select_option(label="50")
    bench.field("exclude_rest").select_option(label="no")
    bench.field("band_hz").fill("10 4e2")
    assert bench.request() == {"mains_hz": 50, "exclude_rest": False, "band_hz": [10, 400]}
    bench.press("Reset")
    bench.field("mains_hz").select_option(label="none")
    assert bench.request() == {"mains_hz": None}


def test_a_default_object_is_edited_from_its_values_and_can_be_reset(bench):
    bench.choose("electrode/response")
    group = bench.unfold("electrode")
    bench.press("Edit: Electrode")
    group.locator("[name=coupling]").fill("0.5")
    assert bench.request() == {"electrode": {"preset": "crd2_platinum", "coupling": 0.5}}
    bench.press("Reset: Electrode")
    assert bench.request() == {}


def test_an_error_is_shown_at_its_field_even_after_rows_have_moved(bench):
    rows = CATALOG["emg/planck-cohort"].example()["rows"]
    bench.choose("emg/planck-cohort")
    bench.press("Example")
    bench.unfold("rows")
    bench.press("Remove item 1")
    third = bench.form.locator("summary", has_text="Item 3")
    third.click()
    field = bench.field("temperature_c").nth(1)
    field.fill("warm")
    third.click()
    assert bench.submit().status == 422
    expect(field).to_be_focused()
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(bench.form.locator(".field", has=bench.page.get_by_role("alert"))).to_contain_text(
        "warm"
    )
    field.fill("30")
    assert bench.run()["rows"] == [rows[1], rows[2] | {"temperature_c": 30}, *rows[3:]]
    expect(bench.form.get_by_role("alert")).to_have_count(0)


def test_a_column_with_decimal_commas_is_refused_and_not_misread(bench):
    bench.choose("electrode/response")
    bench.field("frequency_hz").fill("1\n2,5\n4")
    assert bench.submit().status == 422
    expect(bench.form.get_by_role("alert")).to_contain_text("Value 2:")


def test_a_union_of_records_offers_each_kind(bench):
    def kind(name, field):
        properties = {"kind": {"const": name}, field: {"type": "number"}}
        return {"title": name, "type": "object", "properties": properties}

    schema = {"properties": {"shape": {"oneOf": [kind("disc", "radius"), kind("bar", "length")]}}}
    expect(bench.form).to_be_visible()
    read = bench.page.evaluate(
        """async (schema) => {
            const { schemaForm } = await import("/workbench/form.js");
            const form = schemaForm(schema, { shape: { kind: "bar", length: 2 } });
            const [before, select] = [form.read(), form.element.querySelector("select")];
            select.selectedIndex = 0;
            select.dispatchEvent(new Event("input"));
            return [before, form.read()];
        }""",
        schema,
    )
    assert read == [{"shape": {"kind": "bar", "length": 2}}, {"shape": {"kind": "disc"}}]


def test_the_curl_call_makes_the_same_request_whatever_the_text(bench):
    text = """it's "$HOME" `date` \\n ! µ"""
    bench.choose("electrode/response")
    bench.form.get_by_text("Labels and references").click()
    bench.unfold("labels")
    bench.press("Edit: Labels")
    bench.field("name").fill("note")
    bench.field("value").fill(text)
    assert run_in_shell(bench.curl())["request"] == {"labels": {"note": text}}

    frequencies = [1 + index / 7 for index in range(9000)]  # Too long for one argument.
    bench.field("frequency_hz").fill(" ".join(map(str, frequencies)))
    request = run_in_shell(bench.curl())["request"]
    assert request == {"labels": {"note": text}, "frequency_hz": frequencies}


def test_the_curl_call_is_copied(bench):
    bench.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    bench.press("As curl")
    bench.press("Copy", bench.dialog)
    expect(bench.dialog).to_contain_text("Copied.")
    assert bench.page.evaluate("navigator.clipboard.readText()").startswith("curl -sS")
