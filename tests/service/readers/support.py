"""Reading files as an upload would, without a server."""

import faulthandler
import functools
import logging.handlers
import multiprocessing
import random
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path

import pytest

from api_schemas.reading import ReadOptions
from service.readers import failures
from service.readers.recording import ReaderFaultError, UnreadableFileError
from service.readers.upload import UploadedFile, read_recordings


def named(file):
    """The name and bytes of a path, of bytes or text, or of a (name, content) pair."""
    if isinstance(file, Path):
        return file.name, file.read_bytes()
    name, content = file if isinstance(file, tuple) else ("", file)
    return name, content.encode() if isinstance(content, str) else content


def read_all(*files, max_bytes=200_000_000, **options):
    """A fault of a reader fails the test, so that it never passes for a refusal."""
    with tempfile.TemporaryDirectory() as folder:
        uploads = []
        for index, (name, content) in enumerate(map(named, files)):
            uploads.append(UploadedFile(name, Path(folder, str(index))))
            uploads[-1].path.write_bytes(content)
        log = logging.handlers.BufferingHandler(capacity=10)
        failures.logger.addHandler(log)
        try:
            return read_recordings(uploads, ReadOptions(**options), max_bytes)
        except ReaderFaultError:
            fault = log.buffer[-1].fields
            report = "\n".join([f"A reader raised {fault['exception']} at", *fault["traceback"]])
            raise AssertionError(report) from None
        finally:
            failures.logger.removeHandler(log)


def read(*files, **options):
    [recording] = read_all(*files, **options)
    return recording


def refusal(*files, **options):
    with pytest.raises(UnreadableFileError) as caught:
        read_all(*files, **options)
    return str(caught.value)


def codes(recording):
    return {warning.code for warning in recording.warnings}


def mutations(content, n, seed=0):
    """Copies that are cut short, overwritten, or have a stretch dropped or repeated."""
    chance = random.Random(seed)
    for _ in range(n):
        copy = bytearray(content)
        for _ in range(chance.choice((1, 1, 2, 8))):
            # Headers are where the sizes are, so favour the start.
            at = int(len(copy) * chance.random() ** chance.choice((1, 3, 6)))
            span = slice(at, at + chance.choice((1, 2, 4, 8, 64)))
            match chance.randrange(7):
                case 0:
                    del copy[at:]
                case 1:
                    del copy[span]
                case 2:
                    copy[span] = copy[span] * chance.choice((2, 50))
                case 3:
                    copy[span] = bytes([chance.choice(b'\0\xff\x7f9-,"\n')]) * len(copy[span])
                case _:
                    copy[span] = chance.randbytes(len(copy[span]))
        yield bytes(copy)


def survives_mutation(file, *companions, n=60, seed=0, **options):
    """Each mutated copy gives a reading or a refusal; a fault of a reader fails the test."""
    name, content = named(file)
    could_crash_scipy = content.startswith(b"MATLAB 5") or name.endswith(".mat")
    for copy in mutations(content, n, seed):
        check = functools.partial(reads_or_refuses, (name, copy), *companions, **options)
        if could_crash_scipy:
            in_worker(check)
        else:
            check()


def reads_or_refuses(*files, **options):
    try:
        recordings = read_all(*files, max_bytes=50_000_000, **options)
    except UnreadableFileError:
        return
    assert all(one.channels or one.motor_units or one.spectra for one in recordings)


def in_worker(task):
    """Run a task in a process with capped memory. As in the server, its death is a refusal."""
    try:
        _worker().submit(task).result()
    except BrokenProcessPool:
        _worker().shutdown()
        _worker.cache_clear()
        _worker().submit(int).result()  # A worker that cannot start must not pass for a crash.


@functools.cache
def _worker():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "scipy.io", "scipy.sparse"])
    return ProcessPoolExecutor(1, context, _cap_worker)


def _cap_worker():
    faulthandler.disable()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))
