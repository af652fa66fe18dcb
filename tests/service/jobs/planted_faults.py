"""Faults for test_failures.py, which has each worker process run this file as it starts."""

import ctypes
import math
import os
import resource
import signal
from dataclasses import replace

import numpy as np
from pydantic import TypeAdapter
from pydantic.types import FiniteFloat

from service.analyses import emg
from service.jobs import file_tasks
from service.readers.failures import reporting_failures

read_recordings = file_tasks.read_recordings


def faulty_analysis(request, context):
    values = context.signal(request.signal).values
    peak = float(np.nanmax(np.abs(values)))
    match request.labels["fault"]:
        case "ZeroDivisionError":
            raise ZeroDivisionError(request.labels["patient"])
        case "LinAlgError":
            np.linalg.inv(np.zeros((2, 2)))
        case "ValidationError":
            TypeAdapter(FiniteFloat).validate_python(math.nan)
        case "NameError":
            raise NameError(request.labels["patient"])
    return 1 / peak**2


def faulty_reader(files, *arguments):
    match files[0].path.read_bytes():
        case b"segfault":
            assert resource.getrlimit(resource.RLIMIT_CORE) == (0, 0)  # Or the file is dumped.
            ctypes.string_at(0)
        case b"killed":
            os.kill(os.getpid(), signal.SIGKILL)
        case b"Ada Lovelace" as header:
            with reporting_failures("a table"):
                file_tasks.combined_hash({header: None})  # A KeyError in our own code.
    return read_recordings(files, *arguments)


emg.ANALYSES = tuple(
    replace(one, run=faulty_analysis) if one is emg.FATIGUE else one for one in emg.ANALYSES
)
file_tasks.read_recordings = faulty_reader
