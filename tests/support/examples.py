"""Each analysis's example, run once on a server for all the tests that only read its job."""

from functools import cache

from service.analyses.catalog import CATALOG

REFERENCES = {"subject_reference": "Patient/p-17", "encounter_reference": "visit 4"}


@cache
def example_job(api, name):
    return api.run(name, CATALOG[name].example() | REFERENCES)
