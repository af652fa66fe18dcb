"""A retry under an idempotency key must match the fingerprint that an earlier release stored."""

from types import SimpleNamespace

from pydantic import BaseModel

from api_schemas.reading import ReadOptions
from service.jobs.submission import request_fingerprint


class Unnamed(BaseModel):
    name: str | None = None


def fingerprint(options):
    upload = SimpleNamespace(hashes=["ab"], options=options, naming=Unnamed())
    return request_fingerprint("emg/planck-fit", b"{}", upload, SimpleNamespace(max_json_depth=32))


def test_fingerprints_equal_those_of_release_4b4bf7c():
    assert (
        fingerprint(ReadOptions())
        == "64f8ae51a79a1d33258ef916135ad1b3b59a9c6d3f3fa8ec7d37fba1007f14b7"
    )
    options = ReadOptions(reverse_imaginary=False, unit="mV", sampling_rate_hz=2000)
    assert (
        fingerprint(options) == "7d220a0af6f65affde38d0b52c67c8128feed8f1f6f091aba6a87cdc9deca22b"
    )


def test_a_later_option_counts_only_when_it_is_set():
    class Later(ReadOptions):
        another: str | None = None

    assert fingerprint(Later()) == fingerprint(ReadOptions())
    assert fingerprint(ReadOptions(key_columns="1")) != fingerprint(ReadOptions())
