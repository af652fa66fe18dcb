"""What the tests of every family of analyses share."""

import csv

import numpy as np


def table_file(columns, sampling_rate_hz, decimals):
    """An upload with a column of times, and then `columns` under their names."""
    time_s = np.arange(len(next(iter(columns.values())))) / sampling_rate_hz
    rows = np.column_stack([time_s, *columns.values()]).round(decimals).astype(str)
    return "signal.csv", "\n".join(map(",".join, [["Time (s)", *columns], *rows])).encode()


def table(api, job, name):
    text = api.get(f"/v1/jobs/{job['id']}/tables/{name}.csv").text
    return list(csv.DictReader(text.splitlines()))


def has_plot(api, job):
    return api.get(f"/v1/jobs/{job['id']}/plot.png").content.startswith(b"\x89PNG")
