import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.web.workbench import PATIENCE_MS, Workbench

FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright runs, its event loop keeps other tests from theirs."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH.")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def page(browser):
    """A page that must end with no script error, no breach of its policy and no foreign call."""
    faults, origins = [], set()

    def note(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    with browser.new_context(viewport={"width": 1500, "height": 1000}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", note)
        page.on("request", lambda request: origins.add(request.url.split("/")[2]))
        yield page
    assert faults == []
    assert len(origins) <= 1


@pytest.fixture
def bench(page, server):
    return Workbench(page, server.url).open()
