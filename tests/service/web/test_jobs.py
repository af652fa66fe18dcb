"""Following, downloading, finding and erasing jobs, with and without a key."""

import json
import subprocess

from playwright.sync_api import expect

from tests.service.web.workbench import EXAMPLES, Workbench


def test_a_long_job_shows_its_progress_and_can_be_cancelled(bench, api):
    bench.choose("map/simulate")
    bench.field("beats").fill("3")
    assert bench.submit().status == 202
    job_id = bench.job_id
    try:
        expect(bench.job).to_contain_text("left")
        assert 0 < bench.job.get_by_role("progressbar").evaluate("bar => bar.value") < 1
        bench.press("Cancel", bench.job)
        expect(bench.job.get_by_role("status")).to_have_text("cancelled")
        assert api.job(job_id)["status"] == "cancelled"
    finally:
        api.delete(f"/v1/jobs/{job_id}")


def test_a_past_job_is_found_reopened_with_its_request_and_deleted(bench, api):
    signal = {"recording_id": api.upload(EXAMPLES / "synthetic_emg.csv")["id"], "end_s": 6}
    request = {"signal": signal, "mains_hz": None, "labels": {"study": "<u>reopen</u>"}}
    job = api.run("emg/fatigue", request)
    api.run("electrode/response")
    page, rows = bench.page, bench.page.locator("#jobs tbody tr")
    page.get_by_role("link", name="Jobs").click()
    page.locator("#jobs").get_by_label("Label").fill("study=<u>reopen</u>")
    page.keyboard.press("Enter")
    expect(rows).to_have_count(1)
    expect(rows).to_contain_text("study: <u>reopen</u>")
    page.locator("#jobs").get_by_label("Status").select_option("failed")
    expect(page.get_by_text("No jobs found.")).to_be_visible()
    page.locator("#jobs").get_by_label("Status").select_option("succeeded")

    rows.get_by_role("link").click()
    bench.expect_plot()
    expect(bench.viewer.get_by_label("To, in seconds")).to_have_value("6")
    assert bench.request() == request
    page.reload()
    bench.press("Delete", bench.job)
    bench.press("Cancel", bench.dialog)
    assert api.get(job["links"]["self"]).status_code == 200
    bench.press("Delete", bench.job)
    bench.press("Delete", bench.dialog)
    expect(bench.job).to_be_hidden()
    assert api.get(job["links"]["self"]).status_code == 404


def test_older_jobs_come_a_page_at_a_time(bench, api):
    for _ in range(27):
        api.run("electrode/response", {"frequency_hz": 1, "labels": {"paged": "yes"}})
    rows = bench.open("#/jobs?label=paged").page.locator("#jobs tbody tr")
    expect(rows).to_have_count(25)
    bench.press("Show older", bench.page)
    expect(rows).to_have_count(27)


def test_a_recording_is_reopened_and_deleted_and_its_job_still_opens(bench, api):
    recording_id = api.upload(EXAMPLES / "synthetic_impedance.csv")["id"]
    job = api.run("electrode/fit", {"spectrum": {"recording_id": recording_id}})
    link = bench.page.locator(f"[href='#/recordings/{recording_id}']")
    bench.open("#/recordings")
    link.click()
    expect(bench.viewer).to_contain_text("1 spectrum")
    assert bench.request() == job["request"]
    bench.page.go_back()
    bench.press("Delete", bench.page.get_by_role("row").filter(has=link))
    bench.press("Delete", bench.dialog)
    expect(link).to_have_count(0)
    assert api.get(f"/v1/recordings/{recording_id}").status_code == 404
    bench.open(f"#/jobs/{job['id']}").expect_plot()
    expect(bench.viewer).to_be_hidden()


def test_an_unknown_job_is_reported(bench):
    expect(bench.open("#/jobs/job_0").page.get_by_role("alert")).to_contain_text("job")


def test_with_a_key_everything_works_and_the_key_is_never_shown(page, deploy):
    deployment = deploy()
    key = deployment.create_key("lab")
    api, addresses = deployment.client(key), []
    page.on("request", lambda request: addresses.append(request.url))
    bench = Workbench(page, deployment.url).open()
    page.get_by_label("API key").fill("wrong")
    page.keyboard.press("Enter")
    expect(bench.dialog).to_contain_text("unknown or has been revoked")
    page.get_by_label("API key").fill(key)
    page.keyboard.press("Enter")

    bench.add(EXAMPLES / "synthetic_impedance.csv")
    expect(bench.viewer.get_by_role("img")).to_have_count(2)
    request = bench.run()
    job = api.job(bench.job_id)
    names = set()
    for link, path in job["links"].items():
        name, content = bench.download(link)
        assert content == api.get(path).content
        names.add(name.removeprefix(f"{job['id']}-"))
    assert names >= {"job.json", "plot.svg", "report.html", "fhir.json", "oru.hl7", "fits.csv"}

    command = bench.curl(bench.job)
    assert key not in command + page.content() + "".join(addresses)
    shell = ["env", f"MYOSERVE_API_KEY={key}", "sh", "-c", command]
    assert json.loads(subprocess.check_output(shell))["request"] == request

    page.reload()
    bench.expect_plot()
    bench.press("Forget the key", page)
    expect(page.get_by_label("API key")).to_be_visible()
