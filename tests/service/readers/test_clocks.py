"""Columns of times as devices, computers and solvers write them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.service.readers.support import codes, read

N = 2000
ROWS = np.arange(N)
VALUES = np.random.default_rng(0).normal(size=N).round(3)


def timed(header, stamps, values=VALUES):
    return f"{header},emg\n" + "".join(f"{a},{b}\n" for a, b in zip(stamps, values, strict=False))


def stalled(lost=0):
    times = (ROWS + lost * (ROWS >= 730)) / 1000
    times[700:730] = 0.7297 + 1e-5 * np.arange(30)
    return times.round(6)


CLOCKS = {
    "16-bit milliseconds": ("time_ms", (65_000 + ROWS) % 65_536),
    "32-bit microseconds": ("micros", (2**32 - 700_000 + 1000 * ROWS) % 2**32),
    "signed counter": ("time_ms", (32_000 + ROWS + 32_768) % 65_536 - 32_768),
    "seconds of the minute": ("time_s", ((59_200 + ROWS) % 60_000) / 1000),
    "minutes of the hour": ("Time", [f"{(59 + (59_000 + n) // 60_000) % 60}:"
                                     f"{(59_000 + n) % 60_000 / 1000:06.3f}" for n in ROWS]),
    "nanoseconds": ("sec,nanosec", [f"{1700000000 + n // 1000},{n % 1000}000000" for n in ROWS]),
    "ROS": ("stamp.secs,stamp.nsecs", [f"{17 + n // 1000},{n % 1000 * 10**6}" for n in ROWS]),
    "spreadsheet days": ("Time", [f"{45356.6 + n / 864e5:.10f}" for n in ROWS]),
    "time of day": ("Time", [f"{0.6 + n / 864e5:.12f}" for n in ROWS]),
    "colon": ("Time", [f"14:30:{10 + n // 1000}:{n % 1000:03}" for n in ROWS]),
    "timedelta": ("t", [f"0 days 00:00:{n / 1000:09.6f}".removesuffix(".000000") for n in ROWS]),
    "MATLAB datetime": ("Time", [f"05-Mar-2024 14:30:{n / 1000:06.3f}" for n in ROWS]),
    "long bunches": ("time_s", (ROWS // 200 * 0.2 + ROWS % 200 * 1e-5).round(6)),
    "packets": ("time_s", (ROWS // 20 * 0.02).round(3)),
    "begun within a packet": ("time_s", ((ROWS + 13) // 20 * 0.02).round(3)),
    "Windows ticks": ("time_s", (np.floor(ROWS / 15.625) * 0.015625).round(6)),
    "stall": ("time_s", stalled()),
    "jitter": ("time_s", (ROWS + np.random.default_rng(1).uniform(0, 0.9, N)).round(3) / 1000),
}  # fmt: skip


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_kilohertz_however_it_is_stamped(clock):
    [channel] = read(timed(*CLOCKS[clock])).channels
    assert_array_equal(channel.values, VALUES)
    assert channel.sampling_rate_hz == pytest.approx(1000, 1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_packets_that_arrive_unevenly_lose_nothing(seed):
    late = np.random.default_rng(seed).exponential(0.004, N // 20)
    arrivals = np.maximum.accumulate(np.arange(N // 20) * 0.02 + late)
    [channel] = read(timed("time_s", np.repeat(arrivals, 20).round(5))).channels
    assert_array_equal(channel.values, VALUES)
    assert channel.sampling_rate_hz == pytest.approx(1000, 0.01)


@pytest.mark.parametrize("mean_size", [3, 16, 60])
def test_rows_stamped_one_by_one_as_a_serial_port_delivers_them(mean_size):
    chance = np.random.default_rng(mean_size)
    deliveries = np.cumsum(chance.integers(mean_size // 2 + 1, mean_size * 3 // 2 + 1, N))
    delivery = np.searchsorted(deliveries, ROWS, side="right")
    busy = np.cumsum(2e-5 * chance.lognormal(0, 0.4, N))
    stamps = deliveries[delivery] / 1000 + busy - busy[np.searchsorted(delivery, delivery)]
    [channel] = read(timed("time_s", stamps.round(7))).channels
    assert_array_equal(channel.values, VALUES)
    assert channel.sampling_rate_hz == pytest.approx(1000, 0.02)


def test_a_clock_after_the_samples_is_not_split_at_its_colons():
    lines = [f"{VALUES[n]},14:30:58:{n:03}\n" for n in range(50)]
    [channel] = read("emg,Time\n" + "".join(lines)).channels
    assert (channel.name, channel.sampling_rate_hz) == ("emg", 1000)


@pytest.mark.parametrize(
    ("header", "stamps"), [CLOCKS["packets"], ("counter", ROWS % 256)], ids=["packets", "counter"]
)
def test_lost_packets_keep_their_places(header, stamps):
    kept = ~np.isin(ROWS // 20, [7, 12, 40, 41, 77])
    recording = read(timed(header, stamps[kept], VALUES[kept]))
    assert_array_equal(recording.channels[0].values, np.where(kept, VALUES, np.nan))
    assert "time_gaps" in codes(recording)


def test_only_the_time_that_a_stall_does_not_make_up_is_lost():
    [channel] = read(timed("time_s", stalled(lost=12))).channels
    assert (np.isnan(channel.values).sum(), channel.sampling_rate_hz) == (12, 1000)


@pytest.mark.parametrize(
    ("header", "stamps", "n_sweeps"),
    [
        ("sample", ROWS[:1024] % 256, 4),
        ("time_ms", ROWS % 1000, 2),
        ("time_s", (ROWS // 200 * 5 + ROWS % 200 * 1e-4).round(4), 10),
    ],
)
def test_sweeps_are_neither_wraps_nor_bunches(header, stamps, n_sweeps):
    assert len(read(timed(header, stamps)).channels) == n_sweeps


def spike(times_ms):
    return 100 * np.exp(-(((times_ms - 20) / 0.8) ** 2)) - 80


@pytest.mark.parametrize(
    "times",
    [
        np.r_[0:17:0.1, 17:23:0.01, 23:50:0.1].round(2),
        20 + np.sinh(np.linspace(-4, 4, 400)) * 20 / np.sinh(4),
        np.random.default_rng(0).uniform(0.02, 0.08, 1000).cumsum(),
    ],
    ids=["two steps", "adaptive", "random"],
)
def test_variable_steps_are_resampled(times):
    text = timed("time_ms", times, spike(times))
    recording = read(text)
    [channel] = recording.channels
    grid = times[0] + 1000 * np.arange(channel.values.size) / channel.sampling_rate_hz
    assert_allclose(channel.values, spike(grid), atol=0.1)
    assert grid[-1] == pytest.approx(times[-1], abs=0.05)
    assert codes(recording) == {"resampled"}
    assert "resampled" not in codes(read(text, sampling_rate_hz=1000))


def test_resampling_bridges_no_pause():
    times = np.r_[0:17:0.1, 17:23:0.01, 23:30:0.1, 40:50:0.1].round(2)
    [channel] = read(timed("time_ms", times, spike(times))).channels
    assert np.isnan(channel.values).sum() / channel.sampling_rate_hz == pytest.approx(0.01, 0.02)
