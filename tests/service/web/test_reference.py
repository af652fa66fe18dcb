"""The interactive reference at /docs, in Chromium."""

import pytest
from playwright.sync_api import expect

from tests.service.web.workbench import PATIENCE_MS
from tests.support.work import EMG_FILE


@pytest.fixture(scope="module")
def reference(browser, server):
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.goto(f"{server.url}/docs")
        yield page


@pytest.mark.parametrize(
    ("operation", "body"),
    [
        ("recordings-upload_recording", "multipart/form-data"),
        ("emg-emg_planck_fit", "multipart/form-data"),
        ("emg-emg_fatigue", "application/json"),
        ("jobs-list_jobs", None),
    ],
)
def test_a_call_succeeds_as_it_is_filled_in(reference, operation, body):
    block = reference.locator(f"#operations-{operation}")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    if body == "multipart/form-data":
        block.get_by_label("Request content type").select_option(body)
        block.locator("input[type=file]").set_input_files(EMG_FILE)
    block.get_by_role("button", name="Execute").click()
    status = block.locator(".live-responses-table tbody .response-col_status")
    expect(status).to_contain_text("20")
    block.locator(".opblock-summary-control").click()


def test_a_channel_index_is_filled_in(reference):
    block = reference.locator("#operations-recordings-get_channel")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    expect(block.locator("tr[data-param-name=index] input")).to_have_value("0")
