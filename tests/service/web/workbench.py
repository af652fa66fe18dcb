"""The workbench as a user handles it."""

import json
from pathlib import Path

from playwright.sync_api import expect

PATIENCE_MS = 120_000
EXAMPLES = Path(__file__).parents[3] / "examples"


class Workbench:
    def __init__(self, page, url):
        self.page, self.url = page, url
        self.form, self.job = page.locator("#analysis-form"), page.locator("#job")
        self.viewer, self.dialog = page.locator("#viewer"), page.get_by_role("dialog")

    def open(self, place=""):
        self.page.goto(f"{self.url}/{place}")
        return self

    def press(self, name, within=None):
        (within or self.form).get_by_role("button", name=name, exact=True).click()

    def choose(self, analysis):
        self.form.locator("#analysis").select_option(analysis)

    def field(self, name):
        return self.form.locator(f"[name={name}]")

    def unfold(self, name):
        group = self.form.locator(f"details[data-name={name}]").first
        group.locator("summary").first.click()
        return group

    def add(self, *files):
        """Each file is a path, or a name with bytes."""
        named = [(one.name, one.read_bytes()) if isinstance(one, Path) else one for one in files]
        expect(self.form).to_be_visible()
        self.page.locator("#files").set_input_files(
            [{"name": name, "mimeType": "text/plain", "buffer": data} for name, data in named]
        )

    def drag(self, track, start, end):
        """From one share of a track's width to another."""
        box = self.viewer.locator(".area:has(svg)").nth(track).bounding_box()
        height = box["y"] + box["height"] / 2
        self.page.mouse.move(box["x"] + start * box["width"], height)
        self.page.mouse.down()
        self.page.mouse.move(box["x"] + end * box["width"], height, steps=3)
        self.page.mouse.up()

    def submit(self):
        """Run, and give the response to the submission."""
        with self.page.expect_response(lambda response: response.request.method == "POST") as sent:
            self.press("Run")
        return sent.value

    def run(self):
        """Run to the plot, and give the request that was sent."""
        response = self.submit()
        assert response.ok, response.text()
        expect(self.job).to_contain_text(response.headers["location"].split("/")[-1])
        self.expect_plot()
        return response.request.post_data_json

    def expect_plot(self):
        assert self.job.locator("img").evaluate("i => i.decode().then(() => i.naturalWidth)") > 0

    @property
    def job_id(self):
        return self.job.locator(".hint code").inner_text()

    def curl(self, within=None):
        self.press("As curl", within)
        command = self.dialog.get_by_label("Command").input_value()
        self.press("Close", self.dialog)
        expect(self.page.locator("dialog")).to_have_count(0)
        return command

    def request(self):
        """What the form holds, if that is short and has no apostrophe."""
        return json.loads(self.curl().partition("--json ")[2].strip("'"))

    def download(self, link):
        with self.page.expect_download() as download:
            self.job.locator(f"[data-link={link}]").click()
        return download.value.suggested_filename, download.value.path().read_bytes()
