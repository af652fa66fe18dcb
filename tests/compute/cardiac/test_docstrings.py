import doctest

import pytest

from compute.cardiac.bidomain import simulate
from compute.cardiac.cells import pace_cell
from compute.cardiac.measurement import measure_beats


@pytest.mark.parametrize("function", [simulate, pace_cell, measure_beats])
def test_the_example_in_the_docstring_runs(function):
    (example,) = doctest.DocTestFinder().find(function, globs={})
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0
