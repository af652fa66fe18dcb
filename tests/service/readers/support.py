"""Reading files as an upload would, without a server."""

import contextlib
import random
import tempfile
from pathlib import Path

import pytest

from api_schemas.reading import ReadOptions
from service.readers.recording import UnreadableFileError
from service.readers.upload import UploadedFile, read_recordings


def named(file):
    """The name and bytes of a path, of bytes or text, or of a (name, content) pair."""
    if isinstance(file, Path):
        return file.name, file.read_bytes()
    name, content = file if isinstance(file, tuple) else ("", file)
    return name, content.encode() if isinstance(content, str) else content


def read_all(*files, max_bytes=200_000_000, **options):
    with tempfile.TemporaryDirectory() as folder:
        uploads = []
        for index, (name, content) in enumerate(map(named, files)):
            uploads.append(UploadedFile(name, Path(folder, str(index))))
            uploads[-1].path.write_bytes(content)
        return read_recordings(uploads, ReadOptions(**options), max_bytes)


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
    """Each mutated copy gives a reading or a refusal; any other exception fails the test."""
    name, content = named(file)
    for copy in mutations(content, n, seed):
        with contextlib.suppress(UnreadableFileError):
            for one in read_all((name, copy), *companions, max_bytes=50_000_000, **options):
                assert one.channels or one.motor_units or one.spectra
