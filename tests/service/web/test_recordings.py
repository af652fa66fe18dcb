"""Files: sending, drawing, and picking within them."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.service.web.workbench import EXAMPLES


def table(*names, timed=True, n_samples=4000):
    """Noise at 1000 Hz."""
    columns = np.random.default_rng(0).normal(size=(n_samples, len(names))).round(3)
    if timed:
        columns, names = np.c_[np.arange(n_samples) / 1000, columns], ("time (s)", *names)
    return "\n".join(",".join(map(str, row)) for row in [names, *columns]).encode()


def test_a_dropped_file_is_drawn_and_a_drag_picks_its_channel_and_range(bench):
    expect(bench.form).to_be_visible()
    dropped = bench.page.evaluate_handle(
        """text => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([text], "legs.csv"));
            return transfer;
        }""",
        table("left", "right").decode(),
    )
    bench.page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(bench.viewer.get_by_role("img")).to_have_count(2)
    bench.drag(1, 0.9, 0.25)
    signal = bench.run()["signal"]
    assert signal["channel"] == "right"
    assert (signal["start_s"], signal["end_s"]) == pytest.approx((1, 3.6), abs=0.01)

    with bench.page.expect_request(f"**/channels/1?*start_s={signal['start_s']}&*"):
        bench.press("Zoom to range", bench.viewer)
    bench.choose("emg/fatigue")
    assert bench.request() == {"signal": signal}
    bench.press("Clear the choice", bench.viewer)
    assert bench.request() == {"signal": {"recording_id": signal["recording_id"]}}


def test_the_keyboard_alone_picks_and_runs(bench):
    bench.add(("legs.csv", table("left", "right")))
    keyboard = bench.page.keyboard
    bench.viewer.get_by_role("radio").first.focus()
    for key in ("ArrowDown", "Tab", "1", "Tab", "3", "Tab"):
        keyboard.press(key)
    with bench.page.expect_request("**/v1/emg/planck-fit") as sent:
        bench.field("seed").press("Enter")
    signal = sent.value.post_data_json["signal"]
    assert (signal["channel"], signal["start_s"], signal["end_s"]) == ("right", 1, 3)
    expect(bench.job.get_by_role("heading")).to_be_focused()


def test_an_unchosen_channel_is_asked_for_at_its_field_and_the_drawing_follows_the_form(bench):
    bench.add(("legs.csv", table("left", "right")))
    expect(bench.viewer).to_be_visible()
    bench.submit()
    expect(bench.field("channel")).to_be_focused()
    bench.field("channel").fill("1")
    expect(bench.viewer.get_by_role("radio", name="right")).to_be_checked()


def test_a_file_without_a_rate_is_read_again_with_one(bench):
    bench.add(("bare.csv", table("emg", timed=False)))
    expect(bench.viewer).to_contain_text("no rate")
    bench.viewer.get_by_label("Sampling rate (Hz)").fill("2000")
    bench.press("Read again", bench.viewer)
    expect(bench.viewer).to_contain_text("2000 Hz")
    expect(bench.page.locator("#open-recordings li")).to_have_count(1)
    bench.run()


def test_a_refused_file_shows_why_and_takes_read_options(bench):
    bench.add(("odd.csv", table("emg").decode().encode("cp037")))
    card = bench.page.get_by_role("region", name="Refused file")
    expect(card.get_by_role("alert")).to_be_visible()
    card.get_by_label("Header line").fill("-1")
    bench.press("Read again", card)
    expect(card.get_by_label("Header line")).to_have_attribute("aria-invalid", "true")
    card.get_by_label("Header line").fill("")
    card.get_by_label("Encoding").fill("cp037")
    bench.press("Read again", card)
    expect(bench.viewer.get_by_role("img", name="Trace of emg")).to_be_visible()
    expect(card).to_have_count(0)


def test_one_bad_file_does_not_keep_the_others_out(bench):
    bench.add(("good.csv", table("emg")), ("bad.csv", b"no numbers here"))
    bench.press("Read each on its own", bench.page)
    expect(bench.viewer).to_contain_text("good.csv")
    expect(bench.page.get_by_role("heading", name="Not read: bad.csv")).to_be_visible()


def test_a_header_and_its_data_are_one_recording(bench):
    def record(name):
        header = f"{name} 1 1000 500\n{name}.dat 16 200/mV 16 0 0 0 0 lead\n".encode()
        return (f"{name}.hea", header), (f"{name}.dat", np.arange(500, dtype="<i2").tobytes())

    bench.add(*record("a"), *record("b"))
    expect(bench.page.locator("#open-recordings b")).to_have_text(["a.hea, a.dat", "b.hea, b.dat"])


def test_several_files_fill_a_list_or_else_the_one_shown_is_used(bench):
    bench.add(("one.csv", table("emg")), ("two.csv", table("emg")))
    expect(bench.viewer).to_be_visible()
    first, second = bench.request()["trials"]
    bench.choose("emg/fatigue")
    assert bench.request() == {"signal": first}
    bench.page.locator("#open-recordings .plain").last.click()
    assert bench.request() == {"signal": second}
    bench.choose("electrode/dual-check")
    assert bench.request() == {"ring_off": first, "ring_on": second}
    for name in ("one.csv", "two.csv"):
        bench.page.get_by_label(f"Use {name}").uncheck()
    assert bench.request() == {"ring_off": {}, "ring_on": {}}


def test_discharges_are_drawn_as_a_raster_and_a_drag_picks_the_epoch(bench):
    bench.add(*sorted(EXAMPLES.glob("synthetic_discharges_*.csv")))
    expect(bench.viewer.get_by_role("img", name="Discharges of each motor unit")).to_be_visible()
    fitting = bench.form.locator("optgroup[label='For this data'] option")
    assert [option.get_attribute("value") for option in fitting.all()] == [
        "motor-units/stage-index"
    ]
    bench.drag(0, 0.2, 0.8)
    first, second = bench.run()["sources"]
    assert first["epoch_s"][0] < first["epoch_s"][1] and "epoch_s" not in second


def test_two_epochs_of_one_recording_are_dragged_in_turn(bench):
    bench.add(EXAMPLES / "synthetic_discharges_before.csv")
    bench.drag(0, 0.2, 0.5)
    [first] = bench.request()["sources"]
    bench.unfold("sources")
    bench.press("Add an item: Sources")
    bench.form.locator(".row [name=recording_id]:visible").select_option(index=1)
    bench.drag(0, 0.55, 0.8)
    kept, second = bench.request()["sources"]
    assert kept == first and second["epoch_s"][0] > first["epoch_s"][1]


def test_a_spectrum_is_drawn_and_fitted(bench):
    bench.add(EXAMPLES / "synthetic_impedance.csv")
    expect(bench.viewer.get_by_role("img", name="Phase against frequency")).to_be_visible()
    assert list(bench.run()) == ["spectrum"]


def test_of_many_channels_only_those_in_sight_are_fetched(bench):
    bench.add(("grid.csv", table(*(f"e{index}" for index in range(64)), n_samples=50)))
    expect(bench.viewer.get_by_role("img", name="Trace of e0")).to_be_visible()
    assert bench.viewer.get_by_role("img").count() < 16
    bench.viewer.get_by_role("radio", name="e63").check()
    expect(bench.viewer.get_by_role("img", name="Trace of e63")).to_be_visible()


def test_names_stay_text(bench):
    name = "<u>leg<hr>"
    bench.add((f"{name}.csv", table(name)))
    bench.viewer.get_by_role("radio", name=name).check()
    expect(bench.viewer.get_by_role("heading")).to_have_text(f"{name}.csv")
    bench.page.get_by_role("link", name="Recordings").click()
    expect(bench.page.locator("#recordings")).to_contain_text(name)
    expect(bench.page.locator("u, hr")).to_have_count(0)
