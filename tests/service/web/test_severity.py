"""The workbench says how grave each warning is."""

from playwright.sync_api import expect

from tests.compute.quality.waves import emg


def test_a_serious_warning_stands_out_in_the_job_and_in_the_list(bench, api, server):
    signal = {"values": emg().clip(-1, 1).tolist(), "sampling_rate_hz": 1000}
    job = api.run("emg/planck-fit", {"signal": signal, "labels": {"rails": "yes"}})
    bench.page.goto(f"{server.url}/#/jobs/{job['id']}")
    first = bench.page.locator(".warnings li").first
    expect(first).to_have_class("serious")
    expect(first).to_contain_text("Serious: do not quote the headline figures.")
    bench.page.goto(f"{server.url}/#/jobs?label=rails=yes")
    expect(bench.page.locator("tbody .badge.serious")).to_have_count(1)
